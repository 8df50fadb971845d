import { type FastifyInstance, fastify } from "fastify";
import type { Broker } from "../broker/broker.js";
import type { Limits } from "../fhir/codec.js";
import type { Profiles } from "../fhir/profiles/profiles.js";
import { Refusal } from "../fhir/refusal.js";
import type { Log } from "../log.js";
import type { Network } from "../networks/network.js";
import { conformanceEndpoints } from "./conformance.js";
import type { Endpoint } from "./endpoint.js";
import { refusalOf, refuseConnection, sendRefusal } from "./errors.js";
import { messagingEndpoints } from "./messaging.js";
import { validationEndpoint } from "./validation.js";

export interface ServerParts {
  broker: Broker;
  networks: Network[];
  profiles: Profiles;
  limits: Limits;
  /** Where senders reach the broker, if not at the address that it listens on. */
  publicUrl?: string;
  log: Log;
}

export function createServer({
  broker,
  networks,
  profiles,
  limits,
  publicUrl,
  log,
}: ServerParts): FastifyInstance {
  const server = fastify({
    bodyLimit: limits.bodyBytes,
    routerOptions: { ignoreTrailingSlash: true, ignoreDuplicateSlashes: true },
    rewriteUrl: ({ url = "/" }) => url.replace("/%24", "/$"),
    return503OnClosing: false,
    clientErrorHandler: refuseConnection,
    frameworkErrors: (error, _request, reply) => sendRefusal(reply, refusalOf(error, limits.bodyBytes, log)),
  });
  const base = publicUrl?.replace(/\/+$/, "");
  const endpoints: Endpoint[] = [
    ...messagingEndpoints(
      broker,
      networks.flatMap(({ paths }) => paths),
      limits,
      base,
    ),
    validationEndpoint(profiles, limits),
    ...conformanceEndpoints(networks, () => base ?? server.listeningOrigin),
    { method: "GET", url: "/healthz", handler: () => "ok\n" },
    {
      method: "GET",
      url: "/readyz",
      handler() {
        if (!broker.ready)
          throw Refusal.of("unavailable", "The broker cannot reach its store or its queues. See its log.");
        return "ready\n";
      },
    },
  ];

  // Bodies stay bytes until a handler reads them: the journal keeps what arrived.
  server.removeAllContentTypeParsers();
  server.addContentTypeParser("*", { parseAs: "buffer" }, (_request, body, done) => done(null, body));
  for (const endpoint of endpoints) server.route(endpoint);
  server.setErrorHandler((error, _request, reply) =>
    sendRefusal(reply, refusalOf(error, limits.bodyBytes, log)),
  );
  server.setNotFoundHandler(({ url }, reply) => {
    const allowed = ["GET", "POST"].find((method) => server.findRoute({ method, url }));
    if (!allowed)
      throw Refusal.of("not-found", "There is nothing at this path. Post messages to /$process-message.");
    reply.header("allow", allowed);
    throw Refusal.of("wrong-method", `This path takes ${allowed} only.`);
  });
  // A kept-alive connection would otherwise hold up the shutdown after its last answer.
  server.addHook("onSend", (_request, reply, _payload, done) => {
    if (!server.server.listening) reply.header("connection", "close");
    done();
  });
  return server;
}
