import { daysBetween } from "../fhir/days.js";
import type { Candidate } from "../store/reversals.js";

export type ReversalRefusal = "no-claim" | "already-reversed" | "several-claims" | "too-old";

export type ReversalMatch =
  | { action: "forward"; claimId: string; claimReferenceNumber: string | null }
  | { action: "wait"; exchangeId: string }
  | { action: "refuse"; reason: ReversalRefusal };

export interface ReversalTerms {
  /** The day on which the reversal arrived. */
  day: string;
  windowDays: number;
  hasReferenceNumber: boolean;
}

/** Which of the fitting claims a reversal means, if that can be said yet. */
export function matchReversal(candidates: Candidate[], terms: ReversalTerms): ReversalMatch {
  const unanswered = candidates.filter(({ state }) => state === "unanswered");
  // A reference number that a paid claim has cannot be the one that an unanswered claim will get.
  const isSettled = terms.hasReferenceNumber && unanswered.length < candidates.length;
  if (unanswered[0] && !isSettled) return { action: "wait", exchangeId: unanswered[0].id };

  const live = candidates.filter((candidate) => candidate.state === "live");
  // Another reversal is with the adjudicator, and its answer decides whether that claim is still live.
  const rival = live.find(({ heldBy }) => heldBy)?.heldBy;
  if (rival) return { action: "wait", exchangeId: rival };

  const [claim, another] = live;
  if (another) return { action: "refuse", reason: "several-claims" };
  if (!claim) {
    const wasPaid = candidates.some(({ state }) => state === "reversed");
    return { action: "refuse", reason: wasPaid ? "already-reversed" : "no-claim" };
  }
  if (daysBetween(claim.day, terms.day) > terms.windowDays) return { action: "refuse", reason: "too-old" };
  return { action: "forward", claimId: claim.id, claimReferenceNumber: claim.referenceNumber };
}
