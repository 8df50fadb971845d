import { expect, test, vi } from "vitest";
import { InProcessTransport } from "../../src/queue/in-process.js";
import { dispense, focusOf, payInFull, problemsOf } from "../support/messages.js";
import { ownSystem } from "../support/system.js";

test("after a 504 the message goes on, and both its address and a resend give the answer", async () => {
  const system = await ownSystem();
  await system.broker({ replyTimeoutSeconds: 0.3 });
  const request = system.pharmacy().dispenseClaim(dispense());
  const late = await system.post(request);
  expect([late.status, problemsOf(late)[0].code]).toEqual([504, "no-answer-yet"]);
  const address = late.headers.get("content-location");
  expect((await system.fetch(address)).status).toBe(202);

  await system.worker(payInFull);
  await vi.waitUntil(async () => (await system.fetch(address)).status === 200, 10_000);
  const polled = await system.fetch(address);
  expect(focusOf(polled.json).disposition).toBe("accepted");
  expect((await system.post(request)).text).toBe(polled.text);
});

test("in-process queues are refilled from the journal", async () => {
  const system = await ownSystem();
  const first = await system.broker({ replyTimeoutSeconds: 0.3 }, { transport: new InProcessTransport() });
  const pharmacy = system.pharmacy();
  expect((await system.post(pharmacy.dispenseClaim(dispense()))).status).toBe(504);
  await first.stop();

  const transport = new InProcessTransport();
  await system.broker({}, { transport });
  await system.worker(payInFull, { transport });
  await vi.waitUntil(async () => (await system.count("ledger", pharmacy.id)) === 1, 10_000);
});

test("a sender is told to try again when the database does not answer", async () => {
  const system = await ownSystem();
  await system.broker();
  const answer = await system.database.transaction(async (transaction) => {
    await transaction.query("lock claimwire.message_ids");
    return system.post(system.pharmacy().dispenseClaim(dispense()));
  });
  expect([answer.status, answer.headers.get("retry-after")]).toEqual([503, "1"]);
});
