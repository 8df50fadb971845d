import type { Database, Queryable } from "../store/database.js";
import type { ClaimDecision, PharmacyClaim, ReversalDecision } from "../worker/index.js";
import { dependentKey } from "./plan.js";
import type { History } from "./rules.js";

const HISTORY = `
  select coalesce(a.deductible_cents, 0) as "deductibleUsedCents", coalesce(a.paid_cents, 0) as "paidCents",
    (select coalesce(json_agg(json_build_object(
       'pharmacy', pharmacy, 'daysAgo', $3::date - service_date, 'daysSupply', days_supply)), '[]')
     from claimwire_adjudicator.claims
     where member = $1 and product = $2 and reversed_by is null
       and service_date <= $3::date + $4::int and service_date + coalesce(days_supply, 0) >= $3::date) as fills
  from (select) always_one_row
  left join claimwire_adjudicator.accumulators a on member = $1 and year = extract(year from $3::date)::int`;

const BOOK = `
  with claim as (
    insert into claimwire_adjudicator.claims
      (exchange_id, member, pharmacy, product, service_date, days_supply, deductible_cents, paid_cents)
    values ($1, $2, $3, $4, $5, $6, $7, $8)
  )
  insert into claimwire_adjudicator.accumulators as a values ($2, extract(year from $5::date), $7, $8)
  on conflict (member, year) do update set deductible_cents = a.deductible_cents + $7, paid_cents = a.paid_cents + $8`;

const GIVE_BACK = `
  with claim as (
    update claimwire_adjudicator.claims set reversed_by = $2 where exchange_id = $1 and reversed_by is null returning *
  )
  update claimwire_adjudicator.accumulators a
  set deductible_cents = a.deductible_cents - claim.deductible_cents, paid_cents = a.paid_cents - claim.paid_cents
  from claim where a.member = claim.member and year = extract(year from service_date)::int
  returning 1`;

/** The adjudicator's own records. A member's claims are decided one at a time, and each only once. */
export class Books {
  constructor(
    private readonly database: Database,
    private readonly receiver: string,
  ) {}

  claim(
    exchangeId: string,
    claim: PharmacyClaim,
    decide: (history: History) => ClaimDecision,
  ): Promise<ClaimDecision> {
    const { pharmacy, product, serviceDate, daysSupply } = claim;
    const member = this.keyOf(claim.member);
    return this.once(exchangeId, member, async (transaction) => {
      const [history] = await transaction.query<History>(
        HISTORY,
        [member, product.code, serviceDate, daysSupply ?? 0],
        "history",
      );
      if (!history) throw new Error("The history query gives exactly one row");
      const decision = decide(history);
      if (decision.status !== "accepted") return decision;
      const fill = [exchangeId, member, pharmacy, product.code, serviceDate, daysSupply];
      await transaction.query(BOOK, [...fill, decision.deductibleCents ?? 0, decision.planPaysCents], "book");
      return decision;
    });
  }

  /** A decision that uses no accumulator is kept too, since the plan may have changed when it is asked for again. */
  kept<Decision extends object>(exchangeId: string, decide: () => Decision): Promise<Decision> {
    return this.once(exchangeId, exchangeId, async () => decide());
  }

  async used(member: Partial<PharmacyClaim["member"]>, day: string): Promise<Omit<History, "fills">> {
    const [used] = await this.database.query<History>(HISTORY, [this.keyOf(member), "", day, 0], "history");
    return used ?? { deductibleUsedCents: 0, paidCents: 0 };
  }

  async reversal(exchangeId: string, claimExchangeId: string): Promise<ReversalDecision> {
    const sql = "select member from claimwire_adjudicator.claims where exchange_id = $1";
    const [claim] = await this.database.query<{ member: string }>(sql, [claimExchangeId]);
    return this.once<ReversalDecision>(exchangeId, claim?.member ?? exchangeId, async (transaction) => {
      const reversed = claim ? await transaction.query(GIVE_BACK, [claimExchangeId, exchangeId]) : [];
      return reversed.length > 0
        ? { status: "accepted" }
        : { status: "rejected", codes: [claim ? "A9" : "A8"] };
    });
  }

  private keyOf({ group, clientId, dependent }: Partial<PharmacyClaim["member"]>): string {
    return JSON.stringify([this.receiver, group, clientId, dependentKey(dependent)]);
  }

  private once<Decision extends object>(
    exchangeId: string,
    member: string,
    decide: (transaction: Queryable) => Promise<Decision>,
  ): Promise<Decision & { adjudicatedAt: Date }> {
    type Row = { decision: Decision; adjudicatedAt: Date };
    const columns = 'decision, decided_at as "adjudicatedAt"';
    return this.database.transaction(async (transaction) => {
      await transaction.query(
        "select pg_advisory_xact_lock(hashtextextended($1, 0))",
        [member],
        "lock member",
      );
      const recall = `select ${columns} from claimwire_adjudicator.decisions where exchange_id = $1`;
      const keep = `insert into claimwire_adjudicator.decisions (exchange_id, decision) values ($1, $2) returning ${columns}`;
      let [row] = await transaction.query<Row>(recall, [exchangeId], "recall decision");
      row ??= (
        await transaction.query<Row>(keep, [exchangeId, await decide(transaction)], "keep decision")
      )[0];
      if (!row) throw new Error("An insert gives its row");
      return { ...row.decision, adjudicatedAt: row.adjudicatedAt };
    });
  }
}
