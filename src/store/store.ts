import type { Database } from "./database.js";
import { Journal } from "./journal.js";
import { Ledger } from "./ledger.js";
import { Outbox } from "./outbox.js";
import { Responses } from "./responses.js";

export class Store {
  readonly journal: Journal;
  readonly outbox: Outbox;
  readonly responses: Responses;
  readonly ledger: Ledger;

  constructor(readonly database: Database) {
    this.journal = new Journal(database);
    this.outbox = new Outbox(database);
    this.responses = new Responses(database);
    this.ledger = new Ledger(database);
  }
}
