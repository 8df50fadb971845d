import type { Entry, Evidence, Sum } from "./evidence.js";
import type { Findings } from "./findings.js";
import type { Story } from "./pharmacies.js";

const BASIC_PLAN = { deductibleCents: 50_00, maximumCents: 1000_00 };

/** Holds what the pharmacies were told against each of the system's own accounts. */
export function checkMoney(stories: Story[], evidence: Evidence, findings: Findings): void {
  const told = stories.flatMap(entriesOf);
  compare("ledger", told.map(asLine), evidence.ledger.map(asLine), findings);
  compare("details", told.map(asLine), evidence.details.map(asLine), findings);
  compare("totals", told.map(asTotal), evidence.totals, findings);

  const live = stories.flatMap(({ sale, claim: { answer }, reversals }) =>
    answer?.isAccepted && !reversals.some((reversal) => reversal.answer?.isAccepted)
      ? [{ ...answer, clientId: sale.clientId }]
      : [],
  );
  compare("accumulators", live.flatMap(asUse), evidence.accumulators.flatMap(asUse), findings);
  for (const { group, clientId, deductibleCents, paidCents } of evidence.accumulators) {
    if (group !== "BASIC") continue;
    findings.note("cents beyond the plan", deductibleCents - BASIC_PLAN.deductibleCents, clientId);
    findings.note("cents beyond the plan", paidCents - BASIC_PLAN.maximumCents, clientId);
  }
  findings.note("failed verify", !evidence.verify.passed, evidence.verify.output.slice(-1_000));
}

function entriesOf({ sale, claim: { answer: paid }, reversals }: Story): Entry[] {
  if (!paid?.isAccepted) return [];
  const { day: paidOn = "", referenceNumber, payee, paidCents: cents } = paid;
  const claim = { pharmacy: sale.pharmacy, rxNumber: sale.number, payee, cents };
  const reversed = reversals.flatMap(({ answer }) => (answer?.isAccepted ? [answer] : []));
  return [
    { ...claim, kind: "claim", day: paidOn, referenceNumber },
    ...reversed.map(({ day = "", referenceNumber }) => {
      return { ...claim, kind: day > paidOn ? "prior-day-reversal" : "reversal", day, referenceNumber };
    }),
  ];
}

function asLine({ pharmacy, day, kind, rxNumber, referenceNumber, payee, cents }: Entry): Sum {
  return { key: [pharmacy, day, kind, rxNumber, referenceNumber, payee].join(" "), count: 1, cents };
}

function asTotal({ pharmacy, day, kind, payee, cents }: Entry): Sum {
  const whom = payee === "provider" ? "PayProvider" : "PayCardholder";
  const isPriorDay = kind === "prior-day-reversal" && payee === "provider";
  const total = isPriorDay ? "PriorDayReversals" : kind === "claim" ? whom : `Reversals${whom}`;
  return { key: `${pharmacy} ${day} ${total}`, count: 1, cents };
}

function asUse(use: { clientId: string; deductibleCents: number; paidCents: number }): Sum[] {
  return [
    { key: `${use.clientId} deductible`, count: 0, cents: use.deductibleCents },
    { key: `${use.clientId} paid`, count: 0, cents: use.paidCents },
  ];
}

/** Key by key, so that two errors cannot cancel out. */
function compare(account: string, told: Sum[], kept: Sum[], findings: Findings): void {
  const gaps = new Map<string, { count: number; cents: number }>();
  function add(sums: Sum[], sign: number): void {
    for (const { key, count, cents } of sums) {
      const gap = gaps.get(key) ?? { count: 0, cents: 0 };
      gaps.set(key, { count: gap.count + sign * count, cents: gap.cents + sign * cents });
    }
  }
  add(kept, 1);
  add(told, -1);
  for (const [key, { count, cents }] of gaps) {
    findings.note("entries that differ", Math.abs(count), `${account}, ${key}, off by ${count}`);
    findings.note("cents of difference", Math.abs(cents), `${account}, ${key}, off by ${cents}`);
  }
}
