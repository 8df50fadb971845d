import type { Schema } from "../migrate.js";
import { journalAndLedger } from "./journal-and-ledger.js";

export const brokerSchema: Schema = { name: "claimwire", migrations: [journalAndLedger] };
