import { readdirSync, readFileSync } from "node:fs";
import type { FhirResource, OperationDefinition } from "fhir/r4.js";

const FOLDER = new URL("../../operation-definitions/", import.meta.url);

/** The conformance resources that are served and enforced. */
export const definitions: readonly FhirResource[] = readdirSync(FOLDER)
  .filter((name) => name.endsWith(".json"))
  .map((name) => JSON.parse(readFileSync(new URL(name, FOLDER), "utf8")));

export function operationDefinition(id: string): OperationDefinition & { url: string } {
  for (const found of definitions) {
    if (found.resourceType === "OperationDefinition" && found.id === id && found.url) {
      return { ...found, url: found.url };
    }
  }
  throw new Error(`operation-definitions/ has no OperationDefinition ${id}`);
}
