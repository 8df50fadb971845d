import { HEADER_PATH, type Message } from "../fhir/message.js";
import { Refusal } from "../fhir/refusal.js";
import type { Exchange } from "../store/exchange.js";
import type { Journal, KnownId, NewExchange } from "../store/journal.js";

import { type Duplicate, type IdName, judgeDuplicate } from "./duplicates.js";
import { fingerprintOf, keysOf, type MessageKeys } from "./identity.js";
import type { Route } from "./route.js";
import type { Way } from "./routing.js";
import { authorise, type Submission } from "./submission.js";

const MAX_RACES = 20;

const ELEMENTS: Record<IdName, { name: string; path: string }> = {
  header: { name: "MessageHeader.id", path: `${HEADER_PATH}.id` },
  bundleId: { name: "Bundle.id", path: "Bundle.id" },
  identifier: { name: "identifier", path: "Bundle.identifier" },
};

/** The exchange that a message belongs to, and that exchange itself if the message began it. */
export interface Admission {
  exchangeId: string;
  begun?: Exchange;
}

/** Commits a new message, or finds the exchange that a resent one began. */
export async function admit(
  journal: Journal,
  message: Message,
  request: NewExchange,
  route: Route,
): Promise<Admission | Refusal> {
  const keys = keysOf(request.exchange.sender, message, route.businessIds?.(message));
  const allKeys = listOf(keys);
  const fingerprint = fingerprintOf(message);
  let unclaimed = allKeys;

  // Most messages are new, so the insert comes first and the look-up only when it fails.
  for (let races = 0; races < MAX_RACES; races++) {
    const begun = await journal.append({ request, keys: unclaimed, fingerprint });
    if (begun) return { exchangeId: begun.id, begun };

    const known = await journal.known(allKeys);
    const duplicate = judgeKnown(known, keys, fingerprint, route.isQuery);
    if (duplicate.action === "refuse") {
      const { name, path } = ELEMENTS[duplicate.reused];
      const cure = `This ${name} was already used for another message. Resend that one unchanged, or give this one new ids.`;
      return Refusal.of("id-reused", cure, path);
    }
    const fresh = allKeys.filter((key) => !known.some((row) => row.key === key));
    if (duplicate.action === "process") unclaimed = fresh;
    else if (await journal.alias(fresh, duplicate.exchangeId)) return { exchangeId: duplicate.exchangeId };
  }
  throw Refusal.of("unavailable", "Other messages keep competing for this one's ids. Send it again.");
}

/** The exchange of this very message, which may be too broken to have a sender or a fingerprint. */
export async function findTaken(
  journal: Journal,
  submission: Submission,
  { route, receiver }: Way,
): Promise<{ exchangeId: string; sender: string } | undefined> {
  const { message } = submission;
  let sender: string;
  let keys: MessageKeys;
  let fingerprint: Buffer;
  try {
    sender = route.readSender(message, receiver);
    keys = keysOf(sender, message, route.businessIds?.(message));
    fingerprint = fingerprintOf(message);
  } catch {
    return undefined;
  }
  if (typeof sender !== "string") return undefined;
  authorise(submission, sender);
  const duplicate = judgeKnown(await journal.known(listOf(keys)), keys, fingerprint, route.isQuery);
  return duplicate.action === "replay" ? { exchangeId: duplicate.exchangeId, sender } : undefined;
}

function listOf(keys: MessageKeys): string[] {
  return Object.values(keys)
    .flat()
    .filter((key) => key !== undefined);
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
