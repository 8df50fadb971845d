import { Refusal } from "../fhir/refusal.js";
import type { Request } from "./endpoint.js";

export function oneValue({ query }: Request, name: string): string | undefined {
  const value = query[name];
  if (Array.isArray(value) || value?.includes("\0"))
    throw Refusal.of("bad-request", `Give ${name} once, as plain text.`);
  return value;
}

export function wholeValue(request: Request, name: string): number | undefined {
  const value = oneValue(request, name);
  if (value !== undefined && !/^\d{1,15}$/.test(value))
    throw Refusal.of("bad-request", `Give ${name} as a whole number.`);
  return value === undefined ? undefined : Number(value);
}
