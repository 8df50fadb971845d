import type { Issue } from "../fhir/refusal.js";
import { Bodies, batched } from "./batch.js";
import type { Database, Queryable } from "./database.js";
import { accountLock, type Payee } from "./exchange.js";

/** The channel on which brokers tell each other that an exchange has an answer. */
export const ANSWERED_CHANNEL = "claimwire_answered";

export type FinalResult = "accepted" | "rejected" | "answered" | "fatal-error";

/** What a response does to the ledger. A reversal takes amount and payee from its claim. */
export interface Booking {
  day: string;
  referenceNumber?: string;
  payment?: { amountCents: number; currency: string; payee: Payee };
}

export interface FinalResponse {
  exchangeId: string;
  result: FinalResult;
  body: Buffer;
  booking?: Booking;
  /** Whether a caller may be waiting on another broker. */
  announce: boolean;
}

export interface InterimResponse {
  exchangeId: string;
  result: "queued" | "transient-error";
  body: Buffer;
  /** Counts only while this is the current attempt. */
  attempt?: number;
  referenceNumber?: string;
}

export interface Answer {
  exchangeId: string;
  final: boolean;
  body: Buffer;
}

const RECORD = `
  with incoming as (
    select r.*, e.sender, e.receiver, e.facts, e.claim_id
    from json_to_recordset($1) as r ("exchangeId" uuid, result text, body int[], booking json, announce boolean),
    lateral (select * from claimwire.exchanges where id = r."exchangeId" offset 0) e
  ), locks as (
    select count(pg_advisory_xact_lock(account)) as held
    from (select distinct ${accountLock("receiver", "sender")} as account from incoming order by 1) accounts
  ), recorded as (
    insert into claimwire.responses (exchange_id, result, final, body)
    select "exchangeId", result, true, substring($2::bytea, body[1], body[2])
    from incoming where (select held from locks) > 0
    on conflict (exchange_id) where final do nothing
    returning exchange_id
  ), winners as (
    select incoming.* from recorded join incoming on "exchangeId" = exchange_id
  ), closed as (
    delete from claimwire.outbox where exchange_id = any (array(select exchange_id from recorded))
  ), claims as (
    insert into claimwire.ledger (exchange_id, receiver, sender, day, kind, payee, amount_cents, currency,
      reference_number, rx_number, carrier, group_number)
    select "exchangeId", receiver, sender, (booking ->> 'day')::date, 'claim', booking #>> '{payment,payee}',
      (booking #>> '{payment,amountCents}')::bigint, booking #>> '{payment,currency}',
      booking ->> 'referenceNumber', facts ->> 'rxNumber', facts ->> 'carrier', facts ->> 'group'
    from winners where booking is not null and claim_id is null
  ), reversals as (
    insert into claimwire.ledger (exchange_id, reverses, receiver, sender, day, kind, payee, amount_cents,
      currency, reference_number, rx_number, carrier, group_number)
    select "exchangeId", claim_id, claim.receiver, claim.sender, greatest((booking ->> 'day')::date, claim.day),
      case when (booking ->> 'day')::date > claim.day then 'prior-day-reversal' else 'reversal' end,
      claim.payee, -claim.amount_cents, claim.currency, booking ->> 'referenceNumber', claim.rx_number,
      claim.carrier, claim.group_number
    from winners, lateral (select * from claimwire.ledger where exchange_id = claim_id offset 0) claim
    where booking is not null
  )
  select "exchangeId", case when announce then pg_notify('${ANSWERED_CHANNEL}', "exchangeId"::text) end
  from winners`;

/** Commits responses with their ledger entries. Says of each whether it was its exchange's first. */
export async function recordFinal(database: Queryable, responses: FinalResponse[]): Promise<boolean[]> {
  const firsts = new Map(responses.toReversed().map((response) => [response.exchangeId, response]));
  const bodies = new Bodies();
  const rows = [...firsts.values()]
    .reverse()
    .map((response) => ({ ...response, body: bodies.add(response.body) }));
  const recorded = await database.query<{ exchangeId: string }>(
    RECORD,
    [JSON.stringify(rows), bodies.joined()],
    "record",
  );
  const winners = new Set(recorded.map(({ exchangeId }) => firsts.get(exchangeId)));
  return responses.map((response) => winners.has(response));
}

/** The responses to the journal's requests. */
export class Responses {
  constructor(private readonly database: Database) {}

  readonly recordFinal = batched(
    (responses: FinalResponse[]) => recordFinal(this.database, responses),
    ({ body }) => body.length,
  );

  /** The final response, or else the interim one that still holds. */
  readonly current = batched(async (exchangeIds: string[]) => {
    const rows = await this.database.query<Answer>(
      `select exchange_id as "exchangeId", final, body from claimwire.responses where exchange_id = any ($1) and final
       union all
       (select distinct on (exchange_id) exchange_id, final, body
        from claimwire.responses join claimwire.outbox using (exchange_id)
        where exchange_id = any ($1) and not final and state in ('deferred', 'parked')
        order by exchange_id, id desc)`,
      [exchangeIds],
    );
    const found = new Map(rows.map((answer) => [answer.exchangeId, answer]));
    return exchangeIds.map((id) => found.get(id));
  });

  /** Commits a response that leaves room for a later one, and stops redelivery. False if it comes too late. */
  async recordInterim({
    exchangeId,
    result,
    body,
    attempt,
    referenceNumber,
  }: InterimResponse): Promise<boolean> {
    const recorded = await this.database.query(
      `with held as (
         update claimwire.outbox set state = case $2 when 'queued' then 'deferred' else 'parked' end,
           due_at = null, reference_number = $5
         where exchange_id = $1 and state <> 'deferred' and ($4::int is null or attempt = $4 and state <> 'parked')
         returning exchange_id
       )
       insert into claimwire.responses (exchange_id, result, final, body) select exchange_id, $2, false, $3 from held
       returning pg_notify('${ANSWERED_CHANNEL}', exchange_id::text)`,
      [exchangeId, result, body, attempt, referenceNumber],
    );
    return recorded.length > 0;
  }

  async parkBad(
    receiver: string,
    exchangeId: string | undefined,
    issues: readonly Issue[],
    body: Buffer,
  ): Promise<void> {
    await this.database.query(
      "insert into claimwire.bad_responses (receiver, exchange_id, issues, body) values ($1, $2, $3, $4)",
      [receiver, exchangeId, JSON.stringify(issues), body],
    );
  }
}
