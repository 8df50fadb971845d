import type { Queryable } from "./database.js";
import type { OutboxState, WorkQueue } from "./outbox.js";

export interface OpenCount extends WorkQueue {
  state: OutboxState;
  count: number;
  oldestAt: Date;
}

/** What has no final response yet, by queue and state. */
export function openCounts(database: Queryable): Promise<OpenCount[]> {
  return database.query(
    `select receiver, kind, state, count, (select received_at from claimwire.exchanges where id = oldest::uuid) as "oldestAt"
     from (select receiver, kind, state, count(*), min(exchange_id::text) as oldest from claimwire.outbox group by 1, 2, 3) open`,
  );
}

/** Paid claims whose answer has not reached their sender a minute on, by receiver. */
export function undeliveredCounts(database: Queryable): Promise<{ receiver: string; count: number }[]> {
  return database.query(
    `select receiver, count(*) from claimwire.undelivered,
       lateral (select receiver from claimwire.exchanges where id = exchange_id offset 0) e,
       lateral (select recorded_at from claimwire.responses r where r.exchange_id = undelivered.exchange_id and final offset 0) r
     where recorded_at < now() - interval '1 minute' group by receiver`,
  );
}
