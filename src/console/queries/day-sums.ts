import type { Queryable } from "../../store/database.js";
import type { Span } from "../../store/ledger-export.js";

/** Reversals are negative. All but the last are of pay-provider entries. */
export interface DaySum {
  currency: string;
  day: string;
  claims: number;
  claimsCents: number;
  reversals: number;
  reversalsCents: number;
  cardholderCents: number;
}

const tally = (name: string, condition: string) =>
  `count(*) filter (where ${condition}) as ${name},
   coalesce(sum(amount_cents) filter (where ${condition}), 0)::bigint as "${name}Cents"`;

/** Each currency's days with entries, newest first. */
export function daySums(
  database: Queryable,
  { receiver, sender, startDate, endDate }: Span,
): Promise<DaySum[]> {
  return database.query(
    `select currency, day, ${tally("claims", "payee = 'provider' and kind = 'claim'")},
       ${tally("reversals", "payee = 'provider' and kind <> 'claim'")}, ${tally("cardholder", "payee = 'subscriber'")}
     from claimwire.ledger where receiver = $1 and ($2::text is null or sender = $2) and day between $3 and $4
     group by currency, day order by currency, day desc`,
    [receiver, sender, startDate, endDate],
  );
}
