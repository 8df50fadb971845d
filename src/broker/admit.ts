import { HEADER_PATH, type Message } from "../fhir/message.js";
import { Refusal } from "../fhir/refusal.js";
import { inStep } from "../lockstep.js";
import type { Callback } from "../store/callbacks.js";
import type { Exchange } from "../store/exchange.js";
import type { Journal, KnownId, NewExchange } from "../store/journal.js";
import { type Duplicate, type IdName, judgeDuplicate } from "./duplicates.js";
import { newExchangeId } from "./exchange-ids.js";
import { fingerprintOf } from "./fingerprint.js";
import { keysOf, type MessageKeys } from "./identity.js";
import type { BrokerParts } from "./parts.js";
import type { Route } from "./route.js";
import type { Way } from "./routing.js";
import { authorise, callbackOf, readRequest, type Submission } from "./submission.js";

const MAX_RACES = 20;

const ELEMENTS: Record<IdName, { name: string; path: string }> = {
  header: { name: "MessageHeader.id", path: `${HEADER_PATH}.id` },
  bundleId: { name: "Bundle.id", path: "Bundle.id" },
  identifier: { name: "identifier", path: "Bundle.identifier" },
};

/** A message that began an exchange. */
interface Begun {
  exchange: Exchange;
  callback?: Callback;
}

/** A message that was taken before. */
export interface Resend {
  exchangeId: string;
  sender: string;
}

/** Checks a message and commits it, or finds the exchange that a resent one began. */
export async function admit(
  submission: Submission,
  way: Way,
  { store, callbackAddresses }: BrokerParts,
): Promise<Begun | Resend | Refusal> {
  const reading = await readRequest(submission, way);
  if (reading instanceof Refusal) return reading;
  const { sender, facts } = reading;
  authorise(submission, sender);

  const { message, json: body, received, traceparent, audit } = submission;
  const { kind, event } = way.route;
  const id = newExchangeId();
  const [receiver, headerId, requestId] = [way.receiver.name, message.headerId, audit.requestId ?? id];
  const request = {
    exchange: { id, sender, receiver, kind, event, headerId, facts, traceparent, requestId },
    audit,
    callback: callbackOf(submission, sender, callbackAddresses),
    body,
    original: received === body ? undefined : received,
  };
  await inStep();
  return commitOnce(store.journal, message, request, way.route);
}

async function commitOnce(
  journal: Journal,
  message: Message,
  request: NewExchange,
  route: Route,
): Promise<Begun | Resend | Refusal> {
  const { sender } = request.exchange;
  const keys = keysOf(sender, message, route.businessIds?.(message));
  const allKeys = listOf(keys);
  const fingerprint = fingerprintOf(message);
  let unclaimed = allKeys;

  // Most messages are new, so the insert comes first and the look-up only when it fails.
  for (let races = 0; races < MAX_RACES; races++) {
    const exchange = await journal.append({ request, keys: unclaimed, fingerprint });
    if (exchange) return { exchange, callback: request.callback };

    const known = await journal.known(allKeys);
    const duplicate = judgeKnown(known, keys, fingerprint, route.isQuery);
    if (duplicate.action === "refuse") {
      const { name, path } = ELEMENTS[duplicate.reused];
      const cure = `This ${name} was already used for another message. Resend that one unchanged, or give this one new ids.`;
      return Refusal.of("id-reused", cure, path);
    }
    const fresh = allKeys.filter((key) => !known.some((row) => row.key === key));
    if (duplicate.action === "process") unclaimed = fresh;
    else if (await journal.alias(fresh, duplicate.exchangeId))
      return { exchangeId: duplicate.exchangeId, sender };
  }
  throw Refusal.of("unavailable", "Other messages keep competing for this one's ids. Send it again.");
}

/** The exchange of this very message, which may be too broken to have a sender or a fingerprint. */
export async function findTaken(
  journal: Journal,
  submission: Submission,
  { route, receiver }: Way,
): Promise<Resend | undefined> {
  const { message } = submission;
  const sender = unlessBroken(() => route.readSender(message, receiver));
  if (typeof sender !== "string") return undefined;
  const keys = unlessBroken(() => keysOf(sender, message, route.businessIds?.(message)));
  if (!keys) return undefined;
  authorise(submission, sender);
  const known = await journal.known(listOf(keys));
  const fingerprint = known.length > 0 && unlessBroken(() => fingerprintOf(message));
  if (!fingerprint) return undefined;
  const duplicate = judgeKnown(known, keys, fingerprint, route.isQuery);
  return duplicate.action === "replay" ? { exchangeId: duplicate.exchangeId, sender } : undefined;
}

function unlessBroken<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

function listOf({ header, bundleId, identifier, business = [] }: MessageKeys): string[] {
  return [header, bundleId, identifier, ...business].filter((key) => key !== undefined);
}

function judgeKnown(known: KnownId[], keys: MessageKeys, fingerprint: Buffer, isQuery: boolean): Duplicate {
  const earlier = (...wanted: (string | undefined)[]) => {
    const row = known.find(({ key }) => wanted.includes(key));
    return row && { exchangeId: row.exchangeId, sameContent: row.fingerprint.equals(fingerprint) };
  };
  return judgeDuplicate(
    {
      header: earlier(keys.header),
      bundleId: earlier(keys.bundleId),
      identifier: earlier(keys.identifier, ...(keys.business ?? [])),
    },
    { isQuery, hasBundleId: keys.bundleId !== undefined },
  );
}
