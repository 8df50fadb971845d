import { expect, test } from "vitest";
import { amqpUrl } from "../services/index.js";
import { ASYNC, scene } from "./scene.js";

const FAULTS = {
  "is cut off"(proxy) {
    proxy.refuse();
    proxy.cut();
  },
  hangs: (proxy) => proxy.hold("to-client"),
};

for (const [fault, cause] of Object.entries(FAULTS)) {
  test(`a broker is alive but not ready while PostgreSQL ${fault}`, async () => {
    const { system, claim, send, payer, readiness, databaseBehindProxy } = await scene();
    const { proxy, database } = await databaseBehindProxy();
    await system.broker({}, { database });
    await payer();
    await readiness(200);
    cause(proxy);
    await readiness(503).finally(proxy.restore);
    expect((await system.fetch("/healthz")).status).toBe(200);
    await readiness(200);
    expect(await send(claim())).toBe("accepted");
  });

  test.skipIf(!amqpUrl)(`a broker is not ready while RabbitMQ ${fault}, and loses nothing`, async () => {
    const { system, claim, send, payer, readiness, rabbitBehindProxy, expectBooked } = await scene();
    const { proxy, transport } = await rabbitBehindProxy();
    await system.broker({ maxAttempts: 1 }, { transport });
    await payer();
    await readiness(200);
    cause(proxy);
    await readiness(503);
    expect(await send(claim(), ASYNC)).toBe(202);
    proxy.restore();
    await readiness(200);
    await expectBooked(1);
  });
}
