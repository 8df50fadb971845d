import { eventKey } from "../fhir/message.js";
import type { Profiles } from "../fhir/profiles/profiles.js";
import { configuredNetwork, definitionOf, type EventSettings } from "./configured.js";
import type { Network } from "./network.js";
import { isPharmacyKind } from "./pharmacy/events.js";
import { type PharmacySettings, pharmacyNetwork } from "./pharmacy/network.js";

export interface NetworkSettings {
  receivers: Record<string, { pharmacy: PharmacySettings }>;
  events: EventSettings[];
  profiles: Profiles;
}

export function networksOf({ receivers, events, profiles }: NetworkSettings): Network[] {
  const pharmacies = new Map(Object.entries(receivers).map(([name, { pharmacy }]) => [name, pharmacy]));
  // An event that is given a pharmacy kind is one more code for that transaction, and is read and booked as it.
  const furtherCodes = events.flatMap((settings) => {
    const { kind, response = settings } = settings;
    const codes = {
      event: eventKey(settings),
      responseEvent: eventKey(response),
      definition: definitionOf(settings).url,
    };
    return isPharmacyKind(kind) ? { kind, ...codes } : [];
  });
  const carried = configuredNetwork(
    events.filter(({ kind }) => !isPharmacyKind(kind)),
    profiles,
  );
  return [
    pharmacyNetwork(pharmacies, furtherCodes, profiles),
    { ...carried, definitions: events.map(definitionOf) },
  ];
}
