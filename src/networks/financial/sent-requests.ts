import type { Identifier } from "fhir/r4.js";
import { validate as isUuid } from "uuid";
import type { Caller } from "../../broker/caller.js";
import { fingerprintOf } from "../../broker/identity.js";
import { MessageContent } from "../../fhir/focus.js";
import type { Message } from "../../fhir/message.js";
import { BundleIndex, type Located, referencesIn } from "../../fhir/references.js";
import { CANONICAL_BASE, Refusal } from "../../fhir/refusal.js";
import type { Sent } from "./edge.js";
import type { KeptType } from "./kept.js";
import type { RequestResource } from "./kept-resources.js";
import { address, addressByFocus, wrap, wrappedEvent } from "./wrap.js";

const MAX_REQUESTS = 100;

/** One of the requests in what was posted. */
export interface SentRequest {
  resource: RequestResource;
  path: string;
  kind: "claim" | "preauthorization" | "eligibility";
  /** The entries that go to its receiver, with their places among those that were sent. */
  entries: (Sent["entries"][number] & { at: number })[];
}

/**
 * A request that another refers to, such as a prior claim, is background and is not submitted. Where there are
 * several, each takes only what it refers to, so that no receiver is shown another's patients.
 */
export function requestsIn(sent: Sent, type: KeptType): [SentRequest, ...SentRequest[]] {
  const index = new BundleIndex({ resourceType: "Bundle", type: "collection", entry: sent.entries }, true);
  const all = index.resources.filter(
    (found): found is Located<RequestResource> => found.resource.resourceType === type,
  );
  if (all.length > MAX_REQUESTS)
    throw Refusal.of(
      "too-many-entries",
      `Send at most ${MAX_REQUESTS} of ${type} in a Bundle.`,
      "Bundle.entry",
    );
  const reaching = all.map((request) => ({ ...request, reached: reachedFrom(request, index) }));
  const requests = reaching.filter(
    ({ entry }) => !reaching.some((other) => other.entry !== entry && other.reached.has(entry)),
  );
  const [first, ...rest] = requests.map(
    ({ resource, path, reached }): SentRequest => ({
      resource,
      path: sent.resource === resource ? type : path,
      kind:
        resource.resourceType !== "Claim"
          ? "eligibility"
          : resource.use === "claim"
            ? "claim"
            : "preauthorization",
      entries: sent.entries.flatMap((entry, at) =>
        entry.resource && (requests.length === 1 || reached.has(at)) ? { ...entry, at } : [],
      ),
    }),
  );
  if (!first)
    throw Refusal.of(
      "missing-element",
      `Add the ${type} to submit, which no other may refer to.`,
      "Bundle.entry",
    );
  return [first, ...rest];
}

function reachedFrom(start: Located, index: BundleIndex, prefix = ""): Set<number> {
  const reached = new Map([[start.entry, start]]);
  for (const { resource, entry, path } of reached.values()) {
    for (const { reference } of referencesIn(resource, path)) {
      const target = reference.startsWith(prefix) && index.resolve(reference, entry);
      if (target && !reached.has(target.entry)) reached.set(target.entry, target);
    }
  }
  return new Set(reached.keys());
}

/** The request as a message from its provider to its insurer. */
export function messageOf(request: SentRequest, network: string, caller: Caller): Message {
  const { resource, entries, kind } = request;
  const message = wrap({ event: wrappedEvent(network, kind), entries, focus: resource });
  addressByFocus(
    message,
    caller,
    resource.provider ?? { identifier: { value: soleSenderOf(caller) } },
    resource.insurer,
  );
  // An insurer that is named only by reference must not be taken for the default receiver.
  if (!message.header.destination) address(message, senderOfWrapped(message), resource.insurer?.reference);
  message.bundle.identifier = businessIdOf(request, message);
  return message;
}

export function senderOfWrapped({ header }: Message): string {
  return header.sender?.identifier?.value ?? "";
}

/** Whom a caller stands for when a request names no provider. */
export function soleSenderOf({ senders, name }: Caller): string | undefined {
  if (senders === "any") return name;
  return senders.size === 1 ? [...senders][0] : undefined;
}

/** A Claim without an identifier is known by its content, so that a resend is still not paid again. */
export function businessIdOf(
  { resource, kind }: Pick<SentRequest, "resource" | "kind">,
  message: Message,
): Identifier | undefined {
  const { system, value } = resource.identifier?.find((identifier) => identifier.value) ?? {};
  if (value && kind === "claim") return { system, value };
  // A provider may use one number for the eligibility check, the authorisation and the claim of a visit.
  const purpose = resource.resourceType === "Claim" ? resource.use : kind;
  if (value)
    return { system: `${CANONICAL_BASE}/NamingSystem/${purpose}`, value: `${system ?? ""}|${value}` };
  if (kind === "eligibility") return undefined;
  return {
    system: `${CANONICAL_BASE}/NamingSystem/content`,
    value: fingerprintOf(claimAlone(message)).toString("hex"),
  };
}

/**
 * The Claim without the Bundle, the network and the UUID that it came with. What it refers to by a UUID stays,
 * since only that tells one patient's claim from another's.
 */
function claimAlone(message: Message): Message {
  const claim = new MessageContent(message).focus("Claim");
  const reached = reachedFrom(claim, new BundleIndex(message.bundle, true), "urn:uuid:");
  const companions = message.bundle.entry?.filter((_, at) => at !== claim.entry && reached.has(at)) ?? [];
  const focus = isUuid(claim.resource.id) ? { ...claim.resource, id: undefined } : claim.resource;
  const ownUrl = message.bundle.entry?.[claim.entry]?.fullUrl;
  const fullUrl = ownUrl?.startsWith("urn:uuid:") ? ownUrl : undefined;
  return wrap({
    event: wrappedEvent("any", "claim"),
    entries: [{ fullUrl, resource: focus }, ...companions],
    focus,
  });
}
