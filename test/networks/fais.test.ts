import { randomUUID } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { expect, test, vi } from "vitest";
import { decodeResource, encodeResource, storedMessage } from "../../src/fhir/codec.js";
import { eventOfKey, writeResponse } from "../../src/fhir/message.js";
import { stringifyXml } from "../../src/fhir/xml/write.js";
import { wrappedEvent } from "../../src/networks/financial/wrap.js";
import { gate, problemsOf } from "../support/messages.js";
import { sharedSystem } from "../support/system.js";
import { eligibilityRequest } from "./financial.js";
import { callerFor, examplesOf, restProvider, scriptedWorker } from "./rest.js";

const CORPUS = new URL("../../../shared/corpus/ihe-fais/", import.meta.url);
const SUBMIT = "Claim/$submit";
const scripts = new Map();
/** A broker with sign-in, and one that hardly waits. */
const urls = { closed: "", hasty: "" };
const system = sharedSystem(async (system) => {
  const networks = { fais: {} };
  await system.broker({ networks });
  const callers = Object.fromEntries(
    ["A", "B", "LATE", "SLOW", "FAILING"].map((id) => [id.toLowerCase(), callerFor(id)]),
  );
  urls.closed = (await system.broker({ networks, callers })).url;
  urls.hasty = (await system.broker({ networks, callers, replyTimeoutSeconds: 0.05 })).url;
  await scriptedWorker(system, scripts);
});
const provider = (options?) => restProvider(system, "/fais", options);
const collection = (...resources) => ({
  resourceType: "Bundle",
  type: "collection",
  entry: resources.map((resource) => ({
    fullUrl: `https://h.example/${resource.resourceType}/${resource.id}`,
    resource,
  })),
});
const reason = {
  resourceType: "Parameters",
  parameter: [{ name: "reason", valueCodeableConcept: { text: "Sent in error" } }],
};

test.skipIf(!existsSync(CORPUS)).each([
  ["Claim-ex-claim-3.json", SUBMIT, 201, "ClaimResponse"],
  [
    "Bundle-ex-check-coverage-bundle-2.json",
    "CoverageEligibilityRequest/$submit",
    201,
    "CoverageEligibilityResponse",
  ],
  [
    "CoverageEligibilityResponse-ex-check-coverage-resp.json",
    "CoverageEligibilityRequest/$submit",
    400,
    "OperationOutcome",
  ],
])("the public sample %s at %s gets %i", async (name, path, status, type) => {
  const { json, ...answer } = await provider().post(path, readFileSync(new URL(name, CORPUS)));
  expect([answer.status, json.resourceType, json.outcome]).toEqual([
    status,
    type,
    status === 201 ? "complete" : undefined,
  ]);
});

test.each(examplesOf("fais"))("the example for $path is answered, in XML too", async ({ path, text }) => {
  const headers = { "content-type": "application/fhir+xml", accept: "application/fhir+xml" };
  const xml = await system.post(stringifyXml(JSON.parse(text)), { path, headers });
  expect([xml.status, xml.text[0]]).toEqual([201, "<"]);
  expect(decodeResource(Buffer.from(xml.text)).value).toEqual(
    (await system.fetch(xml.headers.get("location"))).json,
  );
  expect((await system.post(text, { path })).json.outcome).toBe("complete");
});

test("a claim is submitted, resent, read, reprocessed and cancelled, and audited as that", async () => {
  const { id: sender, post, get, claim, ledger } = provider();
  const sent = claim({ identifier: "C1" });
  const first = await post(SUBMIT, sent);
  const { id, request } = first.json;
  expect([first.status, request.reference]).toEqual([201, `Claim/${id}`]);
  expect(
    (await post(SUBMIT, { resourceType: "Parameters", parameter: [{ name: "resource", resource: sent }] }))
      .text,
  ).toBe(first.text);
  expect((await post(SUBMIT, claim({ identifier: "C1", cents: [1] }))).status).toBe(409);
  expect((await get(request.reference)).json).toMatchObject({ ...sent, id });

  const corrected = claim({ identifier: "C1", cents: [50_00], id });
  const again = await post(`Claim/${id}/$reprocess`, corrected);
  expect([again.status, again.json.id, again.json.payment.amount.value]).toEqual([200, id, 40]);
  expect((await post(`Claim/${id}/$reprocess`, corrected)).text).toBe(again.text);
  expect((await get(`ClaimResponse/${id}`)).text).toBe(again.text);
  expect((await get(request.reference)).json).toMatchObject(corrected);

  const cancelled = await post(`Claim/${id}/$cancel`, reason);
  expect([cancelled.status, cancelled.json.status, cancelled.json.payment]).toEqual([
    200,
    "cancelled",
    undefined,
  ]);
  expect((await post(`Claim/${id}/$cancel`)).text).toBe(cancelled.text);
  expect((await get(request.reference)).json).toMatchObject({
    status: "cancelled",
    extension: [{ valueCodeableConcept: { text: "Sent in error" } }],
  });
  expect(await ledger()).toEqual([80_00, -80_00, 40_00, -40_00]);
  await vi.waitFor(async () => {
    const sql =
      "select distinct transaction, action from claimwire.audit where sender = $1 and transaction is not null and refusal is null and action not in ('resend', 'deliver') order by 1";
    expect((await system.sql(sql, [sender])).map(Object.values)).toEqual([
      ["ITI-126", "submit"],
      ["ITI-127", "change"],
      ["ITI-128", "change"],
      ["ITI-129", "read"],
    ]);
  }, 10_000);
});

test("a claim without an identifier is known by its content, and keeps its digits", async () => {
  const { post, get, claim, ledger } = provider();
  const text = JSON.stringify({ ...claim(), identifier: undefined }).replace('"value":100', '"value":100.00');
  const [first, second] = [await post(SUBMIT, text), await post(SUBMIT, text)];
  expect([second.text, await ledger()]).toEqual([first.text, [80_00]]);
  expect((await get(first.json.request.reference)).text).toContain('"value":100.00');
});

test.each([{}, { identifier: undefined }])(
  "a claim with %o is paid once, bare or in a Bundle",
  async (more) => {
    const { post, claim, ledger } = provider();
    const patient = { resourceType: "Patient", id: "1" };
    const [a, b] = ["a", "b"].map((id) => ({ ...claim({ id }), ...more }));
    for (const forms of [
      [a, collection(patient, a)],
      [collection(b, patient), b],
    ]) {
      const [first, second] = [await post(SUBMIT, forms[0]), await post(SUBMIT, forms[1])];
      expect([second.status, second.text]).toEqual([201, first.text]);
    }
    expect((await post(SUBMIT, collection(b, { ...patient, gender: "male" }))).status).toBe(409);
    expect(await ledger()).toEqual([80_00, 80_00]);
  },
);

test("claims without identifiers are told apart by their patients, not by their UUIDs", async () => {
  const { post, claim, ledger } = provider();
  for (const family of ["Adeyemi", "Brandt", "Adeyemi"]) {
    const [id, reference] = [randomUUID(), `urn:uuid:${randomUUID()}`];
    const entry = [
      {
        fullUrl: `urn:uuid:${id}`,
        resource: { ...claim({ id, patient: { reference } }), identifier: undefined },
      },
      { fullUrl: reference, resource: { resourceType: "Patient", name: [{ family }] } },
    ];
    expect((await post(SUBMIT, { ...collection(), entry })).status).toBe(201);
  }
  expect(await ledger()).toEqual([80_00, 80_00]);
});

test("however reprocessings race, the claim is never paid twice", async () => {
  const { post, claim, ledger, settled } = provider();
  const { id } = (await post(SUBMIT, claim({ identifier: "R" }))).json;
  const bodies = ["", "", "", ...[10_00, 20_00].map((net) => claim({ identifier: "R", id, cents: [net] }))];
  const answers = await Promise.all(bodies.map((body) => post(`Claim/${id}/$reprocess`, body)));
  expect(answers.filter(({ status }) => status !== 200 && status !== 409)).toEqual([]);
  const { payment } = await settled(`ClaimResponse/${id}`);
  const entries = await ledger();
  expect(entries.length).toBeGreaterThan(2);
  expect(entries.map(Math.sign)).toEqual(entries.map((_, at) => (-1) ** at));
  expect(entries.at(-1)).toBe(payment.amount.value * 100);
});

test("a claim that its payer will not cancel stands, and is not paid again", async () => {
  const { id: sender, post, get, claim, ledger } = provider();
  const { id } = (await post(SUBMIT, claim())).json;
  scripts.set(`cancellation ${sender}`, () => ({ status: "rejected", notes: ["Under audit."] }));
  expect(problemsOf(await post(`Claim/${id}/$cancel`))).toMatchObject([
    { code: "not-changeable", text: expect.stringContaining("Under audit") },
  ]);
  expect((await post(`Claim/${id}/$reprocess`)).status).toBe(409);
  expect([(await get(`ClaimResponse/${id}`)).json.payment.amount.value, await ledger()]).toEqual([
    80,
    [80_00],
  ]);
  scripts.delete(`cancellation ${sender}`);
  expect([(await post(`Claim/${id}/$reprocess`)).status, await ledger()]).toEqual([
    200,
    [80_00, -80_00, 80_00],
  ]);
});

test("a denied claim cannot be cancelled, but can be reprocessed", async () => {
  const { id: sender, post, claim, ledger } = provider();
  scripts.set(`medicalClaim ${sender}`, () => ({ status: "rejected" }));
  const { id } = (await post(SUBMIT, claim())).json;
  expect((await post(`Claim/${id}/$cancel`)).status).toBe(409);
  scripts.delete(`medicalClaim ${sender}`);
  expect([(await post(`Claim/${id}/$reprocess`)).json.disposition, await ledger()]).toEqual([
    "approved",
    [80_00],
  ]);
});

test("late answers are queued, and tracked until they come", async () => {
  const { post, claim, settled } = provider({ id: "LATE", url: urls.hasty });
  const { open, opened } = gate();
  scripts.set("medicalClaim LATE", () => opened.then(() => ({ status: "accepted", planPaysCents: 5_00 })));
  scripts.set("eligibility LATE", () => opened.then(() => ({ status: "active" })));
  const answers = [
    await post(SUBMIT, claim()),
    await post("CoverageEligibilityRequest/$submit", eligibilityRequest({ provider: "LATE" })),
  ];
  expect(answers.map(({ status, json }) => [status, json.outcome])).toEqual([
    [201, "queued"],
    [201, "queued"],
  ]);
  open();
  for (const { headers } of answers)
    expect((await settled(headers.get("location"))).outcome).toBe("complete");
});

test("a reprocessing waits for a late cancellation, and goes on without its caller", async () => {
  const { post, claim, settled, ledger } = provider({ id: "SLOW", url: urls.hasty });
  const { id } = (await post(SUBMIT, claim({ identifier: "S" }))).json;
  await settled(`ClaimResponse/${id}`);
  const { open, opened } = gate();
  scripts.set("cancellation SLOW", () => opened.then(() => ({ status: "accepted" })));
  const reprocess = (net) => post(`Claim/${id}/$reprocess`, claim({ identifier: "S", id, cents: [net] }));
  expect([(await reprocess(10_00)).json.outcome, (await reprocess(10_00)).json.outcome]).toEqual([
    "queued",
    "queued",
  ]);
  expect([(await reprocess(20_00)).status, await ledger()]).toEqual([409, [80_00]]);
  open();
  await settled(`ClaimResponse/${id}`);
  expect(await ledger()).toEqual([80_00, -80_00, 8_00]);
});

test("a pended authorisation is withdrawn by cancelling it", async () => {
  const { post, claim } = provider();
  const { id, outcome } = (await post(SUBMIT, claim({ use: "preauthorization", cents: [50_000_00] }))).json;
  expect([outcome, (await post(`Claim/${id}/$cancel`)).json]).toMatchObject([
    "queued",
    { status: "cancelled", outcome: "complete" },
  ]);
});

test("each Claim of a Bundle stands by itself, and one that is only referred to is not submitted", async () => {
  const { id: sender, post, claim, ledger } = provider();
  const patient = (id) => ({ resourceType: "Patient", id });
  const of = (id, more = {}) => claim({ id, patient: { reference: `Patient/${id}` }, ...more });
  const related = [{ claim: { reference: "Claim/prior" } }];
  const bundle = collection(
    patient("a"),
    patient("b"),
    of("prior"),
    of("a", { related }),
    of("b"),
    of("c", { status: "draft" }),
  );
  const answer = await post(SUBMIT, bundle);
  expect([answer.status, ...answer.json.entry.map(({ resource }) => resource.patient?.reference)]).toEqual([
    201,
    "Patient/a",
    "Patient/b",
    undefined,
  ]);
  expect(problemsOf(answer)[0].at).toBe("Bundle.entry[5].resource.status");
  await post(SUBMIT, bundle);
  expect(await ledger()).toEqual([80_00, 80_00]);
  const bodies = await system.sql("select body from claimwire.exchanges where sender = $1", [sender]);
  expect(bodies.map(({ body }) => String(body).match(/"resourceType":"Patient"/g).length)).toEqual([1, 1]);
});

test("responses are found by every parameter, page by page", async () => {
  const { id: sender, post, get, claim, found } = provider();
  const submit = async (patient) =>
    (await post(SUBMIT, claim({ patient: { reference: `Patient/${patient}` } }))).json;
  const [a, b] = [await submit("s1"), await submit("s2")];
  const { meta } = (await post(`Claim/${a.id}/$cancel`)).json;
  const mine = `ClaimResponse?requestor:identifier=${sender}`;
  for (const [query, expected] of [
    [`_id=${a.id},${b.id}`, [b, a]],
    [`request=Claim/${a.id}`, [a]],
    ["patient=s2", [b]],
    ["patient=Patient/s1,Patient/s2", [b, a]],
    ["status=cancelled", [a]],
    ["status=active", [b]],
    [`_lastUpdated=ge${meta.lastUpdated}`, [a]],
    [`_lastUpdated=lt${meta.lastUpdated}`, [b]],
    ["requestor=Organization/other", []],
  ])
    expect([query, await found(`${mine}&${query}`)]).toEqual([query, expected.map(({ id }) => id)]);
  const page = (await get(`${mine}&_count=1`)).json;
  expect([page.entry[0].resource.id, await found(page.link[0].url)]).toEqual([b.id, [a.id]]);
  const byReference = (await post(SUBMIT, { ...claim(), provider: { reference: `Organization/${sender}` } }))
    .json;
  expect(await found(`ClaimResponse?requestor=${sender}`)).toEqual([byReference.id]);
});

test("one provider cannot see or touch another's", async () => {
  const [a, b] = ["A", "B"].map((id) => provider({ id, url: urls.closed }));
  const { id } = (await a.post(SUBMIT, a.claim())).json;
  const attempts = (id) =>
    Promise.all([
      b.get(`Claim/${id}`),
      b.get(`ClaimResponse/${id}`),
      b.post(`Claim/${id}/$cancel`),
      b.post(`Claim/${id}/$reprocess`),
    ]);
  const [real, unknown] = [await attempts(id), await attempts("unknown")];
  expect(real.map(({ status, text }) => [status, text])).toEqual(unknown.map(({ text }) => [404, text]));
  expect([await b.found("ClaimResponse"), await b.found(`Claim?_id=${id}`), await a.found("Claim")]).toEqual([
    [],
    [],
    [id],
  ]);
  expect([(await b.post(SUBMIT, a.claim())).status, await a.ledger()]).toEqual([403, [80_00]]);
});

test("bad input is refused at its element, and a bad correction cancels nothing", async () => {
  const { post, get, claim, ledger } = provider();
  const { id } = (await post(SUBMIT, claim({ identifier: "X" }))).json;
  const [reprocess, correction] = [
    `Claim/${id}/$reprocess`,
    (more) => claim({ identifier: "X", id, ...more }),
  ];
  for (const [path, body, at] of [
    [SUBMIT, "", undefined],
    [SUBMIT, claim({ implicitRules: "urn:rules" }), "Claim.implicitRules"],
    [SUBMIT, { ...collection(claim({ id: "1" })), type: "document" }, expect.stringMatching(/^Bundle/)],
    [SUBMIT, collection({ resourceType: "Patient", id: "1" }), "Bundle.entry"],
    [reprocess, correction({ id: "other" }), "Claim.id"],
    [reprocess, correction({ identifier: "Y" }), "Claim.identifier"],
    [reprocess, correction({ provider: "other" }), "Claim.provider"],
    [reprocess, correction({ status: "draft" }), "Claim.status"],
    [reprocess, correction({ cents: [0.5] }), expect.stringMatching(/^Claim.item\[0\].net/)],
    [
      `Claim/${id}/$cancel`,
      { ...reason, parameter: [{ name: "reason", valueString: "x" }] },
      "Parameters.parameter[0]",
    ],
  ])
    expect(problemsOf(await post(path, body))[0]).toMatchObject({ at });
  for (const query of ["colour=red", "_count=0", "_lastUpdated=soon", "after=1"])
    expect((await get(`ClaimResponse?${query}`)).status).toBe(400);
  expect(await ledger()).toEqual([80_00]);
});

test("the CapabilityStatement lists the operations and searches", async () => {
  const { resource } = (await provider().get("metadata")).json.rest[0];
  const names = (type, list) => resource.find((each) => each.type === type)[list].map(({ name }) => name);
  expect(names("Claim", "operation")).toEqual(["submit", "cancel", "reprocess"]);
  expect(names("CoverageEligibilityResponse", "searchParam").sort()).toEqual([
    "_id",
    "_lastUpdated",
    "patient",
    "request",
    "requestor",
    "status",
  ]);
});

test("a predetermination is answered and reprocessed, and never paid", async () => {
  const { post, claim, ledger } = provider();
  const { id } = (await post(SUBMIT, claim({ use: "predetermination" }))).json;
  const { json } = await post(`Claim/${id}/$reprocess`);
  expect([json.use, json.disposition, await ledger()]).toEqual(["predetermination", "approved", []]);
});

test("a request that its receiver cannot process gets a response with the outcome error", async () => {
  const { post, settled } = provider({ id: "FAILING", url: urls.hasty });
  const { open, opened } = gate();
  scripts.set("eligibility FAILING", () => opened.then(() => ({ status: "active" })));
  const { id } = (
    await post("CoverageEligibilityRequest/$submit", eligibilityRequest({ provider: "FAILING" }))
  ).json;
  const [{ body }] = await system.sql("select body from claimwire.exchanges where id = $1", [id]);
  const event = eventOfKey(wrappedEvent("fais", "eligibility-response"));
  const failure = encodeResource(writeResponse(storedMessage(body), event, { code: "fatal-error" }));
  await system.post(failure);
  expect((await settled(`CoverageEligibilityResponse/${id}`)).outcome).toBe("error");
  open();
});
