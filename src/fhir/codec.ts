import { parseJson, stringifyJson } from "./json.js";
import { Refusal } from "./refusal.js";

/** A resource as it arrived, and in the one form that workers get. */
export interface Decoded {
  value: unknown;
  /** UTF-8 JSON, every number with its original digits. */
  json: Buffer;
}

const UTF8 = new TextDecoder("utf-8", { fatal: true });
const UTF8_MARK = Buffer.from("\uFEFF");

export function decodeResource(bytes: Buffer): Decoded {
  let text: string;
  try {
    text = UTF8.decode(bytes);
  } catch {
    throw Refusal.of("bad-encoding", "The body is not valid UTF-8. Encode it as UTF-8.");
  }
  const hasMark = UTF8_MARK.equals(bytes.subarray(0, UTF8_MARK.length));
  return { value: parseJson(text), json: hasMark ? bytes.subarray(UTF8_MARK.length) : bytes };
}

export function encodeResource(resource: object): Buffer {
  return Buffer.from(stringifyJson(resource));
}
