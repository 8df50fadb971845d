import { describe, expect, test } from "vitest";
import { amqpUrl } from "../services/index.js";
import { gate } from "../support/messages.js";
import { ASYNC, scene, times, until, watchPublishes } from "./scene.js";

describe.skipIf(!amqpUrl)("the queues", () => {
  test.each([
    ["deleteQueue", {}],
    ["purgeQueue", { workTimeoutSeconds: 0.2, retryDelaySeconds: 0.05 }],
  ])("what %s took from a work queue is published again, once", async (removal, settings) => {
    const { system, claim, send, payer, asked, channel, claimQueue, outboxHas, expectBooked } = await scene();
    const transport = system.transport();
    const publishes = watchPublishes(transport);
    await system.broker(settings, { transport });
    await Promise.all(times(5, () => send(claim(), ASYNC)));
    await outboxHas(5, "queued");
    expect(await (await channel())[removal](claimQueue)).toEqual({ messageCount: 5 });
    await until(() => publishes.confirmed === 10);
    await payer();
    await expectBooked(5);
    expect(asked).toHaveLength(5);
  });

  test("a returned request is published again, and the cancelled worker comes back for it", async () => {
    const { system, claim, send, payer, asked, channel, claimQueue } = await scene();
    const [transport, operator] = [system.transport(), await channel()];
    const publishes = watchPublishes(transport, async () => {
      if (publishes.failures.length === 0) await operator.deleteQueue(claimQueue);
    });
    await system.broker({}, { transport });
    await payer();
    expect(await send(claim())).toBe("accepted");
    expect(publishes.failures[0]).toContain("no queue took the message");
    expect(asked.map(({ attempt }) => attempt)).toEqual([1]);
  });

  test("a worker keeps its response while the responses queue is gone", async () => {
    const { system, claim, send, payer, asked, channel, outboxHas, expectBooked } = await scene();
    const first = await system.broker();
    await send(claim(), ASYNC);
    await outboxHas(1, "queued");
    await first.stop();
    await (await channel()).deleteQueue(system.queues().responses.name);
    const transport = system.transport();
    const publishes = watchPublishes(transport);
    await payer({ transport });
    await until(() => publishes.failures.length > 0);
    await system.broker();
    await expectBooked(1);
    expect(asked).toHaveLength(1);
  });

  test("a broker whose responses queue is deleted under it goes on recording", async () => {
    const { system, claim, send, payer, asked, channel } = await scene();
    await system.broker();
    const slow = gate();
    await payer({ before: () => slow.opened });
    const answer = send(claim());
    await until(() => asked[0]);
    await (await channel()).deleteQueue(system.queues().responses.name);
    slow.open();
    expect(await answer).toBe("accepted");
  });

  test("a backlog is not published twice, past every lease and deadline and a break in the store", async () => {
    const { system, claim, send, channel, claimQueue, outboxHas, readiness, databaseBehindProxy } =
      await scene();
    const { proxy, database } = await databaseBehindProxy();
    const transport = system.transport();
    const stored = gate();
    const publishes = watchPublishes(transport, () => stored.opened);
    await system.broker({ workTimeoutSeconds: 0.1, retryDelaySeconds: 0.05 }, { transport, database });
    await Promise.all(times(10, () => send(claim(), ASYNC)));
    proxy.refuse();
    proxy.cut();
    stored.open();
    await until(() => publishes.confirmed === 10);
    await readiness(503);
    await system.sql("select pg_sleep(0.5)");
    proxy.restore();
    await outboxHas(10, "queued");

    await system.sql("update claimwire.outbox set queued_at = queued_at - interval '1 year'");
    await until(async () => {
      const young = "select from claimwire.exchanges where received_at > now() - interval '6 seconds'";
      return (await system.sql(young)).length === 0;
    });
    expect(await (await channel()).checkQueue(claimQueue)).toMatchObject({ messageCount: 10 });
  });
});
