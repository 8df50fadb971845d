import { gzipSync } from "node:zlib";
import { expect, test, vi } from "vitest";
import { parseJson } from "../../src/fhir/json.js";
import { stringifyXml } from "../../src/fhir/xml/write.js";
import { hashOf } from "../../src/http/auth/api-keys.js";
import { dispense, edited, focusOf, headerOf, range } from "../support/messages.js";
import { mockEndpoint } from "../support/mock-endpoint.js";
import { CLI, joinProcess, runCli } from "../support/processes.js";
import { ownSystem } from "../support/system.js";
import { startIssuer } from "./issuer.js";

const MARKER = "Zq7Marker";
const KEY = `cw_${MARKER}`;
const HANDLERS = `export function claim({ member, totalCents }, { attempt }) {
  if (attempt === 1) throw new Error("No such member:\\n    at " + member.clientId);
  if (attempt === 2) return JSON.parse(member.clientId);
  if (attempt === 3) throw Object.assign(new Error(), { name: "No " + member.clientId, code: member.clientId.toUpperCase() });
  if (attempt === 4) return { status: "rejected", codes: [" " + member.clientId + "  "] };
  return { status: "accepted", planPaysCents: totalCents };
}`;

test("markers in good and broken messages and credentials reach neither the logs nor the audit", async () => {
  const system = await ownSystem();
  const [issuer, endpoint] = [await startIssuer({}), await mockEndpoint(() => [500])];
  system.onClose(issuer.stop);
  const callers = { vendor: { role: "sender", senders: ["A"], apiKeyHashes: [hashOf(KEY)] } };
  const { path } = system.configure({ retryDelaySeconds: 0.01, callers, oauth: issuer.settings });
  const args = [CLI, "serve", "--sandbox", "--config", path, "--worker", system.write("w.mjs", HANDLERS)];
  const broker = joinProcess(system, args, { CLAIMWIRE_LOG_LEVEL: "trace" });
  [, system.url] = await broker.printed(/listening on (\S+)\n/);
  const request = system
    .pharmacy({ pharmacy: "A" })
    .dispenseClaim(dispense({ member: { clientId: MARKER }, patient: { family: MARKER, given: MARKER } }));
  const post = (body, { headers, ...options } = {}) =>
    system.post(body, { ...options, headers: { authorization: `Bearer ${KEY}`, ...headers } });

  const paid = await post(request);
  const xml = stringifyXml(parseJson(request.body));
  const token = await issuer.sign({ sub: MARKER, aud: MARKER });
  const statuses = [];
  for (const [body, options] of [
    [request.body.replace(`"${MARKER}"`, MARKER)],
    [request.body.replace("{", `{"${MARKER}":1,"${MARKER}":1,`)],
    [Buffer.from(`{"a":"${MARKER}\xe9"}`, "latin1")],
    [gzipSync(request.body).subarray(0, 500)],
    [xml.replace("<family", `<${MARKER}`).replace("</name>", `</${MARKER}>`)],
    [edited(request, (bundle) => Object.assign(focusOf(bundle), { created: MARKER, [MARKER]: 1 }))],
    [edited(request, (bundle) => Object.assign(headerOf(bundle).eventCoding, { code: MARKER }))],
    [request.body.replace("2026-03-02", "2026-03-03")],
    [request, { path: `/Patient/${MARKER}?name=${MARKER}` }],
    [request, { path: `/$process-message?async=true&response-url=${endpoint.url}/${MARKER}` }],
    [request, { headers: { authorization: `Bearer ${token}` } }],
    [request, { headers: { authorization: `Basic ${MARKER}`, "content-type": MARKER } }],
  ]) {
    statuses.push((await post(body, options)).status);
  }
  expect(statuses).toEqual([400, 400, 400, 400, 400, 200, 400, 409, 404, 202, 401, 401]);
  expect(
    (await system.fetch(`/responses?sender=${MARKER}`, { headers: { authorization: `Bearer ${KEY}` } }))
      .status,
  ).toBe(403);
  await endpoint.call(2);
  await system.sql(
    `alter table claimwire.exchanges add check (facts ->> 'traceNumber' is null or (facts ->> 'traceNumber')::int > 0)`,
  );
  expect(
    (await post(system.pharmacy({ pharmacy: "A" }).totals({ ...range(), traceNumber: MARKER }))).status,
  ).toBe(500);
  await vi.waitUntil(() => broker.output.stderr.includes("a request failed"), 10_000);
  const { stdout, stderr } = await broker.stop();

  const exchangeId = paid.headers.get("content-location").split("/").at(-1);
  const logged = stderr
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
  expect(logged.filter((line) => line.exchangeId === exchangeId).map(({ msg }) => msg)).toEqual(
    expect.arrayContaining(["the handler failed", "parked a bad response", "answered", "a callback failed"]),
  );
  const kept = stdout + stderr + JSON.stringify(await system.sql("select * from claimwire.audit"));
  expect(kept.toUpperCase()).not.toContain(MARKER.toUpperCase());
  expect(kept).not.toContain(token.split(".")[1]);
});

test.each([
  { DATABASE_URL: `postgres://user:${MARKER}#/@127.0.0.1:bad/claims` },
  { AMQP_URL: `amqp://user:${MARKER}#/@127.0.0.1:bad` },
])("a malformed URL's password is not printed", async (env) => {
  const { code, stderr } = await runCli(["serve", "--sandbox"], { env, cwd: (await ownSystem()).folder });
  expect([code, stderr.includes(MARKER)]).toEqual([2, false]);
});

test("a sender's text stays text in SQL, AMQP and HTTP", async () => {
  const system = await ownSystem();
  await system.broker();
  const odd = `'); drop table claimwire.ledger; -- "\\ $1 #.* {a,b} <b> é`;
  await system.worker({
    claim: (_claim, { sender }) => ({ status: "accepted", planPaysCents: 1, notes: [sender] }),
    reversal: () => ({ status: "accepted" }),
  });
  const pharmacy = system.pharmacy({ pharmacy: odd });
  const claim = dispense({ rxNumber: odd, traceNumber: odd, member: { clientId: odd, group: odd } });
  expect((await pharmacy.send(pharmacy.dispenseClaim(claim))).notes).toEqual([odd]);
  expect((await pharmacy.send(pharmacy.reversal({ rxNumber: odd }))).status).toBe("accepted");
  const { records } = await pharmacy.send(pharmacy.details({ ...range(), filters: [{ group: odd }] }));
  expect(records.map(({ rxNumber }) => rxNumber)).toEqual([odd, odd]);
  const mailbox = await system.fetch(`/responses?sender=${encodeURIComponent(odd)}`, {
    headers: { "x-request-id": odd },
  });
  expect([mailbox.json.entry.length, mailbox.headers.get("x-request-id")]).toEqual([
    3,
    expect.stringMatching(/^[\w-]{36}$/),
  ]);
});
