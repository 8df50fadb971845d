import type { Bundle, FhirResource } from "fhir/r4.js";
import { isDay } from "../fhir/days.js";
import { Refusal } from "../fhir/refusal.js";
import type { Request } from "./endpoint.js";

/** A parameter that is passed over would widen a search without a word. */
export function requireKnown({ query }: Request, names: string[]): void {
  const unknown = Object.keys(query).find((name) => name !== "_format" && !names.includes(name));
  if (unknown !== undefined) throw Refusal.of("bad-request", `This search takes only: ${names.join(", ")}.`);
}

/** The instants that FHIR date parameters such as `ge2026-12-01` allow. A date is a day in UTC. */
export function timeRange({ query }: Request, name: string): { from?: Date; until?: Date } {
  let [from, until] = [Number.NEGATIVE_INFINITY, Number.POSITIVE_INFINITY];
  for (const given of [query[name] ?? []].flat()) {
    const [, prefix = "eq", text = ""] = /^(eq|ge|gt|le|lt)?(.*)$/.exec(given.replace(" ", "+")) ?? [];
    const start =
      isDay(text) || /^\d{4}-\d\d-\d\dT.+(Z|[+-]\d\d:\d\d)$/.test(text) ? Date.parse(text) : Number.NaN;
    if (Number.isNaN(start))
      throw Refusal.of("bad-request", `Give ${name} like ge2026-12-01 or lt2026-12-01T08:00:00Z.`);
    const end = start + (isDay(text) ? 86_400_000 : text.includes(".") ? 1 : 1_000);
    if (prefix !== "le" && prefix !== "lt") from = Math.max(from, prefix === "gt" ? end : start);
    if (prefix !== "ge" && prefix !== "gt") until = Math.min(until, prefix === "lt" ? start : end);
  }
  const dateOf = (time: number) => (Number.isFinite(time) ? new Date(time) : undefined);
  return { from: dateOf(from), until: dateOf(until) };
}

/** The same search, going on after a position. */
export function nextUrl({ url }: Request, baseUrl: string, after: string | number): string {
  const { pathname, searchParams } = new URL(url, "http://base");
  searchParams.set("after", String(after));
  return `${baseUrl}${pathname}?${searchParams}`;
}

export function searchSet(found: FhirResource[], baseUrl: string, next?: string): Bundle {
  const entry = found.map((resource) => ({
    fullUrl: `${baseUrl}/${resource.resourceType}/${resource.id}`,
    resource,
    search: { mode: "match" as const },
  }));
  return {
    resourceType: "Bundle",
    type: "searchset",
    link: next ? [{ relation: "next", url: next }] : undefined,
    entry: entry.length > 0 ? entry : undefined,
  };
}
