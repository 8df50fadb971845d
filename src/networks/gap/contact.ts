import type { Parameters } from "fhir/r4.js";
import { DELEGATEE, isRepresentative, relationsOf, smsPhoneOf, telecomOf } from "./people.js";
import type { GapRequest } from "./request.js";

/** Whom the receiver is to reach, and how: a representative, first the one who asks, or else the patient. */
export function contactOf({ patient, relatives, initiator }: GapRequest): Parameters {
  const representatives = relatives.filter(isRepresentative);
  const representative = representatives.find((each) => each === initiator) ?? representatives[0];
  const contact = representative ?? patient;
  const sms = smsPhoneOf(contact);
  const email = telecomOf(contact, "email")[0]?.value;
  const texts = {
    initiator: initiator === patient ? "patient" : "representative",
    contactRelationship: representative && relationsOf(representative).find((code) => code !== DELEGATEE),
    contactPhone: (sms ?? telecomOf(contact, "phone")[0])?.value,
    contactEmail: email,
    contactLanguage: contact.communication?.[0]?.language.coding?.[0]?.code,
    contactMethod: sms ? "sms" : email ? "email" : "phone",
  };
  return {
    resourceType: "Parameters",
    parameter: [
      { name: "contactRepresentative", valueBoolean: representative !== undefined },
      { name: "contactName", valueHumanName: contact.name?.[0] },
      ...Object.entries(texts).flatMap(([name, valueString]) => (valueString ? { name, valueString } : [])),
    ],
  };
}
