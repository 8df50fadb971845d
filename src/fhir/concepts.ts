import type { CodeableConcept } from "fhir/r4.js";

export const TERMINOLOGY = "http://terminology.hl7.org/CodeSystem";
export const UCUM = "http://unitsofmeasure.org";

export function concept(system: string | undefined, code: string): CodeableConcept {
  return { coding: [{ system, code }] };
}

export function codesOf(concept: CodeableConcept | undefined): string[] {
  return (concept?.coding ?? []).map(({ code }) => code).filter((code) => code !== undefined);
}
