import type { Bundle, FhirResource } from "fhir/r4.js";

/** A resource of a Bundle, and where it stands. */
export interface Located<T extends FhirResource = FhirResource> {
  resource: T;
  /** FHIRPath, such as `Bundle.entry[1].resource`. */
  path: string;
  /** The index of the entry that is, or contains, the resource. */
  entry: number;
}

const RELATIVE = /^[A-Z][A-Za-z]+\/[A-Za-z0-9\-.]{1,64}$/;
const RESTFUL_BASE = /^(https?:\/\/.+\/)[A-Z][A-Za-z]+\/[A-Za-z0-9\-.]{1,64}$/;

/** Finds what the references inside one Bundle point at. */
export class BundleIndex {
  readonly resources: Located[];

  /** With `fallback`, `Patient/1` also finds a Patient with id 1 whose fullUrl says otherwise. */
  constructor(
    private readonly bundle: Bundle<FhirResource>,
    private readonly fallback = false,
  ) {
    this.resources = (bundle.entry ?? []).flatMap(({ resource }, entry) =>
      resource ? [{ resource, entry, path: `Bundle.entry[${entry}].resource` }] : [],
    );
  }

  resolve(reference: string, fromEntry: number): Located | undefined {
    const from = this.bundle.entry?.[fromEntry];
    if (reference.startsWith("#")) {
      const contained = from?.resource && "contained" in from.resource ? (from.resource.contained ?? []) : [];
      const at = contained.findIndex(({ id }) => `#${id}` === reference);
      const resource = contained[at] as FhirResource | undefined;
      return (
        resource && {
          resource,
          entry: fromEntry,
          path: `Bundle.entry[${fromEntry}].resource.contained[${at}]`,
        }
      );
    }
    const url = RELATIVE.test(reference)
      ? `${from?.fullUrl?.match(RESTFUL_BASE)?.[1]}${reference}`
      : reference;
    return (
      this.resources.find(({ entry }) => this.bundle.entry?.[entry]?.fullUrl === url) ??
      this.resources.find(
        ({ resource }) => this.fallback && `${resource.resourceType}/${resource.id}` === reference,
      )
    );
  }
}
