import {
  type EligibilityDecision,
  type EligibilityRequest,
  type MedicalClaim,
  type MedicalClaimDecision,
  multiplyCents,
  type PreauthorizationDecision,
  parseCents,
} from "../worker/index.js";
import { type Group, isListed, type Plan } from "./plan.js";
import type { History } from "./rules.js";

type Asker = Pick<EligibilityRequest, "member" | "serviceDate">;

/** The member's own group if the plan knows both, else the default one. */
export function groupNameOf({ member }: Asker, plan: Plan): string | undefined {
  const own = plan.groups.get(member.group ?? "");
  return own && isListed(own, member) ? member.group : plan.medical.defaultGroup;
}

/** The group that covers the member on that day, or why none does. */
function coverOf(asker: Asker, plan: Plan): Group | string {
  const group = plan.groups.get(groupNameOf(asker, plan) ?? "");
  if (!group) return "The plan does not know this member.";
  return group.ends && (asker.serviceDate ?? "9999") > group.ends
    ? `The coverage ended on ${group.ends}.`
    : group;
}

export function decideMedicalClaim(claim: MedicalClaim, plan: Plan): MedicalClaimDecision {
  const cover = coverOf(claim, plan);
  if (typeof cover === "string") return { status: "rejected", notes: [cover] };
  const shareOf = (cents: number) => multiplyCents(cents, plan.medical.sharePercent, "0.01");
  // Each item gets what it adds to the share so far, so rounding cannot make the items differ from the whole.
  let soFarCents = 0;
  const items = claim.items.map(({ sequence, netCents = 0 }) => {
    const before = shareOf(soFarCents);
    soFarCents = Math.min(soFarCents + netCents, claim.totalCents);
    return { sequence, planPaysCents: shareOf(soFarCents) - before };
  });
  return { status: "accepted", planPaysCents: shareOf(claim.totalCents), items };
}

export function decidePreauthorization(claim: MedicalClaim, plan: Plan): PreauthorizationDecision {
  const cover = coverOf(claim, plan);
  if (typeof cover === "string") return { status: "denied", notes: [cover] };
  const { approveUpTo, denyAbove, sharePercent } = plan.medical;
  const exceeds = (limit: string) => claim.totalCents > multiplyCents(parseCents("1", claim.currency), limit);
  if (denyAbove !== undefined && exceeds(denyAbove))
    return { status: "denied", notes: ["The amount is above what the plan authorises."] };
  if (exceeds(approveUpTo)) return { status: "pended", notes: ["The amount needs a review."] };
  return { status: "approved", approvedCents: multiplyCents(claim.totalCents, sharePercent, "0.01") };
}

export function decideEligibility(
  request: EligibilityRequest,
  plan: Plan,
  used: Omit<History, "fills">,
): EligibilityDecision {
  const cover = coverOf(request, plan);
  if (typeof cover === "string") return { status: "inactive", notes: [cover] };
  const allowedCents = Number.isFinite(cover.maximumCents) ? cover.maximumCents : undefined;
  const benefits = [
    { type: "benefit", allowedCents, usedCents: used.paidCents },
    { type: "deductible", allowedCents: cover.deductibleCents, usedCents: used.deductibleUsedCents },
  ];
  return { status: "active", benefits };
}
