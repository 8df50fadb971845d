import { expect, test, vi } from "vitest";
import { gate, problemsOf } from "../../support/messages.js";
import { collection, provider, SUBMIT, scripts, system, urls } from "./system.js";

const reason = {
  resourceType: "Parameters",
  parameter: [{ name: "reason", valueCodeableConcept: { text: "Sent in error" } }],
};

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

test("a predetermination is answered and reprocessed, and never paid", async () => {
  const { post, claim, ledger } = provider();
  const { id } = (await post(SUBMIT, claim({ use: "predetermination" }))).json;
  const { json } = await post(`Claim/${id}/$reprocess`);
  expect([json.use, json.disposition, await ledger()]).toEqual(["predetermination", "approved", []]);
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
