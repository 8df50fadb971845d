import type { MessageDefinition } from "fhir/r4.js";
import type { Route } from "../broker/route.js";

/** A path of a network's own, beside `$process-message`. */
export interface OperationPath {
  /** The resource type that the operation is invoked on, if any. */
  resource?: "Claim";
  name: string;
  /** The URL of its OperationDefinition. */
  definition: string;
  kinds: string[];
}

export interface Network {
  routes: Route[];
  paths: OperationPath[];
  /** Definitions that follow from the configuration, and so are in no file. */
  definitions?: MessageDefinition[];
}

/** How the configuration tightens and loosens a route's validation. */
export interface RuleSettings {
  /** The canonical URLs of profiles that requests must meet. */
  profiles: string[];
  /** The names of rules that are lowered to warnings. */
  warnings: string[];
}
