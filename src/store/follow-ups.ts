import { validate as isUuid } from "uuid";
import type { Database, Queryable } from "./database.js";
import { type Exchange, senderLock } from "./exchange.js";
import { Outbox } from "./outbox.js";
import { type FinalResponse, recordFinal } from "./record.js";

/** A claim that fits all that a reversal says, as far as that can be known yet. */
export type Candidate =
  | { state: "unanswered"; id: string }
  | { state: "reversed"; id: string }
  | { state: "live"; id: string; day: string; referenceNumber: string | null; heldBy: string | null };

/** The one earlier exchange that a follow-up names. */
export interface Target {
  id: string;
  state: "working" | "deferred" | "accepted" | "declined" | "cancelled";
  /** Its day in the ledger, if it was paid. */
  day: string | null;
  referenceNumber: string | null;
  heldBy: string | null;
}

/** What stands between a claim and the one that is to replace it. */
export interface Succession {
  /** Its unanswered cancellation, matched or not. */
  cancellationId: string | null;
  /** False if it was replaced already, or is itself a replacement that never took effect. */
  isVacant: boolean;
}

/** The unanswered reversal or cancellation of the exchange `e`. */
const HELD_BY = `(select other.id from claimwire.exchanges other join claimwire.outbox on exchange_id = other.id
  where other.claim_id = e.id and other.kind in ('reversal', 'cancellation') limit 1)`;

const TARGET_COLUMNS = `e.id, paid.day, paid.reference_number as "referenceNumber", ${HELD_BY} as "heldBy",
  case when exists (select from claimwire.exchanges other join claimwire.responses on exchange_id = other.id and final
         where other.claim_id = e.id and other.kind in ('reversal', 'cancellation') and result = 'accepted') then 'cancelled'
       else coalesce(
         (select case when result in ('accepted', 'answered') then 'accepted' else 'declined' end
          from claimwire.responses where exchange_id = e.id and final),
         (select 'deferred' from claimwire.outbox where exchange_id = e.id and state = 'deferred'), 'working') end as state`;
const TARGET_TABLES = "claimwire.exchanges e left join claimwire.ledger paid on paid.exchange_id = e.id";

const NAMED_TARGET = `
  with named as (
    select id from claimwire.exchanges where id = $5 and (not $6 or facts ? 'aliases')
    union select id from claimwire.exchanges where facts ? 'aliases' and facts -> 'aliases' ? $4
    union select id from claimwire.exchanges where not $6 and sender = $1 and facts ->> 'traceNumber' = $4 and kind <> 'reversal'
    union select id from claimwire.exchanges where not $6 and header_id = $4
    union select exchange_id from claimwire.ledger where not $6 and reference_number = $4
  )
  select ${TARGET_COLUMNS} from ${TARGET_TABLES}
  where e.id in (select id from named) and e.sender = $1 and e.receiver = $2 and e.number < $3
    and ($7::text[] is null or e.kind = any ($7))
  order by e.id = $5 desc, e.number desc limit 1`;

export async function stateOf(database: Queryable, id: string): Promise<Target["state"]> {
  const [target] = await database.query<Target>(
    `select ${TARGET_COLUMNS} from ${TARGET_TABLES} where e.id = $1`,
    [id],
  );
  return target?.state ?? "working";
}

const CANDIDATES = `
  with named as (
    select id from claimwire.exchanges where sender = $1 and kind = 'claim' and facts ->> 'traceNumber' = $4
    union select id from claimwire.exchanges where sender = $1 and kind = 'claim' and facts ->> 'rxNumber' = $5
    union select exchange_id from claimwire.ledger where sender = $1 and kind = 'claim' and reference_number = $6
    -- A claim that was answered "queued" has told its reference number, but is in no ledger yet.
    union select id from claimwire.outbox o join claimwire.exchanges on id = exchange_id
      where o.reference_number = $6 and o.kind = 'claim' and sender = $1
  )
  select e.id, paid.day, paid.reference_number as "referenceNumber",
    case when paid.exchange_id is null then 'unanswered'
         when exists (select from claimwire.ledger where reverses = e.id) then 'reversed'
         else 'live' end as state,
    ${HELD_BY} as "heldBy"
  from named join claimwire.exchanges e using (id) left join claimwire.ledger paid on paid.exchange_id = e.id
  where e.receiver = $2 and e.number < $3
    and ($4::text is null or e.facts ->> 'traceNumber' = $4)
    and ($5::text is null or e.facts ->> 'rxNumber' = $5)
    and case when paid.exchange_id is null then exists (select from claimwire.outbox where exchange_id = e.id)
        else ($6::text is null or paid.reference_number = $6) and ($7::date is null or paid.day = $7) end
  order by e.number`;

/** A message about an earlier one that is not matched yet, while nothing else can change its sender's account. */
export class OpenFollowUp {
  private constructor(
    private readonly transaction: Queryable,
    private readonly followUp: Exchange,
  ) {}

  /** Runs `decide` in one transaction, unless another broker has already matched or answered it. */
  static decide<T>(
    database: Database,
    followUp: Exchange,
    decide: (open: OpenFollowUp) => Promise<T>,
  ): Promise<T | undefined> {
    return database.transaction(async (transaction) => {
      const lock = `select pg_advisory_xact_lock(${senderLock("$1")})`;
      await transaction.query(lock, [followUp.sender]);
      const open = await transaction.query(
        `select from claimwire.outbox join claimwire.exchanges on id = exchange_id
         where exchange_id = $1 and claim_id is null`,
        [followUp.id],
      );
      return open.length > 0 ? decide(new OpenFollowUp(transaction, followUp)) : undefined;
    });
  }

  /** The fitting claims that came before the reversal: the one resubmitted after it is not meant. */
  candidates(): Promise<Candidate[]> {
    const { sender, receiver, number, facts } = this.followUp;
    const named = [facts.traceNumber, facts.rxNumber, facts.referenceNumber, facts.adjudicationDate];
    return this.transaction.query(CANDIDATES, [sender, receiver, number, ...named]);
  }

  /** The latest exchange that bears the name. Only ids and aliases are `exact`: trace numbers come round again. */
  async target(kinds: string[] | null, exact: boolean): Promise<Target | undefined> {
    const {
      sender,
      receiver,
      number,
      facts: { about },
    } = this.followUp;
    const values = [sender, receiver, number, about, isUuid(about) ? about : null, exact, kinds];
    return (await this.transaction.query<Target>(NAMED_TARGET, values))[0];
  }

  async succession(claimId: string): Promise<Succession> {
    const [row] = await this.transaction.query<Succession>(
      `select (select other.id from claimwire.outbox o join claimwire.exchanges other on other.id = o.exchange_id
           where o.kind = 'cancellation' and other.sender = e.sender
             and (other.claim_id = e.id or other.facts ->> 'about' = e.id::text) limit 1) as "cancellationId",
         (e.claim_id is not null or not e.facts ? 'about')
           and not exists (select from claimwire.exchanges where claim_id = e.id and kind = e.kind) as "isVacant"
       from claimwire.exchanges e where e.id = $1`,
      [claimId],
    );
    return row ?? { cancellationId: null, isVacant: false };
  }

  async match(claimId: string): Promise<void> {
    const sql = "update claimwire.exchanges set claim_id = $2 where id = $1";
    await this.transaction.query(sql, [this.followUp.id, claimId]);
  }

  /** Nobody may ever resend a parked exchange, so being waited for gives it another attempt. */
  async waitFor(exchangeId: string): Promise<void> {
    const sql =
      "update claimwire.outbox set state = 'waiting', waits_for = $2, due_at = null where exchange_id = $1";
    await this.transaction.query(sql, [this.followUp.id, exchangeId]);
    await new Outbox(this.transaction).revive(this.followUp.id);
  }

  async answer(response: FinalResponse): Promise<void> {
    await recordFinal(this.transaction, [response]);
  }
}
