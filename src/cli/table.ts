import { printable } from "./printable.js";

export type Cell = string | number | Date | null | undefined;

function textOf(cell: Cell): string {
  return cell instanceof Date ? cell.toISOString().replace(/\.\d+/, "") : printable(String(cell ?? ""));
}

/** Aligned columns under the rows' keys, with numbers to the right. */
export function formatTable(rows: Record<string, Cell>[]): string {
  const headings = Object.keys(rows[0] ?? {});
  const columns = headings.map((heading) => {
    const cells = rows.map((row) => textOf(row[heading]));
    const width = cells.reduce((widest, cell) => Math.max(widest, cell.length), heading.length);
    const isNumeric = cells.every((cell) => /^-?[\d.]*$/.test(cell));
    return [heading, ...cells].map((cell) => (isNumeric ? cell.padStart(width) : cell.padEnd(width)));
  });
  const lineAt = (at: number) =>
    columns
      .map((column) => column[at])
      .join("  ")
      .trimEnd();
  return Array.from({ length: rows.length + 1 }, (_, at) => lineAt(at)).join("\n");
}
