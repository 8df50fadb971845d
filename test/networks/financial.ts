import { randomUUID } from "node:crypto";

/** A plain R4 Claim. */
export function medicalClaim({
  use = "claim",
  cents = [100_00],
  currency = "SAR",
  provider = "H1",
  identifier = randomUUID(),
  ...more
} = {}) {
  return {
    resourceType: "Claim",
    identifier: [{ system: "https://hospital.example.org/claims", value: identifier }],
    status: "active",
    type: { coding: [{ system: "http://terminology.hl7.org/CodeSystem/claim-type", code: "professional" }] },
    use,
    patient: { reference: "Patient/1" },
    created: "2026-11-16",
    provider: { identifier: { value: provider } },
    priority: { coding: [{ code: "normal" }] },
    insurance: [{ sequence: 1, focal: true, coverage: { reference: "Coverage/1" } }],
    item: cents.map((net, at) => ({
      sequence: at + 1,
      productOrService: { coding: [{ code: "VISIT" }] },
      net: { value: net / 100, currency },
    })),
    ...more,
  };
}

export function eligibilityRequest({ provider = "H1", ...more } = {}) {
  return {
    resourceType: "CoverageEligibilityRequest",
    status: "active",
    purpose: ["benefits"],
    patient: { reference: "Patient/1" },
    created: "2026-11-16",
    provider: { identifier: { value: provider } },
    insurer: { identifier: { value: "PAYER" } },
    ...more,
  };
}

export function task(code, identifier) {
  const coding = [{ system: "http://terminology.hl7.org/CodeSystem/financialtaskcode", code }];
  return {
    resourceType: "Task",
    status: "requested",
    intent: "order",
    code: { coding },
    focus: { identifier: { value: identifier } },
  };
}
