import { Random } from "./random.js";

export const PHARMACIES = ["RX1", "RX2", "RX3", "RX4", "RX5", "RX6", "RX7", "RX8"];
export const LISTED_DRUG = "99000002";
const UNLISTED_DRUG = "99000009";
const GROUPS = ["BASIC", "BASIC", "BASIC", "BASIC", "BASIC", "FULL", "FULL", "LAPSED"];
/** Neighbouring sales share a few members, so that their claims contend for deductible and maximum. */
const SALES_A_CROWD = 60;
const MEMBERS_A_CROWD = 4;

/** How a pharmacy treats one message. */
export interface Habit {
  firstBroker: number;
  isAsync: boolean;
  /** Once acknowledged, it is never sent again, so only the broker can save it. */
  onlyPolls: boolean;
  toBothBrokers: boolean;
  resendsWhenAnswered: boolean;
  renewsBundleId: boolean;
}

/** One claim and its reversals, which race if there are several. */
export interface Sale {
  /** Both its trace and its Rx number. */
  number: string;
  pharmacy: string;
  group: string;
  clientId: string;
  drug: string;
  quantity: number;
  feeCents: number;
  serviceDate: string;
  payee: "provider" | "subscriber";
  claim: Habit;
  reversals: Habit[];
  reversesOnce: "sent" | "acknowledged" | "answered";
}

/** Sales whose claims and reversals come to exactly `messages`. */
export function planSales(seed: number, messages: number): Sale[] {
  const random = new Random(seed, "sales");
  const sales: Sale[] = [];
  for (let left = messages; left > 0; ) {
    const reversals = Math.min(random.percent(15) ? random.pick([1, 1, 2, 3]) : 0, left - 1);
    sales.push(drawSale(random, sales.length, reversals));
    left -= 1 + reversals;
  }
  return sales;
}

function drawSale(random: Random, index: number, reversals: number): Sale {
  const member = Math.floor(index / SALES_A_CROWD) * MEMBERS_A_CROWD + random.below(MEMBERS_A_CROWD);
  return {
    number: String(index + 1),
    pharmacy: random.pick(PHARMACIES),
    group: GROUPS[member % GROUPS.length] ?? "",
    clientId: `M${member}`,
    drug: random.percent(4) ? UNLISTED_DRUG : LISTED_DRUG,
    quantity: 1 + random.below(120),
    feeCents: 1 + random.below(1000),
    // A day of its own, so that the plan has no ground to call it a duplicate or an early refill.
    serviceDate: new Date(Date.UTC(2026, 0, 1 + (index % SALES_A_CROWD))).toISOString().slice(0, 10),
    payee: random.percent(20) ? "subscriber" : "provider",
    claim: drawHabit(random),
    reversals: Array.from({ length: reversals }, () => drawHabit(random)),
    reversesOnce: random.pick(["sent", "acknowledged", "answered"]),
  };
}

function drawHabit(random: Random): Habit {
  const onlyPolls = random.percent(50);
  return {
    firstBroker: random.below(2),
    isAsync: random.percent(15),
    onlyPolls,
    toBothBrokers: !onlyPolls && random.percent(10),
    resendsWhenAnswered: !onlyPolls && random.percent(25),
    renewsBundleId: random.percent(30),
  };
}
