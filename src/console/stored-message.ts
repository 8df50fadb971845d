import type { Attachment, Bundle, FhirResource } from "fhir/r4.js";
import { storedMessage } from "../fhir/codec.js";

/** Nothing once the body has been pruned. */
export function bundleOf(body: Buffer | null | undefined): Bundle<FhirResource> | undefined {
  return body ? storedMessage(body).bundle : undefined;
}

export function resourcesOf(bundle: Bundle<FhirResource> | undefined): FhirResource[] {
  return (bundle?.entry ?? []).flatMap(({ resource }) => resource ?? []);
}

export interface Enclosed extends Attachment {
  exchangeId: string;
  position: number;
}

export function attachmentsOf(exchangeId: string, bundle: Bundle<FhirResource> | undefined): Enclosed[] {
  return resourcesOf(bundle)
    .flatMap((resource) => (resource.resourceType === "Communication" ? (resource.payload ?? []) : []))
    .flatMap(({ contentAttachment }) => contentAttachment ?? [])
    .map((attachment, position) => ({ ...attachment, exchangeId, position }));
}
