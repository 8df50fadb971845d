import { randomUUID } from "node:crypto";
import { PharmacyClient } from "../src/client/index.js";
import { parseJson, stringifyJson } from "../src/fhir/json.js";

/** A dispense claim of about 6 KB, with the pharmacy, the prescriber and the drug as resources of their own. */
export function dispenseClaim(serial: number, pharmacy = "BENCH1"): string {
  const client = new PharmacyClient({ url: "https://broker.example.org", pharmacy, iin: "999901" });
  const { body } = client.dispenseClaim({
    traceNumber: String(serial),
    rxNumber: String(serial),
    serviceDate: "2026-11-16",
    member: { clientId: `M${serial}`, dependent: "001", group: "BASIC", carrier: "07" },
    patient: { family: "Sample", given: "Patient", birthDate: "1984-03-09", gender: "other" },
    din: "99000002",
    quantity: 30,
    daysSupply: 30,
    directions: "Take one each morning",
    prescriberId: "70233",
    costs: { drugCostCents: 60_00, upchargeCents: 4_80, professionalFeeCents: 10_00 },
  });
  const bundle = parseJson(body);
  const [, claim, , , prescription, dispense] = bundle.entry.map(({ resource }) => resource);
  function add(resource) {
    const id = randomUUID();
    bundle.entry.push({ fullUrl: `urn:uuid:${id}`, resource: { ...resource, id } });
    return { reference: `urn:uuid:${id}` };
  }
  claim.provider = add({
    resourceType: "Organization",
    identifier: [{ system: "https://payer.example.org/id/pharmacy", value: pharmacy }],
    name: "Benchmark Pharmacy",
    address: [
      { line: ["1 Sample Street"], city: "Ottawa", state: "ON", postalCode: "K1A 0A1", country: "CA" },
    ],
  });
  prescription.requester = {
    ...prescription.requester,
    ...add({
      resourceType: "Practitioner",
      identifier: [{ system: "https://college.example.org/id", value: "70233" }],
    }),
  };
  dispense.contained = [
    { resourceType: "Medication", id: "product", code: dispense.medicationCodeableConcept },
  ];
  Object.assign(dispense, {
    medicationCodeableConcept: undefined,
    medicationReference: { reference: "#product" },
  });
  return stringifyJson(bundle);
}
