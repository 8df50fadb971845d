import type { FastifyReply, FastifyRequest } from "fastify";

export type Request = FastifyRequest<{
  Params: { id: string };
  Querystring: Record<string, string | string[] | undefined>;
}>;

/** One row of the route table. */
export interface Endpoint {
  method: "GET" | "POST";
  url: string;
  handler(request: Request, reply: FastifyReply): unknown;
}
