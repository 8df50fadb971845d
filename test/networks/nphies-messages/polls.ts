import { randomUUID } from "node:crypto";
import { expect, test, vi } from "vitest";
import { focusOf, headerOf, problemsOf } from "../../support/messages.js";
import { fromPayer, fromProvider, input, named, outcomeOf, ruling, task } from "../nphies.js";
import { codeOf, eventOf, post, provider, question, scripts, system } from "./system.js";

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
