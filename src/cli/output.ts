import { once } from "node:events";

/** Prints without piling up in memory what a slow reader has not taken yet. */
export async function print(pieces: string | AsyncIterable<string>): Promise<void> {
  for await (const piece of typeof pieces === "string" ? [pieces] : pieces) {
    if (!process.stdout.write(piece)) await once(process.stdout, "drain");
  }
}

/** Counts what passes on a terminal's standard error, clear of the result. */
export async function* withProgress<Item>(
  what: string,
  batches: AsyncIterable<Item[]>,
): AsyncIterable<Item[]> {
  const show = (text: string) => process.stderr.isTTY && process.stderr.write(`\r\u001b[K${text}`);
  let count = 0;
  try {
    show(`Reading ${what}`);
    for await (const batch of batches) {
      if (process.stdout.isTTY) show("");
      yield batch;
      count += batch.length;
      show(`${count.toLocaleString("en")} ${what}`);
    }
  } finally {
    show("");
  }
}
