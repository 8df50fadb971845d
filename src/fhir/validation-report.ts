import type { OperationOutcome } from "fhir/r4.js";
import type { Decoded } from "./codec.js";
import type { Profiles } from "./profiles/profiles.js";
import { type Issue, operationOutcome } from "./refusal.js";
import { type ValidationOptions, validate } from "./validation/validate.js";

const MAX_ISSUES = 100;

/** Every fault of a resource and of the XML that it came in. */
export function faultsOf(
  { value, issues }: Pick<Decoded, "value" | "issues">,
  options: ValidationOptions,
): Issue[] {
  return [...issues, ...validate(value, { ...options, maxIssues: MAX_ISSUES })].slice(0, MAX_ISSUES);
}

/** The verdict of both `claimwire validate` and `$validate`. */
export function judge(resource: Decoded, profiles: Profiles, against: string[]): Issue[] {
  return faultsOf(resource, { profiles, against, declaredProfiles: true });
}

export function validationOutcome(issues: readonly Issue[]): OperationOutcome {
  if (issues.length > 0) return operationOutcome(issues);
  return {
    resourceType: "OperationOutcome",
    issue: [{ severity: "information", code: "informational", details: { text: "Valid." } }],
  };
}
