import { isUtf8 } from "node:buffer";
import iconv from "iconv-lite";
import { quote, Refusal } from "./refusal.js";

// A byte-order mark, or else the zeros around a first character that is ASCII in all that Claimwire reads.
const SIGNATURES: [RegExp, string][] = [
  [/^efbbbf/, "utf-8"],
  [/^(fffe0000|..000000)/, "utf-32le"],
  [/^(0000feff|000000..)/, "utf-32be"],
  [/^(fffe|..00)/, "utf-16le"],
  [/^(feff|00..)/, "utf-16be"],
];
const XML_DECLARATION = /^\s*<\?xml[^>]*\sencoding\s*=\s*["']([^"']+)/;
const OPEN_OBJECT = 0x7b;
const REPLACEMENT = "\uFFFD";

export interface DecodedText {
  text: string;
  /** Whether the bytes are exactly the text in UTF-8. */
  isVerbatim: boolean;
}

/** What the bytes show of their encoding goes first, then `charset`, then an XML declaration, then UTF-8. */
export function decodeText(bytes: Buffer, charset?: string): DecodedText {
  const isPlainJson =
    bytes[0] === OPEN_OBJECT && bytes[1] !== 0 && (charset === undefined || charset === "utf-8");
  if (isPlainJson && isUtf8(bytes)) return { text: bytes.toString(), isVerbatim: true };
  const start = bytes.toString("hex", 0, 4);
  const shown = SIGNATURES.find(([signature]) => signature.test(start))?.[1];
  const encoding =
    shown ?? eightBitEncoding(charset ?? XML_DECLARATION.exec(bytes.toString("latin1", 0, 200))?.[1]);
  if (encoding === "utf-8") {
    if (!isUtf8(bytes)) throw undecodable(validUtf8Prefix(bytes), encoding);
    return { text: bytes.toString("utf8", shown ? 3 : 0), isVerbatim: !shown };
  }
  if (!iconv.encodingExists(encoding)) {
    throw Refusal.of("bad-encoding", `The charset ${quote(encoding)} is unknown. Use UTF-8.`);
  }
  const text = iconv.decode(bytes, encoding);
  const fault = text.search(shown ? /\p{Cs}/u : REPLACEMENT);
  if (fault !== -1) throw undecodable(text.slice(0, fault), encoding);
  return { text, isVerbatim: false };
}

function eightBitEncoding(label = "utf-8"): string {
  // Real UTF-16 would have shown itself. The label comes from software that declares its strings' encoding.
  if (/^utf-?(8|16|32)/i.test(label)) return "utf-8";
  // Windows software says Latin-1 and means its superset.
  return /^(iso[-_]?8859-1|latin-?1)$/i.test(label) ? "windows-1252" : label;
}

function validUtf8Prefix(bytes: Buffer): string {
  const repaired = Buffer.from(bytes.toString());
  let at = 0;
  while (at < bytes.length && bytes[at] === repaired[at]) at++;
  return bytes.toString("utf8", 0, at);
}

function undecodable(before: string, encoding: string): Refusal {
  let line = 1;
  for (let at = before.indexOf("\n"); at !== -1; at = before.indexOf("\n", at + 1)) line++;
  const place = `line ${line}, column ${before.length - before.lastIndexOf("\n")}`;
  return Refusal.of(
    "bad-encoding",
    `The bytes at ${place} are not ${encoding.toUpperCase()}. Use UTF-8, or declare the real charset.`,
  );
}
