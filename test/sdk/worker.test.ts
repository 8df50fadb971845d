import { expect, test, vi } from "vitest";
import { startWorker } from "../../src/worker/index.js";
import { amqpUrl } from "../services/index.js";
import { startTcpProxy } from "../services/tcp-proxy.js";
import { dispense, gate, payInFull } from "../support/messages.js";
import { ownSystem } from "../support/system.js";

test("a handler gets the parsed claim, and its notes and reference number reach the pharmacy", async () => {
  const system = await ownSystem();
  await system.broker();
  const claim = vi.fn(() => ({
    status: "accepted",
    planPaysCents: 1,
    copayCents: 2,
    referenceNumber: "42",
    notes: ["À jeun"],
  }));
  await system.worker({ claim });
  const pharmacy = system.pharmacy();
  const member = { clientId: "7", dependent: "002", group: "G", carrier: "09" };
  const input = dispense({
    member,
    quantity: "2.50",
    interventionCodes: ["MV"],
    previouslyPaidCents: 5,
    payee: "subscriber",
  });
  const answer = await pharmacy.send(pharmacy.dispenseClaim(input));
  expect(answer).toMatchObject({
    statusLetter: "D",
    planPaysCents: 1,
    copayCents: 2,
    referenceNumber: "42",
    notes: ["À jeun"],
  });
  const { din, patient, ...rest } = input;
  expect(claim.mock.calls[0]).toMatchObject([
    {
      ...rest,
      type: "dispense",
      pharmacy: pharmacy.id,
      product: { code: din },
      totalCents: 7480,
      currency: "CAD",
    },
    { sender: pharmacy.id, attempt: 1, message: { resourceType: "Bundle" } },
  ]);
});

test.each([
  [undefined, /an object whose status is one of/],
  [{ status: "accepted", planPaysCents: 748_000 }, /more than the accepted costs/],
  [{ status: "rejected", codes: [""] }, /codes as a list of strings/],
  [{ status: "accepted" }, /planPaysCents for an accepted claim/],
  [{ status: "accepted", planPaysCents: 19.84 }, /planPaysCents as whole cents/],
  [{ status: "accepted", planPaysCents: 1, costs: { drugCostCents: -1 } }, /drugCostCents as whole cents/],
  [{ status: "accepted", planPaysCents: 1, referenceNumber: 5 }, /up to nine digits/],
])(
  "the faulty decision %j is explained to its author, and the claim comes again",
  async (faulty, message) => {
    const system = await ownSystem();
    await system.broker({ retryDelaySeconds: 0.01 });
    const onError = vi.fn();
    await system.worker({
      claim: (claim, { attempt }) => (attempt === 1 ? faulty : payInFull.claim(claim)),
      onError,
    });
    const pharmacy = system.pharmacy();
    expect((await pharmacy.send(pharmacy.dispenseClaim(dispense()))).planPaysCents).toBe(7480);
    expect(onError.mock.calls[0][0].message).toMatch(message);
  },
);

test.skipIf(!amqpUrl)(
  "a worker may start before the broker, reconnects, and finishes its work when stopped",
  async () => {
    const system = await ownSystem();
    const proxy = await startTcpProxy(amqpUrl);
    system.onClose(() => proxy.stop());
    const [taken, released] = [gate(), gate()];
    async function claim(claim) {
      taken.open();
      await released.opened;
      return payInFull.claim(claim);
    }
    const worker = startWorker(
      { claim },
      { amqpUrl: proxy.url, queuePrefix: system.prefix, handleSignals: false },
    );
    await system.broker();
    await worker.started;
    proxy.cut();

    const pharmacy = system.pharmacy();
    const answer = pharmacy.send(pharmacy.dispenseClaim(dispense()));
    await taken.opened;
    const stopped = worker.stop();
    released.open();
    await stopped;
    expect((await answer).status).toBe("accepted");
    expect(await system.transport().declare(system.queues().work("claim"))).toMatchObject({
      ready: 0,
      consumers: 0,
    });
  },
);
