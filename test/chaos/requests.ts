import { randomUUID } from "node:crypto";
import type { Bundle, Claim, Coverage, FhirResource, MessageHeader, ParametersParameter } from "fhir/r4.js";
import type { Sale } from "./workload.js";

const STANDARD = "http://pharmacyeclaims.ca";
const TERMINOLOGY = "http://terminology.hl7.org/CodeSystem";
const NUMBERS = "https://claimwire.example/fhir/NamingSystem";
const UNIT_PRICE_CENTS = 200;

type Entry = { fullUrl: string; resource: FhirResource };

const entryOf = (resource: FhirResource): Entry => ({ fullUrl: `urn:uuid:${randomUUID()}`, resource });
const coded = (system: string, code: string) => ({ coding: [{ system, code }] });
const money = (cents: number) => ({ value: cents / 100, currency: "CAD" });

export function claimRequest(sale: Sale, headerId: string): Bundle {
  const patient = entryOf({ resourceType: "Patient", name: [{ family: "Sample" }], birthDate: "1984-03-09" });
  const coverage: Coverage = {
    resourceType: "Coverage",
    status: "active",
    subscriberId: sale.clientId,
    beneficiary: { reference: patient.fullUrl },
    payor: [{ identifier: { value: "07" } }],
    class: [{ type: coded(`${TERMINOLOGY}/coverage-class`, "group"), value: sale.group }],
  };
  const insurance = entryOf(coverage);
  const costs = { DrugCost: sale.quantity * UNIT_PRICE_CENTS, ProfFee: sale.feeCents };
  const claim: Claim = {
    resourceType: "Claim",
    identifier: ["trace", "rx"].map((name) => ({ system: `${NUMBERS}/${name}-number`, value: sale.number })),
    status: "active",
    type: coded(`${TERMINOLOGY}/claim-type`, "pharmacy"),
    use: "claim",
    patient: { reference: patient.fullUrl },
    created: sale.serviceDate,
    provider: { identifier: { value: sale.pharmacy } },
    priority: coded(`${TERMINOLOGY}/processpriority`, "normal"),
    payee: { type: coded(`${TERMINOLOGY}/payeetype`, sale.payee) },
    insurance: [{ sequence: 1, focal: true, coverage: { reference: insurance.fullUrl } }],
    item: [
      {
        sequence: 1,
        servicedDate: sale.serviceDate,
        productOrService: coded("http://hl7.org/fhir/NamingSystem/ca-hc-din", sale.drug),
        quantity: { value: sale.quantity },
        net: money(costs.DrugCost + costs.ProfFee),
        detail: Object.entries(costs).map(([code, cents], at) => ({
          sequence: at + 1,
          productOrService: coded(`${STANDARD}/FHIR/CodeSystem/adjudication-category-codes`, code),
          net: money(cents),
        })),
      },
    ],
  };
  return message("101", sale.pharmacy, headerId, entryOf(claim), patient, insurance);
}

export function reversalRequest({ pharmacy, number }: Sale, headerId: string): Bundle {
  const parameter = ["TraceNumber", "RxNumber"].map((name) => ({ name, valueIdentifier: { value: number } }));
  return operationRequest("111", pharmacy, headerId, parameter);
}

export function operationRequest(
  event: string,
  pharmacy: string,
  headerId: string,
  parameter: ParametersParameter[],
): Bundle {
  return message(event, pharmacy, headerId, entryOf({ resourceType: "Parameters", parameter }));
}

function message(event: string, pharmacy: string, headerId: string, focus: Entry, ...rest: Entry[]): Bundle {
  const iin = { system: `${STANDARD}/FHIR/CPHA-identifier/IIN`, value: "999901" };
  const header: MessageHeader = {
    resourceType: "MessageHeader",
    id: headerId,
    eventCoding: { system: `${STANDARD}/fhir/CodeSystem/message-events`, code: event },
    destination: [{ endpoint: "urn:claimwire:sandbox", receiver: { identifier: iin } }],
    source: { software: "Chaos", version: "1", endpoint: `urn:pharmacy:${pharmacy}` },
    responsible: { identifier: { value: pharmacy } },
    focus: [{ reference: focus.fullUrl }],
  };
  return {
    resourceType: "Bundle",
    id: randomUUID(),
    type: "message",
    timestamp: new Date().toISOString(),
    entry: [{ fullUrl: `urn:uuid:${headerId}`, resource: header }, focus, ...rest],
  };
}
