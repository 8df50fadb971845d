import { createHash } from "node:crypto";
import type { Reference } from "fhir/r4.js";
import { codesOf } from "../../fhir/concepts.js";
import { MessageContent } from "../../fhir/focus.js";
import { readKey } from "../../fhir/keys.js";
import type { Message } from "../../fhir/message.js";
import { Refusal } from "../../fhir/refusal.js";
import type { Facts } from "../../store/exchange.js";
import type { FinancialKind } from "./codes.js";
import { readEligibilityRequest, readMedicalClaim } from "./requests.js";

/** The alias under which a search by patient finds an exchange. `name` is a reference or an identifier's value. */
export function patientAlias(name: string): string {
  return `patient:${createHash("sha256").update(name).digest("base64url")}`;
}

export function typeAndIdOf(reference: string): string {
  return reference.split("/").slice(-2).join("/");
}

/** A request is known by its identifiers' values, and by `Type/id`. */
export function factsOf(kind: FinancialKind, message: Message, defaultCurrency: string): Facts {
  const content = new MessageContent(message);
  if (kind === "documents") {
    const { resource, path } = content.focus("Communication");
    if (!resource.payload)
      throw Refusal.of("missing-element", "Add the documents as payload.", `${path}.payload`);
    return {
      about: aboutOf(
        [...(resource.about ?? []), ...(resource.basedOn ?? []), ...(resource.partOf ?? [])],
        `${path}.about`,
      ),
    };
  }
  if (kind === "cancellation" || kind === "status") {
    const { resource, path } = content.focus("Task");
    const codes = kind === "status" ? ["status"] : ["cancel", "nullify"];
    if (!codesOf(resource.code).some((code) => codes.includes(code))) {
      throw Refusal.of(
        "invalid-value",
        `This event needs a Task with the code ${codes.join(" or ")}.`,
        `${path}.code`,
      );
    }
    return { about: aboutOf([resource.focus], `${path}.focus`) };
  }

  const focus = kind === "eligibility" ? content.focus("CoverageEligibilityRequest") : content.focus("Claim");
  const { resourceType, id, identifier = [], patient, status } = focus.resource;
  if (status !== "active")
    throw Refusal.of("invalid-value", 'Only an "active" request is answered.', `${focus.path}.status`);
  const patients = [
    patient.reference && typeAndIdOf(patient.reference),
    ...content.identifiersOf(focus, patient).map(({ value }) => value),
  ];
  const names = [
    ...identifier.map(({ value }) => value),
    id && `${resourceType}/${id}`,
    ...patients.map((name) => name && patientAlias(name)),
  ];
  const aliases = [...new Set(names.flatMap((name) => readKey(name, `${focus.path}.identifier`) ?? []))];
  if (focus.resource.resourceType !== "Claim")
    return { aliases, traceNumber: readEligibilityRequest(message).identifier };

  if ((focus.resource.use === "claim") !== (kind === "claim")) {
    throw Refusal.of(
      "invalid-value",
      `This is a request of the kind ${kind}, so use must say so.`,
      `${focus.path}.use`,
    );
  }
  const { identifier: traceNumber, currency, payee, member } = readMedicalClaim(message, defaultCurrency);
  return { aliases, traceNumber, currency, payee, group: member.group };
}

function aboutOf(references: (Reference | undefined)[], path: string): string {
  const name = references
    .map((reference) => reference?.identifier?.value ?? typeAndIdOf(reference?.reference ?? ""))
    .find(Boolean);
  if (!name) throw Refusal.of("missing-element", "Name the earlier message by its identifier.", path);
  return readKey(name, path);
}
