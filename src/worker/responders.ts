import type { Bundle, FhirResource } from "fhir/r4.js";
import { validate as isUuid } from "uuid";
import {
  eventOfKey,
  identified,
  type Message,
  type MessageEvent,
  type ResponseContent,
  writeResponse,
} from "../fhir/message.js";
import { OperationalError } from "../log.js";
import { readClaim } from "../networks/pharmacy/claim.js";
import { writeClaimResponse } from "../networks/pharmacy/claim-decision.js";
import { writeDetailsAnswer } from "../networks/pharmacy/details.js";
import { PHARMACY_KINDS, writePharmacyResponse } from "../networks/pharmacy/events.js";
import type { Conventions } from "../networks/pharmacy/mapping.js";
import { readQuery } from "../networks/pharmacy/query.js";
import { readReversalRequest, writeReversalAnswer } from "../networks/pharmacy/reversal.js";
import { writeTotalsAnswer } from "../networks/pharmacy/totals.js";
import type { RequestHeaders } from "../queue/headers.js";
import { checkDecision } from "./decisions.js";
import type { Context, Handler, Handlers } from "./handlers.js";

/** Parses a request, has a handler decide it, and builds the response. */
export type Responder = (request: Message, headers: RequestHeaders, context: Context) => Promise<Bundle>;

interface Form<Request, Decision> {
  read(message: Message, conventions: Conventions, headers: RequestHeaders): Request;
  write(
    request: Request,
    decision: Decision & { referenceNumber: string },
    conventions: Conventions,
    message: Message,
  ): ResponseContent;
}

/** A responder for each kind that has a handler. */
export function respondersOf(handlers: Handlers): Map<string, Responder> {
  const responders = new Map<string, Responder>();
  function add<Request, Decision extends { status: string; referenceNumber?: string }>(
    kind: string,
    handler: Handler<Request, Decision> | undefined,
    form: Form<Request, Decision>,
  ): void {
    if (!handler) return;
    responders.set(kind, async (message, headers, context) => {
      const { currency, timeZone, mapping = "{}" } = headers;
      const conventions: Conventions = { ...JSON.parse(mapping), currency, timeZone };
      const request = form.read(message, conventions, headers);
      const decision = await handler.call(handlers, request, context);
      checkDecision(kind, decision);
      const referenceNumber = decision.referenceNumber ?? headers.referenceNumber;
      const content = form.write(request, { ...decision, referenceNumber }, conventions, message);
      return writePharmacyResponse(message, responseEventOf(message, headers), content);
    });
  }

  add("claim", handlers.claim, {
    read: readClaim,
    write: (claim, decision, conventions, message) =>
      writeClaimResponse(message, claim, decision, conventions),
  });
  add("reversal", handlers.reversal, {
    read: (message, conventions, { claimCorrelationId = "", claimReferenceNumber }) => ({
      ...readReversalRequest(message, conventions),
      claimExchangeId: claimCorrelationId,
      claimReferenceNumber,
    }),
    write: (reversal, decision, conventions) => ({
      focus: [writeReversalAnswer(reversal, decision, conventions)],
    }),
  });
  add("totals", handlers.totals, {
    read: (message, conventions) => readQuery(message, "totals", conventions),
    write: (query, decision, conventions) => ({ focus: [writeTotalsAnswer(query, decision, conventions)] }),
  });
  add("details", handlers.details, {
    read: (message, conventions) => readQuery(message, "details", conventions),
    write: (query, decision, conventions) => ({ focus: [writeDetailsAnswer(query, decision, conventions)] }),
  });
  for (const [kind, handler] of Object.entries(handlers.messages ?? {})) {
    responders.set(kind, async (message, headers, context) => {
      const { event, code, focus, supporting } = (await handler(message.bundle, context)) ?? {};
      const content = { code, focus: focus?.map(withUuid), supporting: supporting?.map(withUuid) };
      return writeResponse(message, event ?? responseEventOf(message, headers), content);
    });
  }
  if (responders.size > 0) return responders;
  throw new OperationalError(
    `There is no handler. Give one or more of: ${PHARMACY_KINDS.join(", ")}, messages.`,
  );
}

function responseEventOf(
  { header: { eventCoding, eventUri } }: Message,
  { responseEvent }: RequestHeaders,
): MessageEvent {
  return responseEvent ? eventOfKey(responseEvent) : { eventCoding, eventUri };
}

function withUuid(resource: FhirResource): FhirResource {
  return isUuid(resource.id) ? resource : identified({ ...resource });
}
