import { setTimeout as sleep } from "node:timers/promises";
import { Conversation, type Line } from "./conversation.js";
import { claimRequest, reversalRequest } from "./requests.js";
import type { Sale } from "./workload.js";

const COUNTERS = 48;
/** Then the next customer is served, while the unanswered message is pursued on the side. */
const CUSTOMER_WAITS_MS = 10_000;

/** A sale as its pharmacy remembers it. */
export interface Story {
  sale: Sale;
  claim: Conversation;
  reversals: Conversation[];
}

/** Makes the sales, a bounded number at a time. `before` may hold the next one back. */
export async function trade(
  sales: Sale[],
  line: Line,
  before: (index: number) => Promise<void>,
): Promise<Story[]> {
  const stories: Promise<Story>[] = [];
  const busy = new Set<Promise<unknown>>();
  for (const [index, sale] of sales.entries()) {
    if (busy.size >= COUNTERS) await Promise.race(busy);
    await before(index);
    const story = sell(sale, line);
    stories.push(story);
    const counter: Promise<unknown> = Promise.race([
      story,
      sleep(CUSTOMER_WAITS_MS, undefined, { ref: false }),
    ]).then(() => busy.delete(counter));
    busy.add(counter);
  }
  return Promise.all(stories);
}

async function sell(sale: Sale, line: Line): Promise<Story> {
  const claim = new Conversation(line, sale.claim);
  const reversals = sale.reversals.map((habit) => new Conversation(line, habit));
  const request = claimRequest(sale, claim.headerId);
  let onAcknowledged = () => {};
  const acknowledged = new Promise<void>((resolve) => {
    onAcknowledged = resolve;
  });
  const answered = claim.pursue(request, onAcknowledged);
  await Promise.race([{ sent: undefined, acknowledged, answered }[sale.reversesOnce], answered]);
  if (reversals.length > 0 && !claim.answer) line.count("claims reversed before their answer");
  if (reversals.length > 1) line.count("claims with racing reversals");
  await Promise.all([answered, ...reversals.map((reversal) => reverse(sale, reversal))]);
  // After the reversals, when the adjudicator would gladly pay the same claim again.
  await claim.resendNeedlessly(request);
  return { sale, claim, reversals };
}

async function reverse(sale: Sale, reversal: Conversation): Promise<void> {
  const request = reversalRequest(sale, reversal.headerId);
  await reversal.pursue(request);
  await reversal.resendNeedlessly(request);
}
