import { expect, test } from "vitest";
import { provider, SUBMIT, urls } from "./system.js";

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
