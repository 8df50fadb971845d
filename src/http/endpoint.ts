import type { FastifyReply, FastifyRequest } from "fastify";

import type { Role } from "../broker/caller.js";
import type { Action } from "../store/audit.js";

export type Request = FastifyRequest<{
  Params: { id: string };
  Querystring: Record<string, string | string[] | undefined>;
}>;

/** One row of the route table. */
export interface Endpoint {
  method: "GET" | "POST";
  url: string;
  /** The roles that may use it. */
  access: Role[] | "public";
  /** What the audit calls it. Without it, only a refusal on a closed path is audited. */
  action?: Action;
  summary: string;
  /** The query parameters that it reads. */
  query?: string[];
  /** What it takes and gives, unless that is FHIR. */
  mediaType?: string;
  handler(request: Request, reply: FastifyReply): unknown;
}
