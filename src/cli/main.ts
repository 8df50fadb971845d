#!/usr/bin/env node
import { Command, CommanderError } from "commander";
import { OperationalError } from "../log.js";
import { VERSION } from "../version.js";
import { adjudicateCommand } from "./adjudicate.js";
import { auditCommand } from "./audit.js";
import { initCommand } from "./init.js";
import { keyCommand } from "./key.js";
import { messagesCommand } from "./messages.js";
import { migrateCommand } from "./migrate.js";
import { permissionsCommand } from "./permissions.js";
import { sendCommand } from "./send.js";
import { serveCommand } from "./serve.js";
import { validateCommand } from "./validate.js";
import { verifyCommand } from "./verify.js";
import { workerCommand } from "./worker.js";

const EXIT_MISUSE = 2;

const program = new Command("claimwire")
  .description("A FHIR R4 messaging broker for claims")
  .version(VERSION)
  .showHelpAfterError("(add --help for more)")
  .exitOverride();

for (const add of [
  serveCommand,
  workerCommand,
  adjudicateCommand,
  sendCommand,
  validateCommand,
  messagesCommand,
  verifyCommand,
  auditCommand,
  keyCommand,
  permissionsCommand,
  initCommand,
  migrateCommand,
])
  add(program);

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof OperationalError) console.error(error.message);
  else if (!(error instanceof CommanderError)) console.error(error);
  process.exitCode = error instanceof CommanderError && error.exitCode === 0 ? 0 : EXIT_MISUSE;
}
// A user's handlers may hold connections of their own, which must not keep a finished command alive.
process.stdout.write("", () => process.exit());
