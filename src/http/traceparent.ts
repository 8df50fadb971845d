import { randomUUID } from "node:crypto";
import type { FastifyReply } from "fastify";

const TRACEPARENT = /^00-(?!0{32})[0-9a-f]{32}-(?!0{16})[0-9a-f]{16}-[0-9a-f]{2}$/;

/** The sender's W3C trace context or a new one, which the reply then gives back. */
export function traceparentOf(reply: FastifyReply): string {
  const given = reply.request.headers.traceparent;
  const traceparent = typeof given === "string" && TRACEPARENT.test(given) ? given : newTraceparent();
  reply.header("traceparent", traceparent);
  return traceparent;
}

/** Node.js draws UUIDs from a pool, which is several times quicker than asking for random bytes. */
function newTraceparent(): string {
  const digits = () => randomUUID().replaceAll("-", "");
  return `00-${digits()}-${digits().slice(16)}-00`;
}
