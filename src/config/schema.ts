import type { OperationDefinitionParameter } from "fhir/r4.js";
import type { Receiver } from "../broker/route.js";
import type { EventSettings } from "../networks/configured.js";
import { OPERATIONS } from "../networks/pharmacy/events.js";
import { IDENTIFIER_SYSTEMS } from "../networks/pharmacy/mapping.js";
import type { PharmacySettings } from "../networks/pharmacy/network.js";
import { currency, flag, list, name, named, seconds, text, uri, whole } from "./values.js";
import { section } from "./yaml-file.js";

export interface ReceiverSettings extends Omit<Receiver, "name"> {
  builtInReports: boolean;
  pharmacy: PharmacySettings;
}

export interface Config {
  host: string;
  port: number;
  publicUrl?: string;
  replyTimeoutSeconds: number;
  workTimeoutSeconds: number;
  maxAttempts: number;
  retryDelaySeconds: number;
  receivers: Record<string, ReceiverSettings>;
  defaultReceiver?: string;
  events: EventSettings[];
}

const namesIn = (parameters: OperationDefinitionParameter[] = []): string[] =>
  parameters.flatMap(({ name, part }) => [name, ...namesIn(part)]);

export const PARAMETER_NAMES = [
  ...new Set(Object.values(OPERATIONS).flatMap(({ parameter }) => namesIn(parameter))),
];

const pharmacy = section({
  strict: flag(false),
  parameterNames: section(
    Object.fromEntries(PARAMETER_NAMES.map((key) => [key, text("the name on the wire")])),
  ),
  identifierSystems: section(
    Object.fromEntries([...Object.keys(IDENTIFIER_SYSTEMS), "pharmacy"].map((key) => [key, uri])),
  ),
});

const receiver = section(
  {
    identifiers: list(text("an identifier that senders address the receiver by, such as its IIN"), []),
    timeZone: {
      type: "string",
      format: "time-zone",
      description: "an IANA time zone, such as America/Toronto",
    },
    currency,
    reversalWindowDays: whole(0, 36_500, 90),
    builtInReports: flag(true),
    pharmacy: { ...pharmacy, default: {} },
  },
  ["timeZone", "currency"],
);

const event = {
  eventCoding: section({ system: uri, code: text("the event's code") }, ["code"]),
  eventUri: uri,
};

const routedEvent = section(
  {
    ...event,
    kind: name,
    response: section(event),
    query: flag(false),
    warnings: list(text("the name of a validation rule"), []),
    referenceFallback: flag(false),
  },
  ["kind"],
);

export const CONFIG_SCHEMA = section({
  host: { ...text("a host name or address"), default: "127.0.0.1" },
  port: whole(0, 65_535, 8080),
  publicUrl: { type: "string", pattern: "^https?://[!-~]+$", description: "an http or https URL" },
  replyTimeoutSeconds: seconds(30),
  workTimeoutSeconds: seconds(30),
  maxAttempts: whole(1, 100, 5),
  retryDelaySeconds: seconds(0.5),
  receivers: named(name, receiver),
  defaultReceiver: name,
  events: list(routedEvent, []),
});
