import { applyProfiles, type ProfileOptions } from "../profiles/apply.js";
import type { Issue } from "../refusal.js";
import { Findings } from "./findings.js";
import { Walk } from "./walk.js";

export { isLowerable, isRule } from "./rules.js";

export const MAX_ISSUES = 100;

export interface ValidationOptions extends ProfileOptions {
  /** Rules to report as warnings. One that is not `isLowerable` stays an error. */
  warnings?: ReadonlySet<string>;
  /**
   * FHIR lets extensions stand in for a primitive's value, which its TypeScript types do not foresee. This
   * refuses that where the types promise a value: in a required element, and in the items of a list.
   */
  requireValues?: boolean;
  /** Errors come first, so warnings never crowd one out. */
  maxIssues?: number;
}

/** Holds any JSON value to FHIR R4 and to profiles. It is valid if none of the issues is an error. */
export function validate(resource: unknown, options: ValidationOptions = {}): Issue[] {
  const { warnings, referenceFallback = false, requireValues = false, maxIssues = MAX_ISSUES } = options;
  const findings = new Findings(Math.max(1, maxIssues), warnings);
  const walked = new Walk(findings, referenceFallback, requireValues).run(resource);
  if (!findings.full) applyProfiles(walked, options, findings);
  return findings.issues;
}
