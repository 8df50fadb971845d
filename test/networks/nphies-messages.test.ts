import { randomUUID } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { expect, test, vi } from "vitest";
import { adjudicatorHandlers } from "../../src/adjudicator/adjudicator.js";
import { loadPlan } from "../../src/adjudicator/plan.js";
import { readResponse } from "../../src/client/post.js";
import { examplePath } from "../../src/config/config.js";
import { isError } from "../../src/fhir/refusal.js";
import { validate } from "../../src/fhir/validation/validate.js";
import { stringifyXml } from "../../src/fhir/xml/write.js";
import { hashOf } from "../../src/http/auth/api-keys.js";
import { EVENT_SYSTEM } from "../../src/networks/nphies/codes.js";
import { settle } from "../../src/store/settle.js";
import {
  focusOf,
  gate,
  hasShared,
  headerOf,
  problemsOf,
  readShared,
  resourceOf,
  today,
} from "../support/messages.js";
import { ownSystem, sharedSystem } from "../support/system.js";
import { eligibilityRequest, medicalClaim } from "./financial.js";
import { fromPayer, fromProvider, input, named, nestedIn, outcomeOf, ruling, task } from "./nphies.js";

const scripts = new Map();
let guardedUrl = "";
const system = sharedSystem(async (system) => {
  await system.broker({ networks: { nphies: {} }, replyTimeoutSeconds: 2 });
  const caller = (key, more) => ({ apiKeyHashes: [hashOf(`cw_${key}`)], ...more });
  const callers = {
    a: caller("A", { role: "sender", senders: ["A"] }),
    b: caller("B", { role: "sender", senders: ["B"] }),
    payer: caller("payer", { role: "receiver", receivers: ["sandbox"] }),
  };
  guardedUrl = (await system.broker({ networks: { nphies: {} }, callers })).url;
  const reference = await adjudicatorHandlers(loadPlan(examplePath("plan.yaml")), system.database);
  await system.worker({
    ...reference,
    messages: undefined,
    medicalClaim: (claim, context) => (scripts.get(context.sender) ?? reference.medicalClaim)(claim, context),
  });
});

/** Every answer is held to FHIR on the way. */
async function post(message, key?) {
  const signedIn = key && { url: guardedUrl, headers: { authorization: `Bearer cw_${key}` } };
  const answer = await system.post(message, signedIn);
  expect(validate(answer.json).filter(isError)).toEqual([]);
  return answer;
}
const codeOf = ({ json }) => headerOf(json).response.code;
const eventOf = (bundle) => headerOf(bundle).eventCoding.code;

function provider(id = randomUUID(), key?) {
  const send = (code, ...resources) => post(fromProvider(id, code, ...resources), key);
  const about = async (event, code, focus) => focusOf((await send(event, task(code, { focus }))).json);
  return {
    id,
    send,
    claim: (identifier, more?) => fromProvider(id, "claim-request", medicalClaim({ identifier, ...more })),
    statusOf: async (value) => (await about("status-check", "status", named(value))).output[0].valueCode,
    cancel: async (value) => (await about("cancel-request", "cancel", named(value))).status,
    poll: async (more?) => nestedIn((await send("poll-request", task("poll", more))).json),
    hear: (code, resource) => post(fromPayer(id, code, resource)),
    ledger: async () =>
      (
        await system.sql("select amount_cents from claimwire.ledger where sender = $1 order by position", [
          id,
        ])
      ).map((row) => row.amount_cents),
  };
}

const question = (value, claim = "1") => ({
  resourceType: "CommunicationRequest",
  identifier: [{ value }],
  status: "active",
  about: [named(claim)],
});

test.skipIf(!hasShared)("every public sample is approved, and its answer stands alone", async () => {
  const paths = readShared("corpus/MANIFEST.tsv").match(/^nphies\/\S+/gm);
  expect(paths.length).toBeGreaterThan(0);
  for (const text of paths.map((path) => readShared(`corpus/${path}`))) {
    const [request, answer] = [JSON.parse(text), await post(text)];
    expect(headerOf(answer.json)).toMatchObject({
      eventCoding: { code: eventOf(request).replace("request", "response") },
      response: { identifier: headerOf(request).id, code: "ok" },
      sender: headerOf(request).destination[0].receiver,
      destination: [{ receiver: headerOf(request).sender }],
    });
    const response = focusOf(answer.json);
    expect([outcomeOf(response), response.request.identifier]).toEqual([
      "approved",
      focusOf(request).identifier[0],
    ]);
    expect(resourceOf(answer.json, "Patient")).toBeDefined();
  }
});

test("the examples are answered", async () => {
  const folder = examplePath("messages/nphies");
  const paths = JSON.parse(readFileSync(`${folder}/paths.json`, "utf8"));
  expect([...Object.keys(paths), "paths.json"]).toEqual(readdirSync(folder));
  for (const name of Object.keys(paths)) {
    const answer = await post(readFileSync(`${folder}/${name}`));
    expect([codeOf(answer), problemsOf(answer)]).toEqual(["ok", []]);
  }
});

test("eligibility is answered afresh, in XML too", async () => {
  const { id } = provider();
  const asking = () =>
    fromProvider(id, "eligibility-request", eligibilityRequest({ identifier: [{ value: "1" }] }));
  const first = focusOf((await post(asking())).json);
  const headers = { "content-type": "application/fhir+xml", accept: "application/fhir+json" };
  const second = focusOf((await system.post(stringifyXml(asking()), { headers })).json);
  expect([first.insurance[0].inforce, second.insurance[0].inforce]).toEqual([true, true]);
  expect(second.identifier).not.toEqual(first.identifier);
});

test("any one element of a message may be wrong without a server error or an invalid answer", async () => {
  const { id, claim } = provider();
  const breaks = [
    (bundle) => bundle.entry.push(null),
    (bundle) => Object.assign(bundle, { meta: 1, timestamp: [] }),
    (bundle) => Object.assign(headerOf(bundle), { source: null, focus: "x" }),
    (bundle) => Object.assign(headerOf(bundle), { destination: 5 }),
    (bundle) => Object.assign(headerOf(bundle).destination[0], { endpoint: {} }),
    (bundle) => Object.assign(focusOf(bundle), { identifier: [null] }),
    (bundle) => Object.assign(focusOf(bundle), { identifier: [{ value: "\u0000" }] }),
  ];
  for (const damage of breaks) {
    const messages = [
      claim("1"),
      fromProvider(id, "batch-request", claim("1")),
      fromProvider(id, "poll-request", task("poll")),
      fromPayer(id, "communication-request", question(randomUUID())),
      fromPayer(id, "claim-response", ruling("1", "approved", 1)),
    ];
    for (const message of messages) damage(message);
    for (const { status } of await Promise.all(messages.map((each) => post(each))))
      expect(status).toBeLessThan(500);
  }
});

test("a late claim is queued, resent, polled once, documented and cancelled", async () => {
  const { id, claim, send, statusOf, cancel, poll, ledger } = provider();
  const { open, opened } = gate();
  scripts.set(id, () => opened);
  const request = claim("1");
  const [first, again] = await Promise.all([post(request), post(request)]);
  expect([codeOf(first), focusOf(first.json).outcome, again.text]).toEqual(["ok", "queued", first.text]);
  expect([await statusOf("1"), await poll()]).toEqual(["queued", []]);

  open({ status: "accepted", planPaysCents: 5 });
  const paid = await post(request);
  const asking = fromProvider(id, "poll-request", task("poll"));
  const polled = await post(asking);
  expect([nestedIn(polled.json), (await post(asking)).text, await poll()]).toEqual([
    [paid.json],
    polled.text,
    [],
  ]);

  const documents = {
    resourceType: "Communication",
    status: "completed",
    payload: [{ contentString: "Note" }],
  };
  const noted = await send("communication", { ...documents, about: [named("1")] });
  expect([eventOf(noted.json), codeOf(noted)]).toEqual(["acknowledgement", "ok"]);
  expect([await cancel("1"), await cancel("1"), await statusOf("1")]).toEqual([
    "completed",
    "failed",
    "cancelled",
  ]);
  expect(await ledger()).toEqual([5, -5]);
});

test("a claim's identifier is paid once, under any header, and never enters the queue if answered", async () => {
  const { claim, poll, ledger } = provider();
  const [first, duplicate] = [await post(claim("1")), claim("1")];
  const { json } = await post(duplicate);
  expect([focusOf(json), headerOf(json).response.identifier]).toEqual([
    focusOf(first.json),
    headerOf(duplicate).id,
  ]);
  const changed = await post(claim("1", { cents: [1] }));
  expect(problemsOf(changed)).toMatchObject([
    { code: "id-reused", at: "Bundle.entry[1].resource.identifier" },
  ]);
  expect([focusOf(changed.json).outcome, await ledger(), await poll()]).toEqual(["error", [8000], []]);
});

test("a cancellation tells a claim from an authorisation of the same number", async () => {
  const { claim, send, cancel, ledger } = provider();
  await post(claim("1"));
  const { identifier } = named("1", "https://hospital.example.org/authorisations");
  await send("priorauth-request", { ...medicalClaim({ use: "preauthorization" }), identifier: [identifier] });
  expect([await cancel("1"), await ledger()]).toEqual(["completed", [8000, -8000]]);
});

test("a batch answers each claim by itself, and pays none twice", async () => {
  const { id, claim, send, ledger } = provider();
  const batch = fromProvider(id, "batch-request", claim("1"), claim("2", { status: "wrong" }), claim("1"));
  for (const { json } of [await post(batch), await post(batch)])
    expect(nestedIn(json).map((answer) => focusOf(answer).outcome)).toEqual([
      "complete",
      "error",
      "complete",
    ]);
  const mixed = await send("batch-request", claim("3"), provider().claim("4"));
  expect([problemsOf(mixed)[0].at, await ledger()]).toEqual(["Bundle.entry[2].resource", [8000]]);
});

test.each([
  ["approved", 70, [7000]],
  ["rejected", 0, []],
])("a payer pends a claim, and then posts it as %s", async (outcome, benefit, booked) => {
  const { id, claim, hear, poll, ledger } = provider();
  scripts.set(id, () => ({ status: "queued" }));
  await post(claim("1"));
  expect(codeOf(await hear("claim-response", ruling("1", "pended", 0)))).toBe("ok");
  expect(problemsOf(await hear("claim-response", ruling("1", "rejected", 1)))[0].code).toBe("invalid-amount");
  const final = fromPayer(id, "claim-response", ruling("1", outcome, benefit));
  const first = await post(final);
  expect([eventOf(first.json), codeOf(first), (await post(final)).text]).toEqual([
    "acknowledgement",
    "ok",
    first.text,
  ]);
  expect(codeOf(await hear("claim-response", ruling("1", "approved", 99)))).toBe("fatal-error");
  const polled = await poll({ focus: named("1"), input: [input("count", { valuePositiveInt: 9 })] });
  expect([polled.map(focusOf).map(outcomeOf), await ledger()]).toEqual([["pended", outcome], booked]);
});

test("polls take the oldest first, by their filters, and say when more is waiting", async () => {
  const { send, hear, poll } = provider();
  for (const value of ["a", "a", "b", "c"]) await hear("communication-request", question(value, value));
  const taken = async (more?) => (await poll(more)).map((bundle) => focusOf(bundle).identifier[0].value);
  const valueCode = "communication-request";
  expect([
    await taken({ input: [input("exclude-message-type", { valueCode })] }),
    await taken({ input: [input("include-message-type", { valueCode: "claim-response" })] }),
    await taken({ input: [input("period", { valuePeriod: { end: "2020-01-01" } })] }),
    await taken({ focus: named("b") }),
  ]).toEqual([[], [], [], ["b"]]);
  expect(headerOf((await send("poll-request", task("poll"))).json).meta.tag[0].code).toBe("queued-messages");
  expect((await Promise.all([taken(), taken()])).flat()).toEqual(["c"]);
});

test("a message comes again if the reply to its poll never left", async () => {
  const { id, hear, poll } = provider();
  await hear("communication-request", question(randomUUID()));
  const rows = "claimwire_nphies.queue where provider = $1";
  const abandon = new AbortController();
  await system.database.transaction(async (transaction) => {
    await transaction.query(`select from ${rows} for update`, [id]);
    const body = JSON.stringify(fromProvider(id, "poll-request", task("poll")));
    const headers = { "content-type": "application/fhir+json" };
    const lost = system.fetch("/$process-message", { method: "POST", body, headers, signal: abandon.signal });
    const blocked =
      "select from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'";
    await vi.waitUntil(async () => (await system.sql(blocked)).length, 5_000);
    abandon.abort();
    await expect(lost).rejects.toThrow();
    await system.fetch("/healthz");
  });
  expect(await poll()).toEqual([]);
  await system.sql("update claimwire_nphies.queue set held_until = now() where provider = $1", [id]);
  expect([(await poll()).length, await poll()]).toEqual([1, []]);
});

const notice = (identifier, value) => ({
  resourceType: "PaymentNotice",
  status: "active",
  created: today(),
  payment: { identifier },
  recipient: { display: "NPHIES" },
  amount: { value, currency: "SAR" },
});

test("a settlement is polled as a reconciliation, and a notice acknowledges it", async () => {
  const { claim, send, poll } = provider();
  await post(claim("1"));
  await settle(system.database, "sandbox", today(), today());
  const { id, identifier, detail } = focusOf((await poll())[0]);
  expect(detail).toMatchObject([{ request: named("1"), amount: { value: 80 } }]);
  expect(problemsOf(await send("payment-notice", notice(identifier[0], 81)))[0].code).toBe("invalid-amount");
  await provider().send("payment-notice", notice(identifier[0], 80));
  expect(await system.sql("select from claimwire.acknowledgements")).toEqual([]);
  expect(codeOf(await send("payment-notice", notice(identifier[0], 80)))).toBe("ok");
  expect(await system.sql("select settlement_id as id from claimwire.acknowledgements")).toEqual([{ id }]);
});

test("a payer's own reconciliation is passed on, and can be given notice of", async () => {
  const { send, hear, poll } = provider();
  const { created, amount: paymentAmount } = notice(undefined, 12.5);
  const payment = {
    identifier: [{ value: "P" }],
    status: "active",
    created,
    paymentDate: created,
    paymentAmount,
  };
  await hear("payment-reconciliation", { resourceType: "PaymentReconciliation", ...payment });
  expect((await poll()).map(focusOf)).toMatchObject([payment]);
  expect(codeOf(await send("payment-notice", notice({ value: "P" }, 12.5)))).toBe("ok");
});

test("a notice of an unknown payment is warned of in the sandbox, and refused elsewhere", async () => {
  const request = fromProvider("D", "payment-notice", notice({ value: "unknown" }, 1));
  const taken = await post(request);
  expect([codeOf(taken), resourceOf(taken.json, "OperationOutcome").issue[0].severity]).toEqual([
    "ok",
    "warning",
  ]);

  const deployed = await ownSystem();
  const receivers = { payer: { identifiers: ["INS"], timeZone: "Asia/Riyadh", currency: "SAR" } };
  const callers = { d: { role: "sender", senders: ["D"], apiKeyHashes: [hashOf("cw_D")] } };
  await deployed.broker({ networks: { nphies: {} }, receivers, callers }, { sandbox: false });
  const refused = await deployed.post(request, { headers: { authorization: "Bearer cw_D" } });
  expect([codeOf(refused), problemsOf(refused)[0].at]).toEqual([
    "fatal-error",
    "Bundle.entry[1].resource.payment",
  ]);
});

test("retention drops notices and delivered messages, and keeps what no poll has fetched", async () => {
  const { id, send, hear, poll } = provider();
  await hear("communication-request", question("fetched"));
  const polling = fromProvider(id, "poll-request", task("poll"));
  await post(polling);
  await hear("communication-request", question("waiting"));
  await send("payment-notice", notice({ value: "old" }, 1));
  const [old, queue] = ["now() - interval '31 days'", "claimwire_nphies.queue"];
  await system.sql(`update ${queue} set queued_at = ${old} where provider = $1`, [id]);
  const ageSent = `update ${queue} set sent_at = ${old} where provider = $1 and sent_at is not null returning id`;
  await vi.waitUntil(async () => (await system.sql(ageSent, [id])).length, 5_000);
  await system.sql(`update claimwire_nphies.payment_notices set received_at = ${old}`);

  await system.broker({ networks: { nphies: {} }, retentionDays: 30 });
  const kept = "select from claimwire_nphies.payment_notices where body is not null";
  await vi.waitUntil(async () => (await system.sql(kept)).length === 0, 10_000);
  expect((await post(polling)).status).toBe(410);
  expect((await poll()).map((bundle) => focusOf(bundle).identifier[0].value)).toEqual(["waiting"]);
});

test("a provider cannot see or touch another's messages, and neither role can act as the other", async () => {
  const [a, b] = [provider("A", "A"), provider("B", "B")];
  const [request, asking] = [a.claim("1"), fromPayer("A", "communication-request", question(randomUUID()))];
  await post(request, "A");
  expect(codeOf(await post(asking, "payer"))).toBe("ok");
  expect([await b.statusOf("1"), await b.cancel("1"), await b.poll()]).toEqual([undefined, "failed", []]);
  const polling = fromProvider("A", "poll-request", task("poll"));
  const answering = fromPayer("A", "claim-response", ruling("1", "approved", 1));
  const attempts = [
    [request, "B"],
    [polling, "B"],
    [polling, "payer"],
    [request, "payer"],
    [asking, "A"],
    [answering, "A"],
  ];
  for (const [message, key] of attempts) expect((await post(message, key)).status).toBe(403);
  expect([(await a.poll()).length, await a.ledger()]).toEqual([1, [8000]]);
});

test.each([
  ["claim-request", task("poll"), "wrong-focus", "ClaimResponse"],
  ["claim-request", { ...medicalClaim(), identifier: undefined }, "missing-element", "ClaimResponse"],
  ["priorauth-request", { ...medicalClaim(), identifier: [{ value: 7 }] }, "invalid-fhir", "ClaimResponse"],
  ["eligibility-request", medicalClaim(), "wrong-focus", "CoverageEligibilityResponse"],
  ["cancel-request", task("cancel"), "missing-element", "Task"],
  [
    "poll-request",
    task("poll", { input: [input("count", { valuePositiveInt: 101 })] }),
    "invalid-value",
    "Task",
  ],
  ["poll-request", task("poll", { input: 1 }), "invalid-fhir", "Task"],
  ["batch-request", medicalClaim(), "wrong-focus", "OperationOutcome"],
  ["payment-notice", null, "invalid-fhir", "OperationOutcome"],
])("a bad %s gets 200 and an error (%#)", async (event, resource, code, type) => {
  const answer = await provider().send(event, resource);
  const headerCode = type.endsWith("Response") ? "ok" : "fatal-error";
  expect([answer.status, codeOf(answer), problemsOf(answer)[0].code]).toEqual([200, headerCode, code]);
  expect(() => readResponse({ status: 200, body: Buffer.from(answer.text) })).toThrow(
    problemsOf(answer)[0].text,
  );
  expect(focusOf(answer.json).resourceType).toBe(type);
});

test("a message without a sender gets a bare OperationOutcome", async () => {
  const { status, json } = await post(fromProvider(undefined, "claim-request", medicalClaim()));
  expect([status, json.resourceType]).toEqual([400, "OperationOutcome"]);
});

test("an event that the configuration routes is not taken over", async () => {
  const events = [{ eventCoding: { system: EVENT_SYSTEM, code: "poll-request" }, kind: "own" }];
  const { url } = await system.broker({ networks: { nphies: {} }, events });
  const path = "/$process-message?async=true";
  const request = fromProvider("C", "poll-request", task("poll"));
  headerOf(request).destination = undefined;
  expect((await system.post(request, { url, path })).status).toBe(202);
});
