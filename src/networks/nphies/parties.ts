import type { MessageHeader, Reference } from "fhir/r4.js";
import { readKey } from "../../fhir/keys.js";
import { HEADER_PATH, type Message } from "../../fhir/message.js";
import { Refusal } from "../../fhir/refusal.js";
import { LICENSES } from "./codes.js";

/** A party as a header names it, as far as that is usable: an invalid message is answered too. */
export function partyOf(named: Reference | undefined): Reference | undefined {
  const { system, value } = named?.identifier ?? {};
  if (typeof value !== "string" || !/^\P{C}{1,200}$/u.test(value) || !value.trim()) return undefined;
  const isLicense = typeof system === "string" && system.startsWith(LICENSES) && !/\s/.test(system);
  return { type: "Organization", identifier: { system: isLicense ? system : undefined, value } };
}

export function licensed(role: "provider" | "payer", value: string): Reference {
  return { type: "Organization", identifier: { system: `${LICENSES}/${role}-license`, value } };
}

export function senderOf({ header }: Message): string {
  return licenseOf(header.sender, "sender");
}

export function addresseeOf({ header }: Message): string {
  return licenseOf(header.destination?.[0]?.receiver, "destination[0].receiver");
}

export function namesAddressee(header: MessageHeader): boolean {
  return partyOf(header.destination?.[0]?.receiver) !== undefined;
}

function licenseOf(named: Reference | undefined, element: string): string {
  const path = `${HEADER_PATH}.${element}.identifier.value`;
  const license = partyOf(named)?.identifier?.value;
  if (license) return readKey(license, path);
  throw Refusal.of("bad-request", "Name this party by its licence number, of at most 200 characters.", path);
}
