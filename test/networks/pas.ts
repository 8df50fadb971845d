import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { examplePath } from "../../src/config/config.js";
import { extensionUrl, GUIDE } from "../../src/networks/pas/codes.js";

export const example = (name) => JSON.parse(readFileSync(examplePath(`messages/pas/${name}`), "utf8"));
export const claimOf = (bundle) => bundle.entry[0].resource;

export const CANCEL = {
  url: extensionUrl("certificationType"),
  valueCodeableConcept: { coding: [{ code: "3" }] },
};
export const CANCELLED_FLAG = {
  url: `${GUIDE}/StructureDefinition/modifierextension-infoCancelled`,
  valueBoolean: true,
};

export function item(sequence, code, dollars = 100, more = {}) {
  return {
    sequence,
    productOrService: { coding: [{ code }] },
    net: { value: dollars, currency: "USD" },
    ...more,
  };
}

/** The example request under new identifiers. */
export function request({ provider = "A", member = randomUUID(), ...changes } = {}) {
  const bundle = example("request.json");
  const [claim, patient, organization] = bundle.entry.map(({ resource }) => resource);
  organization.identifier[0].value = provider;
  patient.identifier[0].value = member;
  return renamed(bundle, Object.assign(claim, { item: [item(1, "X1")] }, changes));
}

/** The update of a request, with that one's Claim as its last entry. */
export function update(earlier, changes = {}) {
  const bundle = structuredClone(earlier);
  const [first] = earlier.entry;
  const related = [{ claim: { reference: first.fullUrl }, relationship: { coding: [{ code: "prior" }] } }];
  bundle.entry = [
    ...bundle.entry.filter(({ resource }, at) => at === 0 || resource.resourceType !== "Claim"),
    { ...first, resource: { ...first.resource, related: undefined } },
  ];
  return renamed(bundle, Object.assign(claimOf(bundle), { related }, changes));
}

function renamed(bundle, claim) {
  bundle.identifier.value = randomUUID();
  bundle.entry[0].fullUrl = `urn:uuid:${randomUUID()}`;
  claim.identifier[0].value = randomUUID();
  return bundle;
}

/** The review action of the whole, then of each item. */
export function actionsOf(bundle) {
  const { adjudication, item = [] } = claimOf(bundle);
  return [adjudication, ...item.map((each) => each.adjudication)]
    .map((each) => each?.[0].extension[0].extension[0].valueCodeableConcept.coding[0].code)
    .join(" ");
}
