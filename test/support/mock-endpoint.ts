import { once } from "node:events";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { onTestFinished, vi } from "vitest";

/** A sender's own server, on loopback. `respond` gives the status and headers for each call, or never does. */
export async function mockEndpoint(respond = (_call) => [200]) {
  const calls = [];
  const server = createServer(async (request, response) => {
    const text = (await buffer(request)).toString();
    const call = { url: request.url, headers: request.headers, text };
    calls.push(call);
    response.writeHead(...(await respond(call))).end();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    server.closeAllConnections();
    server.close();
  });
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    calls,
    /** Resolves with the nth call, counting from 1. */
    call: (nth = 1) => vi.waitUntil(() => calls[nth - 1], 15_000),
  };
}
