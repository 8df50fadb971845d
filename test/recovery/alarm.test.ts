import { expect, onTestFinished, test } from "vitest";
import { rabbitInstalled, startRabbitCluster } from "../services/rabbit-cluster.js";
import { ASYNC, scene, times } from "./scene.js";

test.skipIf(!rabbitInstalled)(
  "under a memory alarm the broker is not ready and floods nothing, and afterwards all is answered",
  async () => {
    const rabbit = await startRabbitCluster(1);
    onTestFinished(rabbit.stop);
    const [node] = rabbit.nodes;
    const { system, claim, send, payer, asked, readiness, expectBooked } = await scene();
    await system.broker({ maxAttempts: 1 }, { transport: system.transport(node.url) });
    await payer({ transport: system.transport(node.url) });

    await node.ctl("set_vm_memory_high_watermark", "0.000001");
    // RabbitMQ tells a connection of the alarm only once that publishes.
    expect(await send(claim(), ASYNC)).toBe(202);
    await readiness(503);
    expect(await Promise.all(times(20, () => send(claim(), ASYNC)))).toEqual(times(20, () => 202));
    await node.ctl("set_vm_memory_high_watermark", "0.9");

    await readiness(200);
    await expectBooked(21);
    // Only the one whose confirm was held up may have gone twice.
    expect(asked.length).toBeLessThanOrEqual(22);
  },
  120_000,
);
