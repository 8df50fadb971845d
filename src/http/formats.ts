import type { FastifyReply, FastifyRequest } from "fastify";
import { type Decoded, decodeResource } from "../fhir/codec.js";
import { Refusal } from "../fhir/refusal.js";

export const FHIR_JSON = "application/fhir+json; charset=utf-8";
export const MAX_BODY_BYTES = 10 * 1024 * 1024;

const JSON_TYPES = ["application/fhir+json", "application/json", "application/json+fhir"];

export function mediaTypeRefusal(): Refusal {
  return Refusal.of("unsupported-media-type", "Send the header Content-Type: application/fhir+json.");
}

export function readBody({ headers, body }: FastifyRequest): Decoded & { original?: Buffer } {
  if (!Buffer.isBuffer(body) || body.length === 0)
    throw Refusal.of("not-json", "The body is empty. Send a message Bundle.");
  const mediaType = headers["content-type"]?.split(";")[0]?.trim().toLowerCase();
  if (mediaType && !JSON_TYPES.includes(mediaType)) throw mediaTypeRefusal();
  const decoded = decodeResource(body);
  return { ...decoded, original: decoded.json === body ? undefined : body };
}

export function sendFhir(reply: FastifyReply, json: Buffer): FastifyReply {
  return reply
    .type(FHIR_JSON)
    .header("cache-control", "no-store")
    .header("x-content-type-options", "nosniff")
    .send(json);
}
