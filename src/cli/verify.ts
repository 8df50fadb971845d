import type { Command } from "commander";
import { type StoreOptions, withStoreOptions } from "./options.js";
import { printable } from "./printable.js";

export function verifyCommand(program: Command): void {
  withStoreOptions(program.command("verify"))
    .description("rebuild the ledger from the journal, and print each difference")
    .option("--json", "print each difference, and then the counts, as a line of JSON")
    .addHelpText("after", "\nExits with 0 if there is no difference, 1 if there is one, 2 on misuse.")
    .action(async (options: StoreOptions & { json?: boolean }) => {
      const [{ withStore }, { verify }] = await Promise.all([
        import("./with-store.js"),
        import("../reports/verify.js"),
      ]);
      const print = (record: object, text: string) =>
        console.log(options.json ? JSON.stringify(record) : printable(text));
      await withStore(options, async ({ store, routing, audit }) => {
        await audit({ action: "search", route: "claimwire verify" });
        const verified = await store.database.transaction(
          (transaction) =>
            verify(transaction, routing, (difference) => {
              const { exchangeId, of, journal, ledger } = difference;
              print(
                difference,
                `${exchangeId} ${of}: the journal gives ${journal ?? "none"}, the ledger has ${ledger ?? "none"}`,
              );
            }),
          0,
        );
        const { exchanges, entries, pruned, differences } = verified;
        print(
          verified,
          `Exchanges: ${exchanges}, of which pruned: ${pruned}. Ledger entries: ${entries}. Differences: ${differences}.`,
        );
        if (differences > 0) process.exitCode = 1;
      });
    });
}
