import { OperationalError } from "../log.js";
import type { Database } from "../store/database.js";
import { migrate } from "../store/migrate.js";
import type { Handlers } from "../worker/index.js";
import { Books } from "./books.js";
import {
  decideEligibility,
  decideMedicalClaim,
  decidePreauthorization,
  groupNameOf,
} from "./medical-rules.js";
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
    medicalClaim: (claim, { exchangeId }) => books.kept(exchangeId, () => decideMedicalClaim(claim, plan)),
    preauthorization: (claim, { exchangeId }) =>
      books.kept(exchangeId, () => decidePreauthorization(claim, plan)),
    async eligibility(request) {
      const member = { ...request.member, group: groupNameOf(request, plan) };
      return decideEligibility(
        request,
        plan,
        await books.used(member, request.serviceDate ?? new Date().toISOString().slice(0, 10)),
      );
    },
    // What can be cancelled has used no accumulator, and the plan reviews no documents.
    cancellation: () => ({ status: "accepted" }),
    documents() {},
    // A request for care has nothing to decide by a plan, so it is only acknowledged.
    messages: { intake: () => undefined },
  };
}
