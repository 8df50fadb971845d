import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { examplePath } from "../../../src/config/config.js";
import { stringifyXml } from "../../../src/fhir/xml/write.js";
import {
  focusOf,
  gate,
  hasShared,
  headerOf,
  problemsOf,
  readShared,
  resourceOf,
} from "../../support/messages.js";
import { eligibilityRequest, medicalClaim } from "../financial.js";
import { fromProvider, named, nestedIn, outcomeOf, task } from "../nphies.js";
import { codeOf, eventOf, post, provider, scripts, system } from "./system.js";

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

test("a batch must fit the rate limit, and is told to wait until all of it does", async () => {
  const { claim, send, ledger } = provider("LIMITED", "LIMITED");
  const oversized = await send("batch-request", claim("1"), claim("2"), claim("3"));
  expect([problemsOf(oversized), await ledger()]).toMatchObject([
    [{ code: "invalid-value", text: expect.stringContaining("from 1 to 2 ") }],
    [],
  ]);
  await post(claim("1"), "LIMITED");
  const { status, headers } = await send("batch-request", claim("2"), claim("3"));
  expect([status, headers.get("retry-after")]).toEqual([429, "60"]);
});
