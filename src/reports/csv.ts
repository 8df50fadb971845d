import { Figure, type Row } from "./rows.js";

// What a spreadsheet would run, also after white space, in full width, or after a delimiter of another locale.
const FORMULA_START = /(?<=^|[;,\t\r\n])(?=[\s"]*[=+\-@＝＋－＠])/g;

function cellOf(value: Row[string] | undefined): string {
  if (value instanceof Figure) return String(value);
  const text = (value ?? "").replace(FORMULA_START, "'");
  return /[",;\s]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** RFC 4180, in which nobody's text can become a formula. */
export async function* csvOf(columns: string[], batches: AsyncIterable<Row[]>): AsyncIterable<string> {
  yield `${columns.join(",")}\r\n`;
  for await (const rows of batches)
    yield rows.map((row) => `${columns.map((column) => cellOf(row[column])).join(",")}\r\n`).join("");
}
