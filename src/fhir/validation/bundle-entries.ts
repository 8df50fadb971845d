import type { Bundle, BundleEntry, FhirResource } from "fhir/r4.js";
import { parseRestfulUrl } from "../references.js";
import { quote } from "../refusal.js";
import { at, type Findings, type Place } from "./findings.js";
import { isAbsolute } from "./primitives.js";
import { isResourceType, typeNamedBy } from "./reference-targets.js";

const PAGING_RELATIONS = ["first", "previous", "next", "last"];
const PAGED_TYPES = ["searchset", "history"];
const TYPES_WITHOUT_FULL_URL = ["transaction", "transaction-response", "batch", "batch-response"];

/** Checks what a Bundle says about its entries: their addresses, and for a search their roles and paging. */
export function checkEntries(bundle: Bundle<FhirResource>, place: Place, findings: Findings): void {
  checkLinks(bundle, place, findings);
  const searched = bundle.type === "searchset" ? searchedType(bundle) : undefined;
  bundle.entry?.forEach((entry, index) => {
    const entryPlace = at(place, "entry", index);
    if (entry.fullUrl) checkFullUrl(entry.fullUrl, entry.resource, at(entryPlace, "fullUrl"), findings);
    else if (!TYPES_WITHOUT_FULL_URL.includes(bundle.type)) {
      const message = "This entry needs a fullUrl: the resource's address, or urn:uuid: and a new UUID.";
      findings.add("fullurl-required", at(entryPlace, "fullUrl"), message);
    }
    const fault = bundle.type === "searchset" && searchFault(entry, searched);
    if (fault) findings.add("search-entry", entryPlace, fault);
  });
}

function checkFullUrl(url: string, resource: FhirResource | undefined, place: Place, findings: Findings) {
  if (!isAbsolute(url)) {
    const message = `${quote(url)} is not absolute. Use a full URL, or urn:uuid: and a UUID.`;
    findings.add("fullurl-absolute", place, message);
  } else if (resource && typeNamedBy(url)) {
    const { resourceType, id } = resource;
    const named = parseRestfulUrl(url);
    if (named?.type === resourceType && named.id === id) return;
    const own = id === undefined ? "has no id" : `is ${quote(`${resourceType}/${id}`)}`;
    const message = `The fullUrl names ${named?.type}/${named?.id}, and the resource ${own}. Make them agree.`;
    findings.add("fullurl-id", place, message);
  }
}

function checkLinks({ link = [], type }: Bundle<FhirResource>, place: Place, findings: Findings): void {
  const seen = new Set<string>();
  link.forEach(({ relation }, index) => {
    const isPaging = PAGING_RELATIONS.includes(relation);
    if (isPaging && !PAGED_TYPES.includes(type)) {
      const message = `Only a searchset or a history has pages. Remove the ${relation} link.`;
      findings.add("bundle-link", at(place, "link", index), message);
    } else if ((isPaging || relation === "self") && seen.has(relation)) {
      findings.add("bundle-link", at(place, "link", index), `There is already a ${relation} link. Keep one.`);
    }
    seen.add(relation);
  });
}

function searchedType({ link }: Bundle<FhirResource>): string | undefined {
  const self = link?.find(({ relation }) => relation === "self");
  const type = self?.url?.split("?")[0]?.split("/").at(-1);
  return isResourceType(type) ? type : undefined;
}

function searchFault({ resource, search }: BundleEntry<FhirResource>, searched?: string): string | undefined {
  if (!resource) return "Every entry of a searchset needs a resource.";
  if (search?.mode === "outcome") {
    return resource.resourceType === "OperationOutcome"
      ? undefined
      : "An outcome must be an OperationOutcome.";
  }
  if (search?.mode && resource.id === undefined) return "A resource that a search found needs an id.";
  if (search?.mode === "match" && searched && resource.resourceType !== searched) {
    return `The search was for ${searched}, so no ${resource.resourceType} can be a match.`;
  }
  return undefined;
}
