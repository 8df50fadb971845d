import type { ContactPoint, Patient, RelatedPerson } from "fhir/r4.js";
import { codesOf, TERMINOLOGY } from "../../fhir/concepts.js";
import type { Located } from "../../fhir/references.js";
import type { Issue } from "../../fhir/refusal.js";
import { businessRule, oneOf, required, valid } from "./faults.js";

export type Person = Patient | RelatedPerson;

export const DELEGATEE = "DELEGATEE";
const PARENTS = ["MTH", "FTH"];
const ROLE_SYSTEM = `${TERMINOLOGY}/v3-RoleCode`;
const NAM_SYSTEM = "https://ramq.gouv.qc.ca/id/nam";
/** As on the card, where it is printed in groups of four. */
const NAM = /^[A-Z]{4} ?\d{4} ?\d{4}$/i;
const LANGUAGES = ["fr", "fr-CA", "en", "en-CA"];

export const relationsOf = ({ relationship = [] }: RelatedPerson) => relationship.flatMap(codesOf);
export const isRepresentative = (person: RelatedPerson) => relationsOf(person).includes(DELEGATEE);

export function telecomOf({ telecom = [] }: Person, system: ContactPoint["system"]): ContactPoint[] {
  return telecom.filter((point) => point.system === system && point.value);
}

export const smsPhoneOf = (person: Person) => telecomOf(person, "phone").find(({ rank }) => rank === 1);

export function patientFaults(patient: Located<Patient>, isInitiator: boolean): Issue[] {
  const { resource, path } = patient;
  const { birthDate, gender, address } = resource;
  return [
    ...officialNameFaults(patient),
    ...required(birthDate, `${path}.birthDate`, "the date of birth"),
    ...valid(
      !birthDate || birthDate.length === 10,
      `${path}.birthDate`,
      "Give the whole date, as YYYY-MM-DD.",
    ),
    ...oneOf(gender, ["male", "female", "other"], `${path}.gender`),
    ...required(address?.[0]?.postalCode, `${path}.address[0].postalCode`, "the postal code"),
    ...patientPhoneFaults(patient),
    ...languageFaults(patient),
    ...businessRule(
      !isInitiator || smsPhoneOf(resource) !== undefined || telecomOf(resource, "email").length > 0,
      `${path}.telecom`,
      "A patient who makes the request and does not prefer SMS is reached by email. Add an email address, or give a phone the rank 1.",
    ),
    ...(resource.telecom ?? []).flatMap(({ system, rank, value }, at) =>
      isInitiator && system === "email" && rank === 1
        ? required(value, `${path}.telecom[${at}].value`, "the preferred email address")
        : [],
    ),
  ];
}

/** One usable phone is enough. Without any, the first one's faults are told. */
function patientPhoneFaults({ resource: { telecom = [] }, path }: Located<Patient>): Issue[] {
  const faultsByPhone = [...telecom.entries()]
    .filter(([, { system }]) => system === "phone")
    .map(([at, { value, use }]) => [
      ...required(value, `${path}.telecom[${at}].value`, "the phone number"),
      ...valid(
        !value || /^\d{10}$/.test(value),
        `${path}.telecom[${at}].value`,
        "Write the phone number as 10 digits.",
      ),
      ...oneOf(use, ["mobile", "home"], `${path}.telecom[${at}].use`),
    ]);
  if (faultsByPhone.some((faults) => faults.length === 0)) return [];
  return faultsByPhone[0] ?? required(false, `${path}.telecom`, "a phone number");
}

/** A patient is identified by a health insurance number, or else by both parents. */
export function namFaults({ resource, path }: Located<Patient>, relatives: RelatedPerson[]): Issue[] {
  const nams = [...(resource.identifier ?? []).entries()].filter(([, { system }]) => system === NAM_SYSTEM);
  const relations = relatives.flatMap(relationsOf);
  return [
    ...businessRule(
      hasNam(resource) || PARENTS.every((parent) => relations.includes(parent)),
      `${path}.identifier`,
      "The patient has no NAM. Give it, or add a RelatedPerson for both the mother (MTH) and the father (FTH).",
    ),
    ...nams.flatMap(([at, { value, period }]) => [
      ...required(value, `${path}.identifier[${at}].value`, "the NAM"),
      ...valid(
        !value || NAM.test(value),
        `${path}.identifier[${at}].value`,
        "Write the NAM as 4 letters and 8 digits.",
      ),
      ...required(period?.end, `${path}.identifier[${at}].period.end`, "the NAM's expiration date"),
    ]),
  ];
}

function hasNam({ identifier = [] }: Patient): boolean {
  return identifier.some(({ system }) => system === NAM_SYSTEM);
}

export function relativeFaults(relative: Located<RelatedPerson>, patient: Patient): Issue[] {
  const { resource, path } = relative;
  const isContact = isRepresentative(resource);
  // Beside DELEGATEE, a parent's code only describes the contact, unless it has to identify the patient.
  const isParent =
    relationsOf(resource).some((code) => PARENTS.includes(code)) && !(isContact && hasNam(patient));
  return [
    ...required(relationsOf(resource)[0], `${path}.relationship`, "a relationship code"),
    ...(isParent ? parentFaults(relative) : []),
    ...(isContact ? representativeFaults(relative) : []),
  ];
}

function parentFaults(parent: Located<RelatedPerson>): Issue[] {
  const systemFaults = (parent.resource.relationship ?? []).flatMap(({ coding = [] }, at) =>
    coding.flatMap(({ system, code = "" }, index) =>
      PARENTS.includes(code)
        ? oneOf(system, [ROLE_SYSTEM], `${parent.path}.relationship[${at}].coding[${index}].system`)
        : [],
    ),
  );
  return [...systemFaults, ...officialNameFaults(parent)];
}

function representativeFaults(representative: Located<RelatedPerson>): Issue[] {
  const { resource, path } = representative;
  const { family, given, text } = resource.name?.[0] ?? {};
  return [
    ...required(family ?? given?.[0] ?? text, `${path}.name`, "the representative's name"),
    ...required(telecomOf(resource, "phone")[0], `${path}.telecom`, "a phone number"),
    ...languageFaults(representative),
  ];
}

function officialNameFaults({ resource, path }: Located<Person>): Issue[] {
  const { use, family, given } = resource.name?.[0] ?? {};
  return [
    ...oneOf(use, ["official"], `${path}.name[0].use`),
    ...required(family, `${path}.name[0].family`, "the last name"),
    ...required(given?.[0], `${path}.name[0].given[0]`, "the first name"),
  ];
}

function languageFaults({ resource, path }: Located<Person>): Issue[] {
  const { language, preferred } = resource.communication?.[0] ?? {};
  return [
    ...oneOf(language?.coding?.[0]?.code, LANGUAGES, `${path}.communication[0].language.coding[0].code`),
    ...oneOf(preferred?.toString(), ["true"], `${path}.communication[0].preferred`),
  ];
}
