import { expect, test, vi } from "vitest";
import { NoAnswerError, RefusedError } from "../../src/client/index.js";
import { startTcpProxy } from "../services/tcp-proxy.js";
import { dispense, payInFull } from "../support/messages.js";
import { mockEndpoint } from "../support/mock-endpoint.js";
import { sharedSystem } from "../support/system.js";

const system = sharedSystem(async (system) => {
  await system.broker();
  await system.worker(payInFull);
});

async function behindProxy(options = {}) {
  const proxy = await startTcpProxy(system.url);
  system.onClose(() => proxy.stop());
  return { proxy, pharmacy: system.pharmacy({ url: proxy.url, ...options }) };
}

test("a claim whose answer is lost on the way is resent under its ids, and paid once", async () => {
  const { proxy, pharmacy } = await behindProxy();
  proxy.hold("to-client");
  const answer = pharmacy.send(pharmacy.dispenseClaim(dispense()));
  await vi.waitUntil(() => system.count("ledger", pharmacy.id), 10_000);
  proxy.cut();
  proxy.restore();
  expect((await answer).planPaysCents).toBe(7480);
  expect(await system.count("exchanges", pharmacy.id)).toBe(1);
});

test("without an answer the client says so, and the stored request can be sent later", async () => {
  const { proxy, pharmacy } = await behindProxy({ timeoutMs: 300 });
  const stored = JSON.stringify(pharmacy.dispenseClaim(dispense()));
  proxy.refuse();
  await expect(pharmacy.send(JSON.parse(stored))).rejects.toThrow(NoAnswerError);
  expect((await system.pharmacy().send(JSON.parse(stored))).status).toBe("accepted");
});

test.each([
  [{ iin: "0" }, 400, "unknown-receiver"],
  [{ currency: "USD" }, 200, "invalid-amount"],
])("a refusal for %j is thrown with its problems", async (options, status, code) => {
  const pharmacy = system.pharmacy(options);
  const error = await pharmacy.send(pharmacy.dispenseClaim(dispense())).catch((error) => error);
  expect(error).toBeInstanceOf(RefusedError);
  expect(error).toMatchObject({ status, problems: [{ code, expression: expect.stringMatching(/^Bundle/) }] });
});

test.each([
  [[404], RefusedError],
  [[504, 404], NoAnswerError],
  [[524, 404], NoAnswerError],
  [[200], NoAnswerError],
])("a proxy's own %j is a refusal only if no try can have been taken", async (statuses, expected) => {
  const proxy = await mockEndpoint(() => [statuses[proxy.calls.length - 1]]);
  const pharmacy = system.pharmacy({ url: proxy.url });
  await expect(pharmacy.send(pharmacy.dispenseClaim(dispense()))).rejects.toThrow(expected);
});
