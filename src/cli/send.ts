import { readFile } from "node:fs/promises";
import { type Command, InvalidArgumentError } from "commander";
import { OperationalError } from "../log.js";
import { seconds } from "./options.js";

export function sendCommand(program: Command): void {
  program
    .command("send")
    .description("post messages in order, and print each answer on a line of its own")
    .argument("<files...>", "message Bundles")
    .option("--url <url>", "the broker's base URL", httpUrl, "http://127.0.0.1:8080")
    .option("--timeout <seconds>", "how long to keep resending each message", seconds, 60)
    .addHelpText(
      "after",
      "\nExits with 0 if every message was answered, 1 if one was refused or got no answer, 2 on misuse.",
    )
    .action(send);
}

async function send(files: string[], { url, timeout }: { url: string; timeout: number }): Promise<void> {
  const { post, readResponse } = await import("../client/post.js");
  const read = (file: string) =>
    readFile(file).catch((error) => Promise.reject(OperationalError.from(`Cannot read ${file}`, error)));
  // A mistyped name is found before anything is sent.
  for (const file of files) await read(file);
  for (const file of files) {
    const slow = setTimeout(() => console.error(`${file}: no answer from ${url} yet; still trying`), 2_000);
    try {
      const answer = await post(await read(file), { url, timeoutMs: Math.ceil(timeout * 1000) });
      console.log(answer.body.toString().replace(/\s*\n\s*/g, ""));
      readResponse(answer);
    } catch (error) {
      console.error(`${file}: ${error instanceof Error ? error.message : error}`);
      process.exitCode = 1;
    } finally {
      clearTimeout(slow);
    }
  }
}

function httpUrl(text: string): string {
  if (/^https?:\/\//.test(text) && URL.canParse(text)) return text;
  throw new InvalidArgumentError("Give a URL such as http://127.0.0.1:8080.");
}
