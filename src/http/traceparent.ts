import { randomBytes } from "node:crypto";
import type { FastifyReply } from "fastify";

const TRACEPARENT = /^00-(?!0{32})[0-9a-f]{32}-(?!0{16})[0-9a-f]{16}-[0-9a-f]{2}$/;

/** The sender's W3C trace context or a new one, which the reply then gives back. */
export function traceparentOf(reply: FastifyReply): string {
  const given = reply.request.headers.traceparent;
  const traceparent = typeof given === "string" && TRACEPARENT.test(given) ? given : newTraceparent();
  reply.header("traceparent", traceparent);
  return traceparent;
}

function newTraceparent(): string {
  const random = randomBytes(24).toString("hex");
  return `00-${random.slice(0, 32)}-${random.slice(32)}-00`;
}
