import type { Meta } from "fhir/r4.js";

export const CODE_SYSTEMS = "http://nphies.sa/terminology/CodeSystem";
export const EVENT_SYSTEM = `${CODE_SYSTEMS}/ksa-message-events`;
export const LICENSES = "http://nphies.sa/license";
export const STRUCTURES = "http://nphies.sa/fhir/ksa/nphies-fs/StructureDefinition";

/** The requests that go to the payer's workers. */
export const WORKER_EVENTS = {
  "eligibility-request": { kind: "eligibility", answer: "eligibility-response" },
  "priorauth-request": { kind: "preauthorization", answer: "priorauth-response" },
  "claim-request": { kind: "claim", answer: "claim-response" },
  "status-check": { kind: "status", answer: "status-response" },
  "cancel-request": { kind: "cancellation", answer: "cancel-response" },
  communication: { kind: "documents", answer: "acknowledgement" },
} as const;

/** What a payer sends of its own accord, with the type of each one's focus. */
export const PAYER_EVENTS = {
  "communication-request": "CommunicationRequest",
  "payment-reconciliation": "PaymentReconciliation",
  "advanced-authorization": "ClaimResponse",
} as const;

/** A payer's late answers, with the request that each one is for. */
export const DEFERRED_EVENTS = {
  "claim-response": "claim-request",
  "priorauth-response": "priorauth-request",
} as const;

const ANSWERS = new Map<string | undefined, string>([
  ...Object.entries(WORKER_EVENTS).map(([event, { answer }]) => [event, answer] as const),
  ["batch-request", "batch-response"],
  ["poll-request", "poll-response"],
]);

export function answerTo(event: string | undefined): string {
  return ANSWERS.get(event) ?? "acknowledgement";
}

/** As `eventKey` writes it. */
export function keyOfEvent(event: string): string {
  return `${EVENT_SYSTEM}|${event}`;
}

export function profiled(name: string, meta?: Meta): Meta {
  return { ...meta, profile: meta?.profile ?? [`${STRUCTURES}/${name}|1.0.0`] };
}

export function tagged(code: "nphies-generated" | "queued-messages"): Meta {
  return { tag: [{ system: `${CODE_SYSTEMS}/meta-tags`, code }] };
}
