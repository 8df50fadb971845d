import type { Command } from "commander";
import { createLog } from "../log.js";
import { migrate } from "../store/migrate.js";
import { brokerSchema } from "../store/migrations/index.js";
import { type StoreOptions, withStoreOptions } from "./options.js";

export function migrateCommand(program: Command): void {
  withStoreOptions(program.command("migrate"))
    .description("bring the database's schema up to date, as serve does when it starts")
    .option("--json", "print the result as JSON")
    .action(async (options: StoreOptions & { json?: boolean }) => {
      if (options.config) (await import("../config/config.js")).loadConfig(options);
      const { database, close } = await (await import("./open-database.js")).openDatabase(
        options,
        createLog(),
      );
      const { version, applied } = await migrate(database, brokerSchema).finally(close);
      const state = applied > 0 ? "is now at" : "was already at";
      console.log(
        options.json ? JSON.stringify({ version, applied }) : `The schema ${state} version ${version}.`,
      );
    });
}
