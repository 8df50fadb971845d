import type { FastifyRequest } from "fastify";
import { Refusal } from "../fhir/refusal.js";

export const PROTECTIVE_HEADERS = {
  "content-security-policy":
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
  "cache-control": "no-store",
  "cross-origin-opener-policy": "same-origin",
  "cross-origin-resource-policy": "same-origin",
  "referrer-policy": "same-origin",
  "x-content-type-options": "nosniff",
};

const LOOPBACK_HOST = /^(localhost|127(\.\d{1,3}){3}|\[::1\])(:\d+)?$/i;

/** Without sign-in, any site could read the console by pointing a name of its own at loopback. */
export function requireLoopbackHost({ headers }: FastifyRequest): void {
  if (!LOOPBACK_HOST.test(headers.host ?? ""))
    throw Refusal.of("forbidden", "This console has no sign-in, so open it as localhost or 127.0.0.1.");
}

/** Every browser sends one of these two headers with a POST, and no page can forge them. */
export function requireSameOrigin({ headers, host }: FastifyRequest): void {
  const { "sec-fetch-site": site, origin } = headers;
  const isOwn = site ? site === "same-origin" : !origin || origin.replace(/^https?:\/\//, "") === host;
  if (!isOwn) throw Refusal.of("forbidden", "Another site made this request, so nothing was done.");
}
