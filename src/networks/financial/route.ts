import type { Mismatch } from "../../broker/match.js";
import type { FollowUp, Route } from "../../broker/route.js";
import { eventOfKey, identified, writeResponse } from "../../fhir/message.js";
import { operationOutcome } from "../../fhir/refusal.js";
import type { ValidationOptions } from "../../fhir/validation/validate.js";
import { referenceNumberOf } from "../../store/exchange.js";
import { senderOf } from "../configured.js";
import type { FinancialKind } from "./codes.js";
import { factsOf } from "./facts.js";
import { readMedicalClaim } from "./requests.js";
import { writeClaimRuling, writeEligibility, writeTask } from "./responses.js";
import { verdictOf } from "./verdicts.js";

const FOLLOWS: Partial<Record<FinancialKind, FollowUp>> = {
  cancellation: "cancels",
  status: "asks",
  documents: "supports",
};

const MISMATCHES: Record<Mismatch, string> = {
  "no-claim": "You have sent this receiver nothing that has this identifier.",
  "already-reversed": "It is cancelled already.",
  "several-claims": "Several claims have this identifier.",
  "too-old": "It was paid too long ago to be cancelled here.",
  declined: "It was not accepted, so there is nothing to cancel.",
};

const isTask = (kind: string) => kind === "cancellation" || kind === "status";

export interface FinancialEvent {
  kind: FinancialKind;
  /** Both as `eventKey` writes them. */
  event: string;
  responseEvent: string;
  validation?: ValidationOptions;
}

/** The route of a message in the plain forms of FHIR's financial module. A network overrides what it does otherwise. */
export function financialRoute({ kind, event, responseEvent, validation }: FinancialEvent): Route {
  const options = { referenceFallback: true, ...validation, requireValues: true };
  return {
    kind,
    event,
    responseEvent,
    isQuery: kind === "eligibility" || kind === "status",
    addressing: "or-sandbox",
    follows: FOLLOWS[kind],
    answersRefusal: () => false,
    validation: () => options,
    readSender: ({ header }) => senderOf(header),
    readRequest: (request, { currency }) => factsOf(kind, request, currency),
    readResponse: (response, exchange, receiver, recordedAt) =>
      verdictOf(kind, response, exchange, receiver, recordedAt),
    respond: (request, content) => writeResponse(request, eventOfKey(responseEvent), content),
    workerHeaders: () => ({ form: "financial" }),
    refuseFollowUp(reason, request, exchange, { timeZone }) {
      const message = MISMATCHES[reason];
      if (isTask(kind))
        return writeTask(request, {
          outcome: "failed",
          notes: [message],
          referenceNumber: referenceNumberOf(exchange),
          timeZone,
        });
      return { code: "fatal-error", details: identified(operationOutcome([{ code: "not-found", message }])) };
    },
    standIn: kind === "documents" ? undefined : writeStandIn,
  };
}

const writeStandIn: Route["standIn"] = (state, request, exchange, { timeZone, currency }) => {
  const stamp = {
    referenceNumber: referenceNumberOf(exchange),
    timeZone,
    adjudicatedAt: state === "queued" ? exchange.receivedAt : undefined,
  };
  if (isTask(exchange.kind)) return writeTask(request, { ...stamp, outcome: "in-progress" });
  if (exchange.kind === "eligibility") return writeEligibility(request, currency, stamp);
  const decision = state === "queued" ? "pended" : "cancelled";
  return writeClaimRuling(request, readMedicalClaim(request, currency), { ...stamp, decision });
};
