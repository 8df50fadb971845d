import type { OperationOutcome } from "fhir/r4.js";
import { type Issue, isError, operationOutcome, type Refusal } from "../../fhir/refusal.js";

const ERROR_SYSTEM = "http://nphies.sa/error-codes";

/** The first that fits an issue is its code. */
const ERRORS: { code: string; fits(issue: Issue): boolean }[] = [
  { code: "ERR-005", fits: ({ code }) => code === "id-reused" },
  { code: "ERR-004", fits: ({ code, issueType }) => code === "missing-element" || issueType === "required" },
  {
    code: "ERR-003",
    fits: ({ issueType, expression = "" }) =>
      issueType === "code-invalid" || /\.(code|currency|status)$/.test(expression),
  },
  { code: "ERR-002", fits: ({ expression = "" }) => /\.coverage\b/.test(expression) },
  {
    code: "ERR-001",
    fits: ({ code, expression = "" }) =>
      code === "unknown-receiver" || /\.(identifier|patient)\b/.test(expression),
  },
];

/** An issue that none of the five codes fits keeps Claimwire's own code alone. */
export function outcomeOf({ issues }: Refusal): OperationOutcome {
  const issue = issues.flatMap((each) => {
    const code = isError(each) && ERRORS.find(({ fits }) => fits(each))?.code;
    return operationOutcome([each]).issue.map((plain) => ({
      ...plain,
      ...(code && {
        code: "processing" as const,
        details: {
          ...plain.details,
          coding: [{ system: ERROR_SYSTEM, code }, ...(plain.details?.coding ?? [])],
        },
      }),
      diagnostics: each.message,
    }));
  });
  return { resourceType: "OperationOutcome", issue };
}
