import type { Bundle, FhirResource, Identifier, Patient, Provenance, RelatedPerson } from "fhir/r4.js";
import { BundleIndex, type Located } from "../../fhir/references.js";
import { type Issue, Refusal, refuseOnError } from "../../fhir/refusal.js";
import { businessRule, required, valid } from "./faults.js";
import { namFaults, type Person, patientFaults, relativeFaults } from "./people.js";

const PROVENANCE_PROFILE = "http://akinox.com/fhir/StructureDefinition/gap-provenance-profile";
const MAX_FAULTS = 100;

export interface GapRequest {
  identifier?: Identifier;
  patient: Patient;
  relatives: RelatedPerson[];
  initiator?: Person;
}

type Found<Type> = Located<Extract<FhirResource, { resourceType: Type }>>;

/** Reads a Bundle that is valid FHIR, or refuses it with every GAP rule that it breaks. */
export function readGapRequest(bundle: Bundle<FhirResource>): GapRequest {
  const index = new BundleIndex(bundle, true);
  const patient = theOne(index, "Patient");
  const provenance = theOne(index, "Provenance");
  const relatives = all(index, "RelatedPerson");
  const targetOf = ({ entry }: Located, reference = "") => index.resolve(reference, entry)?.resource;
  const author = targetOf(provenance, provenance.resource.agent[0]?.who.reference);
  const initiator = [patient, ...relatives].find(({ resource }) => resource === author)?.resource;
  const request = {
    identifier: bundle.identifier ?? all(index, "Task")[0]?.resource.identifier?.[0],
    patient: patient.resource,
    relatives: relatives.map(({ resource }) => resource),
    initiator,
  };

  const faults = [
    ...required(
      request.identifier?.value,
      "Bundle.identifier",
      "an identifier that is unique to this request",
    ),
    ...patientFaults(patient, initiator === patient.resource),
    ...namFaults(patient, request.relatives),
    ...relatives.flatMap((relative) => [
      ...relativeFaults(relative, patient.resource),
      ...valid(
        targetOf(relative, relative.resource.patient.reference) === patient.resource,
        `${relative.path}.patient.reference`,
        "Refer to the Patient of this Bundle.",
      ),
    ]),
    ...provenanceFaults(provenance, bundle),
    ...businessRule(
      initiator !== undefined,
      `${provenance.path}.agent[0].who.reference`,
      "Refer to who makes the request: the Patient, or a RelatedPerson of this Bundle.",
    ),
  ];
  refuseOnError(faults.slice(0, MAX_FAULTS));
  return request;
}

function all<Type extends FhirResource["resourceType"]>(index: BundleIndex, type: Type): Found<Type>[] {
  return index.resources.filter((found): found is Found<Type> => found.resource.resourceType === type);
}

function theOne<Type extends FhirResource["resourceType"]>(index: BundleIndex, type: Type): Found<Type> {
  const [found, another] = all(index, type);
  if (!found) throw Refusal.of("missing-element", `A ${type} resource is required. Add one.`, "Bundle.entry");
  if (another)
    throw new Refusal(businessRule(false, another.path, `A request has one ${type}. Remove this one.`));
  return found;
}

function provenanceFaults({ resource, path }: Located<Provenance>, { id, identifier }: Bundle): Issue[] {
  const isDeclared = resource.meta?.profile?.some((url) => url.split("|")[0] === PROVENANCE_PROFILE);
  const undeclared: Issue = {
    code: "invalid-profile",
    message: `Declare the profile ${PROVENANCE_PROFILE}.`,
    expression: `${path}.meta.profile`,
  };
  const isThisBundle = resource.target.some(({ reference = "" }) => {
    const named = /(?:^|\/)Bundle\/(.+)/.exec(reference)?.[1];
    return named !== undefined && (id === undefined || named === id || named === identifier?.value);
  });
  return [
    ...(isDeclared ? [] : [undeclared]),
    ...valid(isThisBundle, `${path}.target`, "Refer to this Bundle, as Bundle/ and its id."),
  ];
}
