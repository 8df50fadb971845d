import type { Database, Queryable } from "./database.js";
import { type Exchange, senderLock } from "./exchange.js";
import { Outbox } from "./outbox.js";
import { type FinalResponse, recordFinal } from "./record.js";

/** A claim that fits all that a reversal says, as far as that can be known yet. */
export type Candidate =
  | { state: "unanswered"; id: string }
  | { state: "reversed"; id: string }
  | { state: "live"; id: string; day: string; referenceNumber: string | null; heldBy: string | null };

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
    (select other.id from claimwire.exchanges other join claimwire.outbox on exchange_id = other.id
     where other.claim_id = e.id limit 1) as "heldBy"
  from named join claimwire.exchanges e using (id) left join claimwire.ledger paid on paid.exchange_id = e.id
  where e.receiver = $2 and e.number < $3
    and ($4::text is null or e.facts ->> 'traceNumber' = $4)
    and ($5::text is null or e.facts ->> 'rxNumber' = $5)
    and case when paid.exchange_id is null then exists (select from claimwire.outbox where exchange_id = e.id)
        else ($6::text is null or paid.reference_number = $6) and ($7::date is null or paid.day = $7) end
  order by e.number`;

/** An unmatched reversal, while nothing else can change its sender's account. */
export class OpenReversal {
  private constructor(
    private readonly transaction: Queryable,
    private readonly reversal: Exchange,
  ) {}

  /** Runs `decide` in one transaction, unless another broker has already matched or answered the reversal. */
  static decide<T>(
    database: Database,
    reversal: Exchange,
    decide: (open: OpenReversal) => Promise<T>,
  ): Promise<T | undefined> {
    return database.transaction(async (transaction) => {
      const lock = `select pg_advisory_xact_lock(${senderLock("$1")})`;
      await transaction.query(lock, [reversal.sender]);
      const open = await transaction.query(
        `select from claimwire.outbox join claimwire.exchanges on id = exchange_id
         where exchange_id = $1 and claim_id is null`,
        [reversal.id],
      );
      return open.length > 0 ? decide(new OpenReversal(transaction, reversal)) : undefined;
    });
  }

  /** The fitting claims that came before the reversal: the one resubmitted after it is not meant. */
  candidates(): Promise<Candidate[]> {
    const { sender, receiver, number, facts } = this.reversal;
    const named = [facts.traceNumber, facts.rxNumber, facts.referenceNumber, facts.adjudicationDate];
    return this.transaction.query(CANDIDATES, [sender, receiver, number, ...named]);
  }

  async match(claimId: string): Promise<void> {
    const sql = "update claimwire.exchanges set claim_id = $2 where id = $1";
    await this.transaction.query(sql, [this.reversal.id, claimId]);
  }

  /** Nobody may ever resend a parked exchange, so being waited for gives it another attempt. */
  async waitFor(exchangeId: string): Promise<void> {
    const sql =
      "update claimwire.outbox set state = 'waiting', waits_for = $2, due_at = null where exchange_id = $1";
    await this.transaction.query(sql, [this.reversal.id, exchangeId]);
    await new Outbox(this.transaction).revive(this.reversal.id);
  }

  async answer(response: FinalResponse): Promise<void> {
    await recordFinal(this.transaction, [response]);
  }
}
