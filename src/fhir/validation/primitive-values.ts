import { digitsOf } from "../json.js";
import { quote } from "../refusal.js";
import { checkCode, isListedCode } from "./bindings.js";
import type { JsonObject } from "./element.js";
import type { Findings, Place } from "./findings.js";
import type { Member } from "./members.js";

/** Spares most values the search for what is wrong with them. */
export function isSurelySound(text: string, { primitive, valueSet }: Member): boolean {
  return valueSet ? isListedCode(text, valueSet) : (primitive?.isUsual(text) ?? false);
}

/** Holds a primitive, as it was written, to the formats of its type and to its binding. */
export function checkPrimitive(text: string, member: Member, place: Place, findings: Findings): void {
  const { key, primitive, valueSet } = member;
  if (text === "") {
    findings.add("empty-string", place, `${key} is an empty string. Give it a value or leave it out.`);
    return;
  }
  for (const { rule, accepts, expected } of primitive?.formats ?? []) {
    if (!accepts(text)) findings.add(rule, place, `${key} is ${quote(text)}, and must be ${expected}.`);
  }
  if (valueSet) checkCode(text, valueSet, place, findings);
}

export function spellingOf(object: JsonObject, key: string, index: number | undefined): string {
  const held = object[key];
  return index !== undefined && Array.isArray(held) ? digitsOf(held, index) : digitsOf(object, key);
}
