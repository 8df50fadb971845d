import { expect, test } from "vitest";
import { amqpUrl } from "../services/index.js";
import { dispense, gate } from "../support/messages.js";
import { outcomeOf, scene, times, until } from "./scene.js";

const QUICK_RETRIES = { maxAttempts: 2, retryDelaySeconds: 0.05 };

test("twenty resends against a slow worker are decided once and all get the same bytes", async () => {
  const { system, claim, payer, asked, expectBooked } = await scene();
  const patient = await system.broker();
  const hasty = await system.broker({ replyTimeoutSeconds: 0.2 });
  const slow = gate();
  await payer({ before: () => slow.opened });
  const request = claim();
  const waiting = times(20, () => system.post(request, patient));
  const late = await Promise.all(times(20, () => system.post(request, hasty)));
  expect(new Set(late.map(outcomeOf))).toEqual(new Set([504]));
  slow.open();

  const answers = await Promise.all(waiting);
  expect(outcomeOf(answers[0])).toBe("accepted");
  expect(new Set(answers.map(({ text }) => text)).size).toBe(1);
  await expectBooked(1);
  expect(asked).toHaveLength(1);
});

test("a claim that always fails holds up none of ten, is given up on, and can still be paid later", async () => {
  const { system, pharmacy, claim, send, payer, asked, outboxHas, expectBooked } = await scene();
  await system.broker({ ...QUICK_RETRIES, maxAttempts: 3 });
  const input = dispense();
  const failing = pharmacy.dispenseClaim(input);
  const first = send(failing);
  await outboxHas(1, "queued");
  const good = Promise.all(times(10, () => send(claim())));
  await outboxHas(11, "queued");
  let isMended = false;
  await payer({
    concurrency: 1,
    before({ rxNumber }) {
      if (rxNumber === input.rxNumber && !isMended) throw new Error("a fault in the handler");
    },
  });

  expect(await good).toEqual(times(10, () => "accepted"));
  expect(await first).toBe("transient-error");
  expect(asked.map(({ attempt }) => attempt)).toEqual([...times(11, () => 1), 2, 3]);
  isMended = true;
  expect(await send(failing)).toBe("accepted");
  await expectBooked(11);
});

test("a handler that hangs is aborted, tried again, and frees its place for the next claim", async () => {
  const { system, claim, send, payer, asked } = await scene();
  await system.broker(QUICK_RETRIES);
  await payer({ concurrency: 1, timeoutMs: 300, before: () => asked.length <= 2 && gate().opened });
  expect(await send(claim())).toBe("transient-error");
  expect(asked.map(({ signal }) => signal.aborted)).toEqual([true, true]);
  expect(await send(claim())).toBe("accepted");
});

test.skipIf(!amqpUrl)("a plain consumer that never answers is asked a bounded number of times", async () => {
  const { system, claim, send, payer, channel, claimQueue, expectBooked } = await scene();
  await system.broker({ ...QUICK_RETRIES, workTimeoutSeconds: 0.2 });
  const silent = await channel();
  const held = [];
  await silent.consume(claimQueue, ({ properties }) => held.push(properties));
  const request = claim();
  expect(await send(request)).toBe("transient-error");
  expect(held.map(({ headers }) => headers.attempt)).toEqual([1, 2]);
  expect(held[1].correlationId).toBe(held[0].correlationId);

  await silent.close();
  await payer();
  await expectBooked(1);
  expect(await send(request)).toBe("accepted");
});

test.skipIf(!amqpUrl)("a claim that keeps killing its consumer is given up on", async () => {
  const { system, claim, send, channel, claimQueue } = await scene();
  await system.broker({ maxAttempts: 1 });
  const answer = send(claim());
  for (let deliveries = 0; deliveries < 6; deliveries++) {
    const doomed = await channel();
    await until(() => doomed.get(claimQueue));
    await doomed.close();
  }
  expect(await answer).toBe("transient-error");
});
