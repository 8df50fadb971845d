import { OperationalError } from "../log.js";
import type { Database } from "../store/database.js";
import { migrate } from "../store/migrate.js";
import type { Handlers } from "../worker/index.js";
import { Books } from "./books.js";
import type { Plan } from "./plan.js";
import { decideClaim } from "./rules.js";
import { adjudicatorSchema } from "./schema.js";

/** The reference adjudicator: handlers like any user's, which decide by a plan. */
export async function adjudicatorHandlers(plan: Plan, database: Database): Promise<Handlers> {
  await migrate(database, adjudicatorSchema);
  const books = new Books(database, plan.receiver);
  return {
    claim(claim, { exchangeId }) {
      if (claim.currency !== plan.currency) {
        throw new OperationalError(
          `The plan is in ${plan.currency}, but its receiver takes ${claim.currency}`,
        );
      }
      return books.claim(exchangeId, claim, (history) => decideClaim(claim, plan, history));
    },
    reversal: ({ claimExchangeId }, { exchangeId }) => books.reversal(exchangeId, claimExchangeId),
  };
}
