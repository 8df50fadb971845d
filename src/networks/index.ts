import { eventKey } from "../fhir/message.js";
import { configuredNetwork, definitionOf, type EventSettings } from "./configured.js";
import { fais } from "./fais/network.js";
import { followUps } from "./follow-ups/network.js";
import { gap } from "./gap/network.js";
import { hcx } from "./hcx/network.js";
import type { Network, NetworkContext, NetworkModule, RuleSettings } from "./network.js";
import { nphies } from "./nphies/network.js";
import { nphiesRest } from "./nphies-rest/network.js";
import { pas } from "./pas/network.js";
import { isPharmacyKind } from "./pharmacy/events.js";
import { type PharmacySettings, pharmacyNetwork } from "./pharmacy/network.js";
import { sha } from "./sha/network.js";

/** The networks that the configuration switches on, by their keys there. */
export const NETWORKS: Record<string, NetworkModule> = {
  followUps,
  nphies,
  fais,
  nphiesRest,
  sha,
  gap,
  hcx,
  pas,
};

export interface NetworkSettings extends NetworkContext {
  receivers: Record<string, { pharmacy: PharmacySettings }>;
  events: EventSettings[];
  networks: Record<string, RuleSettings>;
}

export function networksOf(settings: NetworkSettings): Network[] {
  const { receivers, events, profiles } = settings;
  const pharmacies = new Map(Object.entries(receivers).map(([name, { pharmacy }]) => [name, pharmacy]));
  // An event that is given a pharmacy kind is one more code for that transaction, and is read and booked as it.
  const furtherCodes = events.flatMap((event) => {
    const { kind, response = event } = event;
    const codes = {
      event: eventKey(event),
      responseEvent: eventKey(response),
      definition: definitionOf(event).url,
    };
    return isPharmacyKind(kind) ? { kind, ...codes } : [];
  });
  const carried = configuredNetwork(
    events.filter(({ kind }) => !isPharmacyKind(kind)),
    profiles,
  );
  return [
    pharmacyNetwork(pharmacies, furtherCodes, profiles),
    ...Object.entries(settings.networks).flatMap(
      ([name, own]) => NETWORKS[name]?.create(own, settings) ?? [],
    ),
    // Last, so that an event which the configuration routes goes its way, whatever a network would do with it.
    { ...carried, definitions: events.map(definitionOf) },
  ];
}
