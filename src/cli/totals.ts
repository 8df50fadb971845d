import { type Command, Option } from "commander";
import { day, type StoreOptions, withStoreOptions } from "./options.js";

export interface TotalsOptions extends StoreOptions {
  from: string;
  to?: string;
  receiver?: string;
  sender?: string;
  details?: boolean;
  format: "table" | "json" | "csv";
}

export function totalsCommand(program: Command): void {
  withStoreOptions(program.command("totals"))
    .description("print each receiver's and pharmacy's totals by day, or their details")
    .option(
      "--from <day>",
      "the first day, in the receiver's time zone: a date, today or yesterday",
      day,
      "today",
    )
    .option("--to <day>", "the last day (default: the first)", day)
    .option("--receiver <name>", "this receiver only")
    .option("--sender <id>", "this pharmacy or provider only")
    .option("--details", "every claim and reversal, in place of totals")
    .addOption(
      new Option("--format <format>", "how to print").choices(["table", "json", "csv"]).default("table"),
    )
    .addOption(new Option("--json", "the same as --format json").implies({ format: "json" }))
    .action(async (options: TotalsOptions) => (await import("./run-totals.js")).runTotals(options));
}
