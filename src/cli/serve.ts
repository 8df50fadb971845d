import type { Command } from "commander";
import { type StoreOptions, seconds, wholeNumber, withStoreOptions } from "./options.js";

export interface ServeOptions extends StoreOptions {
  port?: number;
  host?: string;
  replyTimeout?: number;
  adjudicator: boolean;
  plan?: string;
  worker?: string;
}

export function serveCommand(program: Command): void {
  withStoreOptions(program.command("serve"))
    .description("run the broker")
    .option("--port <number>", "the port to listen on (default: 8080)", wholeNumber(0, 65_535))
    .option("--host <address>", "the address to listen on (default: 127.0.0.1)")
    .option(
      "--reply-timeout <seconds>",
      "how long a sender waits before it gets a 504 (default: 30)",
      seconds,
    )
    .option("--no-adjudicator", "in the sandbox: leave claims and reversals to your own worker")
    .option("--plan <file>", "in the sandbox: the reference adjudicator's plan")
    .option("--worker <module>", "in the sandbox: run these handlers in place of the reference adjudicator")
    .action(async (options: ServeOptions) => (await import("./run-broker.js")).runBroker(options));
}
