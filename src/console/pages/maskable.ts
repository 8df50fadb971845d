import type { FastifyReply } from "fastify";
import type { Endpoint, Request } from "../../http/endpoint.js";
import { OPERATOR_PAGE } from "../context.js";

/** A page that GET gives masked, and POST with patient details, which the audit calls a reveal. */
export function maskableEndpoints(
  url: string,
  summaries: { masked: string; revealed: string },
  show: (request: Request, reply: FastifyReply, isRevealed: boolean) => Promise<FastifyReply>,
): Endpoint[] {
  const page = { ...OPERATOR_PAGE, url };
  return [
    {
      ...page,
      method: "GET",
      action: "read",
      summary: summaries.masked,
      handler: (request, reply) => show(request, reply, false),
    },
    {
      ...page,
      method: "POST",
      action: "reveal",
      summary: summaries.revealed,
      handler: (request, reply) => show(request, reply, true),
    },
  ];
}
