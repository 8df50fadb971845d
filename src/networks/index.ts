import { eventKey } from "../fhir/message.js";
import { configuredNetwork, definitionOf, type EventSettings } from "./configured.js";
import type { Network } from "./network.js";
import { isPharmacyKind } from "./pharmacy/events.js";
import { type PharmacySettings, pharmacyNetwork } from "./pharmacy/network.js";

export interface NetworkSettings {
  receivers: Record<string, { pharmacy: PharmacySettings }>;
  events: EventSettings[];
}

export function networksOf({ receivers, events }: NetworkSettings): Network[] {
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
  const carried = configuredNetwork(events.filter(({ kind }) => !isPharmacyKind(kind)));
  return [pharmacyNetwork(pharmacies, furtherCodes), { ...carried, definitions: events.map(definitionOf) }];
}
