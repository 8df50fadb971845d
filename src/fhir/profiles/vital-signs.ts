import { isObject } from "../json.js";
import { type JsonObject, objectsOf } from "../validation/element.js";
import { lookUp } from "../validation/tables.js";
import { CORE } from "./catalog.js";

const PROFILE_BY_LOINC_CODE = {
  "85353-1": "vitalspanel",
  "9279-1": "resprate",
  "8867-4": "heartrate",
  "2708-6": "oxygensat",
  "8310-5": "bodytemp",
  "8302-2": "bodyheight",
  "9843-4": "headcircum",
  "29463-7": "bodyweight",
  "39156-5": "bmi",
  "85354-9": "bp",
};

/** R4 holds every Observation of a vital sign to its profile, whether it names the profile or not. */
export function vitalSignProfilesOf({ resourceType, code }: JsonObject): string[] {
  if (resourceType !== "Observation" || !isObject(code)) return [];
  return objectsOf(code.coding).flatMap((coding) => {
    const name = coding.system === "http://loinc.org" && lookUp(PROFILE_BY_LOINC_CODE, coding.code);
    return name ? [CORE + name] : [];
  });
}
