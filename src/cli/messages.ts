import type { Command } from "commander";
import { type StoreOptions, wholeNumber, withStoreOptions } from "./options.js";

export interface MessagesOptions extends StoreOptions {
  json?: boolean;
  limit: number;
  bodies?: boolean;
  all?: boolean;
}

export function messagesCommand(program: Command): void {
  const messages = withStoreOptions(program.command("messages"))
    .description("list, show and retry parked messages and bad worker responses")
    .option("--json", "print JSON")
    .configureHelp({ showGlobalOptions: true });
  const jobs = () => import("./run-messages.js");
  messages
    .command("list", { isDefault: true })
    .description("parked messages, bad responses, and paid claims whose answer never reached the sender")
    .option("--limit <number>", "the most to list of each", wholeNumber(1, 1_000_000), 100)
    .action(async (_options, command: Command) => (await jobs()).list(command.optsWithGlobals()));
  messages
    .command("show")
    .description("what is known of one message or bad response")
    .argument("<id>", "an exchange id, or a bad response's number")
    .option("--bodies", "also print the messages, and what is wrong with a bad one; these hold patient data")
    .action(async (id: string, _options, command: Command) =>
      (await jobs()).show(id, command.optsWithGlobals()),
    );
  messages
    .command("retry")
    .description("check a message's last bad response again, or else give it one more attempt")
    .argument("[ids...]", "exchange ids, or bad responses' numbers")
    .option("--all", "every parked message")
    .addHelpText("after", "\nExits with 1 if one of them could not be retried.")
    .action(async (ids: string[], _options, command: Command) =>
      (await jobs()).retryAll(ids, command.optsWithGlobals()),
    );
}
