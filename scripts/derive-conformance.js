// Reduces R4's own profiles, extensions and terminology to the parts that the profile compiler reads.
const BUNDLES = ["types", "profiles-others", "extensions", "valuesets", "v3-valuesets", "v2-valuesets"];

const OF_RESOURCE =
  /^(?:resourceType|url|kind|type|baseDefinition|context|compose|content|caseSensitive|concept|snapshot)$/;
const OF_ELEMENT =
  /^(?:id|path|sliceName|slicing|min|max|type|contentReference|constraint|binding|isModifier|fixed|pattern)/;
const PROSE = new Set([
  "display",
  "definition",
  "designation",
  "description",
  "requirements",
  "xpath",
  "isModifierReason",
]);

/** `read` gives the resources of one of R4's Bundles. Returns the definitions by URL. */
export function deriveConformance(read) {
  const definitions = BUNDLES.flatMap(read).filter(
    ({ resourceType, derivation }) =>
      resourceType === "ValueSet" || resourceType === "CodeSystem" || derivation === "constraint",
  );
  return Object.fromEntries(definitions.map((each) => [each.url, reduce(each)]));
}

function reduce(definition) {
  const reduced = pick(definition, OF_RESOURCE);
  if (reduced.snapshot) reduced.snapshot = { element: reduced.snapshot.element.map(reduceElement) };
  return withoutProse(reduced);
}

function reduceElement(element) {
  const constraint = element.constraint?.filter(({ key }) => key !== "ele-1" && key !== "ext-1");
  return { ...pick(element, OF_ELEMENT), constraint };
}

function pick(object, keys) {
  return Object.fromEntries(Object.entries(object).filter(([key]) => keys.test(key)));
}

function withoutProse(value) {
  if (Array.isArray(value)) return value.map(withoutProse);
  if (typeof value !== "object") return value;
  const kept = Object.entries(value).filter(
    ([key]) => !PROSE.has(key) && !(key === "extension" && value.code),
  );
  // The display of a fixed value or a pattern is part of the rule.
  return Object.fromEntries(
    kept.map(([key, part]) => [key, /^(?:fixed|pattern)/.test(key) ? part : withoutProse(part)]),
  );
}
