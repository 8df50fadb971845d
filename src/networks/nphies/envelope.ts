import type { Bundle, BundleEntry, FhirResource, MessageHeader } from "fhir/r4.js";
import { v5 as uuid } from "uuid";
import { type Message, type ResponseContent, readMessage, writeResponse } from "../../fhir/message.js";
import { answerTo, EVENT_SYSTEM, profiled } from "./codes.js";
import { partyOf } from "./parties.js";

/** The same parts always give the same UUID. */
export function idFrom(...parts: unknown[]): string {
  return uuid(JSON.stringify(parts), uuid.URL);
}

export function entryOf(
  resource: FhirResource,
  id = resource.id,
): BundleEntry<FhirResource> & { fullUrl: string } {
  return { fullUrl: `urn:uuid:${id}`, resource };
}

export function writeMessage(
  id: string,
  at: Date,
  header: Omit<MessageHeader, "resourceType">,
  entries: BundleEntry<FhirResource>[],
): Bundle<FhirResource> {
  const first: MessageHeader = {
    ...header,
    resourceType: "MessageHeader",
    id: idFrom(id, "header"),
    meta: profiled("message-header", header.meta),
  };
  return {
    resourceType: "Bundle",
    id,
    meta: profiled("bundle"),
    type: "message",
    timestamp: at.toISOString(),
    entry: [entryOf(first), ...entries],
  };
}

/** Sends a response back the way that its request came. */
export function addressBack(header: MessageHeader, { header: sent }: Message): void {
  const endpoint = header.destination?.[0]?.endpoint ?? "urn:claimwire:sender";
  header.destination = [{ endpoint, receiver: partyOf(sent.sender) }];
  header.sender = partyOf(sent.destination?.[0]?.receiver);
}

export interface Answer extends Omit<ResponseContent, "supporting"> {
  /** Whole messages that travel inside this one. Without a `focus`, they are the focus. */
  enclosed?: ReturnType<typeof entryOf>[];
}

/** An answer of the broker's own. Its ids follow from what it says, so writing it again gives the same bytes. */
export function writeAnswer(request: Message, at: Date, answer: Answer = {}): Bundle<FhirResource> {
  const { focus = [], details, enclosed = [] } = answer;
  const resources = details ? [...focus, details] : focus;
  const said = [
    resources.map((resource) => ({ ...resource, id: undefined })),
    enclosed.map(({ fullUrl }) => fullUrl),
  ];
  const id = idFrom(partyOf(request.header.sender), request.headerId, at, said);
  for (const [position, resource] of resources.entries()) resource.id = idFrom(id, position);

  const eventCoding = { system: EVENT_SYSTEM, code: answerTo(request.header.eventCoding?.code) };
  const { header } = readMessage(writeResponse(request, { eventCoding }, answer));
  addressBack(header, request);
  if (enclosed.length > 0) header.focus ??= enclosed.map(({ fullUrl }) => ({ reference: fullUrl }));
  return writeMessage(id, at, header, [...resources.map((resource) => entryOf(resource)), ...enclosed]);
}
