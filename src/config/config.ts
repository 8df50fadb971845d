import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { eventKey, type MessageEvent } from "../fhir/message.js";
import { ProfileError, Profiles } from "../fhir/profiles/profiles.js";
import { isLowerable } from "../fhir/validation/validate.js";
import { OperationalError } from "../log.js";
import { NETWORKS, type NetworkSettings } from "../networks/index.js";
import type { RuleSettings } from "../networks/network.js";
import { isPharmacyKind } from "../networks/pharmacy/events.js";
import { standardEvents } from "../networks/pharmacy/network.js";
import { RESERVED_KINDS } from "../queue/topology.js";
import { CONFIG_SCHEMA, type Config, NETWORKS_SCHEMA, PARAMETER_NAMES } from "./schema.js";
import { securityMistakes } from "./security.js";
import { readBytes } from "./text-file.js";
import { type Mistake, withDefaults, YamlFile } from "./yaml-file.js";

export const CONFIG_FILE = "claimwire.yaml";
const DEFAULT_RATE_LIMIT = 30_000;

export function examplePath(name: string): string {
  return fileURLToPath(new URL(`../../examples/${name}`, import.meta.url));
}

/** A configuration with the profiles that it names loaded. */
export type LoadedConfig = Omit<Config, "profiles"> & NetworkSettings;

/** Reads and checks a configuration. In the sandbox, the file adds to the sandbox's own. */
export function loadConfig({ config: path, sandbox }: { config?: string; sandbox?: boolean }): LoadedConfig {
  if (!sandbox && !path && !existsSync(CONFIG_FILE)) {
    throw new OperationalError(
      `There is no ${CONFIG_FILE} here. Write one with claimwire init, name one with --config, or add --sandbox.`,
    );
  }
  const sandboxFile = examplePath(CONFIG_FILE);
  const file = new YamlFile<Config>(path ?? (sandbox ? sandboxFile : CONFIG_FILE), CONFIG_SCHEMA);
  const config = file.content;
  if (sandbox && path !== undefined) {
    const { receivers, defaultReceiver } = new YamlFile<Config>(sandboxFile, CONFIG_SCHEMA).content;
    config.receivers = { ...receivers, ...config.receivers };
    config.defaultReceiver ??= defaultReceiver;
  }
  const networks = config.networks ?? (sandbox ? everyNetwork() : {});
  const profiles = loadProfiles(config.profiles.map((profile) => file.locate(profile)));
  file.refuse([
    ...receiverMistakes(config),
    ...eventMistakes(config),
    ...ruleMistakes(config, profiles),
    ...securityMistakes(config, Object.keys(config.receivers)),
  ]);
  if (!sandbox) config.rateLimits.default ??= DEFAULT_RATE_LIMIT;
  const { tls } = config;
  for (const key of ["certFile", "keyFile", "clientCaFile"] as const)
    if (tls?.[key]) tls[key] = file.locate(tls[key]);
  return {
    ...config,
    profiles,
    isSandbox: Boolean(sandbox),
    networks,
    readFile: (named) => readBytes(file.locate(named)),
  };
}

function everyNetwork(): NetworkSettings["networks"] {
  return withDefaults(NETWORKS_SCHEMA, Object.fromEntries(Object.keys(NETWORKS).map((name) => [name, {}])));
}

export function loadProfiles(paths: string[]): Profiles {
  try {
    return Profiles.load(paths);
  } catch (error) {
    throw error instanceof ProfileError ? new OperationalError(error.message) : error;
  }
}

/** Each route's own validation settings, with their key. */
export function ruleSettings({
  receivers,
  events,
  networks = {},
}: Pick<Config, "receivers" | "events" | "networks">): [Mistake["key"], RuleSettings][] {
  return [
    ...Object.entries(receivers).map(([name, { pharmacy }]): [string[], RuleSettings] => [
      ["receivers", name, "pharmacy"],
      pharmacy,
    ]),
    ...Object.entries(networks).map(([name, own]): [string[], RuleSettings] => [["networks", name], own]),
    ...events.map((event, at): [Mistake["key"], RuleSettings] => [["events", at], event]),
  ];
}

function* ruleMistakes(config: Config, loaded: Profiles): Iterable<Mistake> {
  for (const [key, { profiles, warnings }] of ruleSettings(config)) {
    for (const url of profiles.filter((url) => !loaded.has(url))) {
      yield {
        key: [...key, "profiles"],
        message: `has ${url}, which is not loaded. Add its file to the top-level profiles.`,
      };
    }
    for (const rule of warnings.filter((name) => !isLowerable(name) && !loaded.hasRule(name))) {
      yield {
        key: [...key, "warnings"],
        message: `has ${rule}, which is no rule that can be lowered. Use the name that the refusal gave.`,
      };
    }
  }
}

function* receiverMistakes({ receivers, defaultReceiver }: Config): Iterable<Mistake> {
  const names = Object.keys(receivers);
  if (names.length === 0)
    yield { key: ["receivers"], message: "is empty. Add one; claimwire init writes an example." };
  if (defaultReceiver !== undefined && !names.includes(defaultReceiver)) {
    yield { key: ["defaultReceiver"], message: `must be one of: ${names.join(", ")}.` };
  }
  const owners = new Map<string, string>();
  for (const [name, { identifiers, pharmacy }] of Object.entries(receivers)) {
    const key = ["receivers", name];
    if (identifiers.length === 0 && name !== defaultReceiver) {
      yield {
        key: [...key, "identifiers"],
        message: "is missing, so no message can reach this receiver. Give its IIN.",
      };
    }
    for (const identifier of identifiers) {
      const owner = owners.get(identifier) ?? name;
      if (owner !== name)
        yield {
          key: [...key, "identifiers"],
          message: `has ${identifier}, as ${owner} has. Give it to one.`,
        };
      owners.set(identifier, owner);
    }
    const wireNames = PARAMETER_NAMES.map((parameter) => pharmacy.parameterNames?.[parameter] ?? parameter);
    const twice = wireNames.find((wireName, at) => wireNames.indexOf(wireName) !== at);
    if (twice)
      yield {
        key: [...key, "pharmacy", "parameterNames"],
        message: `gives two parameters the name ${twice}.`,
      };
  }
}

function* eventMistakes({ events }: Config): Iterable<Mistake> {
  const routed = new Set(standardEvents().map(({ event }) => event));
  const isOneEvent = ({ eventCoding, eventUri }: MessageEvent) => !eventCoding !== !eventUri;
  const oneEvent = "must have either eventCoding or eventUri.";
  for (const [at, event] of events.entries()) {
    const key = ["events", at];
    if (!isOneEvent(event)) yield { key, message: oneEvent };
    else if (routed.has(eventKey(event)))
      yield { key, message: "is an event that is already routed. Remove it." };
    routed.add(eventKey(event));
    if (event.response && !isOneEvent(event.response)) yield { key: [...key, "response"], message: oneEvent };
    if (RESERVED_KINDS.includes(event.kind)) {
      yield {
        key: [...key, "kind"],
        message: `must not be ${RESERVED_KINDS.join(" or ")}: those queues are the broker's.`,
      };
    }
    if (
      isPharmacyKind(event.kind) &&
      (event.query || event.referenceFallback || event.warnings.length + event.profiles.length > 0)
    ) {
      yield { key, message: `is read as a pharmacy ${event.kind}, so it takes only kind and response.` };
    }
  }
}
