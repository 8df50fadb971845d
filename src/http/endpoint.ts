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
  /** What the audit calls it. A public one without it is not audited. */
  action?: Action;
  summary: string;
  handler(request: Request, reply: FastifyReply): unknown;
}
