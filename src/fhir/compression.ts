import { brotliDecompressSync, unzipSync } from "node:zlib";
import { isObject } from "./json.js";
import { quote, Refusal } from "./refusal.js";

const DECOMPRESSORS = new Map([
  ["gzip", unzipSync],
  ["x-gzip", unzipSync],
  ["deflate", unzipSync],
  ["br", brotliDecompressSync],
]);

export function tooLarge(maxBytes: number): Refusal {
  return Refusal.of(
    "too-large",
    `The body is over ${maxBytes} bytes, as sent, unpacked or as JSON. Send less.`,
  );
}

/** Undoes a content coding, or gzip that nobody declared. It stops at the limit, however much would follow. */
export function decompress(bytes: Buffer, maxBytes: number, declared?: string): Buffer {
  const isGzip = bytes[0] === 0x1f && bytes[1] === 0x8b;
  const coding = isGzip ? "gzip" : declared?.trim().toLowerCase();
  if (!coding || coding === "identity") return bytes;
  const decompressor = DECOMPRESSORS.get(coding);
  if (!decompressor) {
    throw Refusal.of(
      "unsupported-media-type",
      `The Content-Encoding ${quote(coding)} is unknown. Use gzip, or none.`,
    );
  }
  try {
    return decompressor(bytes, { maxOutputLength: maxBytes });
  } catch (error) {
    if (isObject(error) && error.code === "ERR_BUFFER_TOO_LARGE") throw tooLarge(maxBytes);
    throw Refusal.of(
      "bad-encoding",
      `The body is not whole ${coding} data. Compress it again, or drop Content-Encoding.`,
    );
  }
}
