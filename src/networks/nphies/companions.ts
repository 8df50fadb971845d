import type { Reference } from "fhir/r4.js";
import { MessageContent } from "../../fhir/focus.js";
import { isObject } from "../../fhir/json.js";
import type { Message } from "../../fhir/message.js";
import type { Located } from "../../fhir/references.js";

const COMPANIONS = ["Patient", "Coverage", "Organization", "RelatedPerson", "Practitioner"];

/** A response stands alone, so the parties and the coverage that it refers to are copied in from its request. */
export function addCompanions(response: Message, focus: Located, request: Message, sentFocus: Located): void {
  const [answered, sent] = [new MessageContent(response), new MessageContent(request)];
  const entries = request.bundle.entry ?? [];
  const companionAt = (from: Located, reference: Reference) => {
    const target = reference.reference?.includes("#") ? undefined : sent.resolve(from, reference);
    return target && COMPANIONS.includes(target.resource.resourceType) ? target : undefined;
  };

  const wanted = new Map<number, Located>();
  for (const reference of referenceElementsIn(focus.resource)) {
    const target = answered.resolve(focus, reference) ? undefined : companionAt(sentFocus, reference);
    if (!target) continue;
    reference.reference = entries[target.entry]?.fullUrl;
    wanted.set(target.entry, target);
  }
  for (const companion of wanted.values()) {
    for (const reference of referenceElementsIn(companion.resource)) {
      const target = companionAt(companion, reference);
      if (target) wanted.set(target.entry, target);
    }
  }
  const present = new Set(response.bundle.entry?.map(({ fullUrl }) => fullUrl));
  response.bundle.entry?.push(
    ...entries.filter(({ fullUrl }, at) => wanted.has(at) && !present.has(fullUrl)),
  );
}

/** The elements themselves, so that they can be pointed elsewhere. */
function referenceElementsIn(value: unknown): Reference[] {
  if (Array.isArray(value)) return value.flatMap(referenceElementsIn);
  if (!isObject(value)) return [];
  return typeof value.reference === "string" ? [value] : Object.values(value).flatMap(referenceElementsIn);
}
