import type { Command } from "commander";
import { type StoreOptions, withStoreOptions } from "./options.js";

export interface MigrateOptions extends StoreOptions {
  json?: boolean;
}

export function migrateCommand(program: Command): void {
  withStoreOptions(program.command("migrate"))
    .description("bring the database's schema up to date, as serve does when it starts")
    .option("--json", "print the result as JSON")
    .action(async (options: MigrateOptions) => (await import("./run-migrate.js")).runMigrate(options));
}
