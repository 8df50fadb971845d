import { type Command, InvalidArgumentError } from "commander";
import { seconds } from "./options.js";

export interface SendOptions {
  url: string;
  path: string;
  timeout: number;
  tokenUrl?: string;
  clientId?: string;
  scope?: string;
  ca?: string;
  cert?: string;
  key?: string;
}

const HELP = `
Secrets come from the environment: CLAIMWIRE_BEARER is an API key or a token, and CLAIMWIRE_CLIENT_SECRET goes
with --token-url. Exits with 0 if every message was answered, 1 if one was refused or got no answer, 2 on misuse.`;

export function sendCommand(program: Command): void {
  program
    .command("send")
    .description("post messages in order, and print each answer on a line of its own")
    .argument("<files...>", "message Bundles")
    .option("--url <url>", "the broker's base URL", httpUrl, "http://127.0.0.1:8080")
    .option("--path <path>", "where under it to post, such as /fais/Claim/$submit", "/$process-message")
    .option("--timeout <seconds>", "how long to keep resending each message", seconds, 60)
    .option("--token-url <url>", "where to get OAuth tokens by client credentials", httpUrl)
    .option("--client-id <id>", "the OAuth client")
    .option("--scope <scope>", "the OAuth scope")
    .option("--ca <file>", "the certificate authority to trust, in PEM")
    .option("--cert <file>", "the client certificate, in PEM")
    .option("--key <file>", "its key, in PEM")
    .addHelpText("after", HELP)
    .action(async (files: string[], options: SendOptions) =>
      (await import("./run-send.js")).runSend(files, options),
    );
}

function httpUrl(text: string): string {
  if (/^https?:\/\//.test(text) && URL.canParse(text)) return text;
  throw new InvalidArgumentError("Give a URL such as http://127.0.0.1:8080.");
}
