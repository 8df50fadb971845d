import crypto from "node:crypto";
import { stringify as formatUuid } from "uuid";
import type { Message } from "../fhir/message.js";

// Keys and fingerprints are stored, so how they are made never changes.

/** A message's ids, each scoped to its sender. */
export interface MessageKeys {
  header: string;
  bundleId?: string;
  identifier?: string;
  /** In the place of `identifier`. Each of them binds as that does. */
  business?: string[];
}

export function keysOf(
  sender: string,
  { bundle, headerId }: Message,
  businessIds: string[] = [],
): MessageKeys {
  const { id, identifier } = bundle;
  const keys: MessageKeys = {
    header: headerKeyOf(sender, headerId),
    bundleId: id ? keyOf(sender, "Bundle.id", id) : undefined,
  };
  if (businessIds.length > 0)
    keys.business = [...new Set(businessIds)].map((each) => keyOf(sender, "business", each));
  else if (identifier?.value)
    keys.identifier = keyOf(sender, "Bundle.identifier", identifier.system ?? "", identifier.value);
  return keys;
}

export function headerKeyOf(sender: string, headerId: string): string {
  return keyOf(sender, "MessageHeader.id", headerId);
}

/** `hash` makes no object that the collector must finalise, but only Node.js 20.12 and later have it. */
function sha256(text: string): Buffer {
  return crypto.hash?.("sha256", text, "buffer") ?? crypto.createHash("sha256").update(text).digest();
}

function keyOf(...parts: string[]): string {
  const hash = sha256(JSON.stringify(parts));
  // The version and variant bits of a custom UUID.
  hash.writeUInt8((hash.readUInt8(6) & 0x0f) | 0x80, 6);
  hash.writeUInt8((hash.readUInt8(8) & 0x3f) | 0x80, 8);
  return formatUuid(hash);
}

/**
 * A hash of what a message says, apart from its ids, timestamp and layout. An entry's UUID is an id too:
 * software that builds the message again for a resend may draw new ones.
 */
export function fingerprintOf({ bundle, header }: Message): Buffer {
  const entries = bundle.entry ?? [];
  const positions = new Map<string, string>();
  for (const [at, { fullUrl }] of entries.entries()) {
    if (fullUrl?.startsWith("urn:uuid:")) positions.set(fullUrl, `@${at}`);
  }
  const entry = entries.map((each) => {
    const { fullUrl, resource } = each;
    if (resource === header) return { ...each, fullUrl: undefined, resource: { ...header, id: undefined } };
    const hasOwnId = fullUrl !== `urn:uuid:${resource?.id}`;
    return hasOwnId ? each : { ...each, resource: { ...resource, id: undefined } };
  });
  const meta = Object.assign({}, bundle.meta, { lastUpdated: undefined });
  const content = { ...bundle, id: undefined, identifier: undefined, timestamp: undefined, meta, entry };
  return sha256(canonical(content, positions));
}

function canonical(value: unknown, positions: Map<string, string>): string {
  if (typeof value === "string")
    return (value.startsWith("urn:uuid:") && positions.get(value)) || `"${value.length}:${value}`;
  if (typeof value !== "object" || value === null) return `${value};`;
  let text = "";
  if (Array.isArray(value)) {
    for (const item of value) text += canonical(item, positions);
    return `[${text}]`;
  }
  const members = value as Record<string, unknown>;
  for (const key of sortedKeysOf(members)) {
    if (members[key] !== undefined) text += `,${key}=${canonical(members[key], positions)}`;
  }
  return `{${text}}`;
}

/** For the few keys of an element, sorting by insertion takes a fraction of the time of `sort`. */
function sortedKeysOf(object: object): string[] {
  const keys = Object.keys(object);
  if (keys.length > 32) return keys.sort();
  for (let next = 1; next < keys.length; next++) {
    const key = keys[next] ?? "";
    let at = next;
    for (; at > 0 && (keys[at - 1] ?? "") > key; at--) keys[at] = keys[at - 1] ?? "";
    keys[at] = key;
  }
  return keys;
}
