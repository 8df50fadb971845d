import type { Command } from "commander";
import { day, type StoreOptions, withStoreOptions } from "./options.js";

export interface SettleOptions extends StoreOptions {
  through: string;
  paymentDate: string;
  receiver?: string;
  json?: boolean;
}

export function settleCommand(program: Command): void {
  withStoreOptions(program.command("settle"))
    .description("settle what each pharmacy is owed; a rerun prints the same and pays nothing more")
    .requiredOption(
      "--through <day>",
      "the last day to settle, which must be over: a date, or yesterday",
      day,
    )
    .option("--payment-date <day>", "the date of deposit", day, "today")
    .option("--receiver <name>", "this receiver only")
    .option("--json", "print the PaymentReconciliations and PaymentNotices as one collection Bundle")
    .action(async (options: SettleOptions) => (await import("./run-settle.js")).runSettle(options));
}
