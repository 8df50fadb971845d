import type { FastifyReply, FastifyRequest } from "fastify";
import type { Refusal } from "../fhir/refusal.js";
import type { Endpoint } from "./endpoint.js";

/** Paths that are for people in browsers, with their own credential and their own form of errors. */
export interface Site {
  endpoints: Endpoint[];
  covers(request: FastifyRequest): boolean;
  /** Runs before the caller is identified. It throws a Refusal, or gives the credential that the browser keeps. */
  admit(request: FastifyRequest, reply: FastifyReply): string | undefined;
  /** The reply already has its status. */
  sendRefusal(reply: FastifyReply, refusal: Refusal): FastifyReply;
}
