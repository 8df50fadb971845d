import { once } from "node:events";

/** Prints without piling up in memory what a slow reader has not taken yet. */
export async function print(text: string): Promise<void> {
  if (!process.stdout.write(text)) await once(process.stdout, "drain");
}
