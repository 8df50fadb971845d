import { randomUUID } from "node:crypto";
import { expect, test } from "vitest";
import { collection, provider, SUBMIT, system, urls } from "./system.js";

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

test("a provider named another way is another sender, which a caller with one name cannot be", async () => {
  for (const [url, id, status] of [
    [system.url, randomUUID(), 201],
    [urls.closed, "RENAMED", 403],
  ]) {
    const { post, claim } = provider({ id, url });
    const sent = claim();
    const first = await post(SUBMIT, sent);
    const renamed = await post(SUBMIT, { ...sent, provider: { reference: `Organization/${id}` } });
    expect([first.status, renamed.status, renamed.json.id === first.json.id]).toEqual([201, status, false]);
  }
});
