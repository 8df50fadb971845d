import { randomBytes } from "node:crypto";
import type { FastifyReply } from "fastify";
import type { Broker, Reply } from "../broker/broker.js";
import { encodeResource, type Limits } from "../fhir/codec.js";
import { unwrap } from "../fhir/operation-input.js";
import { operationOutcome, Refusal } from "../fhir/refusal.js";
import type { OperationPath } from "../networks/network.js";
import type { Endpoint } from "./endpoint.js";
import { sendRefusal } from "./errors.js";
import { bytesOf, readBody, sendFhir } from "./formats.js";

const TRACEPARENT = /^00-(?!0{32})[0-9a-f]{32}-(?!0{16})[0-9a-f]{16}-[0-9a-f]{2}$/;
const NO_ANSWER_YET =
  "The message is safely stored, but the receiver has not answered yet. Send it again unchanged, or GET its Content-Location.";

export function messagingEndpoints(
  broker: Broker,
  paths: OperationPath[],
  limits: Limits,
  publicUrl = "",
): Endpoint[] {
  function send(reply: FastifyReply, result: Reply, whilePending: () => FastifyReply): FastifyReply {
    if (result.status !== "invalid")
      reply.header("content-location", `${publicUrl}/responses/${result.exchangeId}`);
    return result.status === "pending" ? whilePending() : sendFhir(reply, result.body);
  }

  const post = (url: string, kinds?: string[]): Endpoint => ({
    method: "POST",
    url,
    async handler(request, reply) {
      const result = await broker.process({
        ...unwrap(readBody(request, limits), []),
        received: bytesOf(request),
        kinds,
        traceparent: traceparentOf(request.headers.traceparent),
      });
      return send(reply, result, () => sendRefusal(reply, Refusal.of("no-answer-yet", NO_ANSWER_YET)));
    },
  });

  const pending = encodeResource(
    operationOutcome([{ code: "no-answer-yet", severity: "information", message: NO_ANSWER_YET }]),
  );
  return [
    post("/$process-message"),
    ...paths.map(({ resource, name, kinds }) => post(`${resource ? `/${resource}` : ""}/$${name}`, kinds)),
    {
      method: "GET",
      url: "/responses/:id",
      handler: async ({ params }, reply) =>
        send(reply, await broker.poll(params.id), () =>
          sendFhir(reply.code(202).header("retry-after", 1), pending),
        ),
    },
  ];
}

/** The sender's W3C trace context, or a new one. */
function traceparentOf(given: unknown): string {
  if (typeof given === "string" && TRACEPARENT.test(given)) return given;
  const random = randomBytes(24).toString("hex");
  return `00-${random.slice(0, 32)}-${random.slice(32)}-00`;
}
