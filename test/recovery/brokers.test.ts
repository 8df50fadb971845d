import { expect, test } from "vitest";
import { dispense, gate, payInFull } from "../support/messages.js";
import { scene, times, until } from "./scene.js";

const LISTENERS = "from pg_stat_activity where datname = current_database() and query like 'listen %'";

test.each([
  ["is told of it", false],
  ["has lost its LISTEN connection", true],
])("one broker records the answer, and the caller gets it from another that %s", async (_, isDeaf) => {
  const { system, claim, send, payer, databaseBehindProxy, expectBooked } = await scene();
  const { database } = await databaseBehindProxy();
  const listen = database.listen.bind(database);
  const heard = [];
  let mayListen = true;
  database.listen = async (channel, signal, onPayload) =>
    mayListen && listen(channel, signal, (id) => heard.push(id) && onPayload(id)).then(() => {});
  const transport = Object.create(system.transport());
  transport.consume = () => ({ started: Promise.resolve(), stop: async () => {} });
  const caller = await system.broker({}, { database, transport });
  await until(async () => (await system.sql(`select ${LISTENERS}`)).length === 1);
  mayListen = !isDeaf;
  await system.sql(`select pg_terminate_backend(pid, 5000) ${LISTENERS}`);
  await system.broker();
  await until(async () => (await system.sql(`select ${LISTENERS}`)).length === (isDeaf ? 1 : 2));

  await payer();
  expect(await send(claim(), caller)).toBe("accepted");
  await until(() => heard.length === (isDeaf ? 0 : 1));
  await expectBooked(1);
});

test("of reversals that race through two brokers, ahead of their claim's answer, one is decided", async () => {
  const { system, pharmacy, send, outboxHas } = await scene();
  const brokers = [await system.broker(), await system.broker()];
  const slow = gate();
  let reversals = 0;
  await system.worker({
    claim: (claim) => slow.opened.then(() => payInFull.claim(claim)),
    reversal: () => ++reversals && payInFull.reversal(),
  });
  const input = dispense();
  const paid = send(pharmacy.dispenseClaim(input));
  await outboxHas(1, "queued");
  const reverse = (_, at) => {
    const counter = system.pharmacy({ pharmacy: pharmacy.id, url: brokers[at % 2].url });
    return counter.send(counter.reversal({ rxNumber: input.rxNumber }));
  };
  const early = times(6, reverse);
  await outboxHas(6, "waiting");
  slow.open();
  expect(await paid).toBe("accepted");
  const answers = await Promise.all([...early, ...times(6, reverse)]);

  expect(answers.map(({ status }) => status).sort()).toEqual(["accepted", ...times(11, () => "rejected")]);
  expect(reversals).toBe(1);
  expect(await system.sql("select amount_cents as cents from claimwire.ledger order by position")).toEqual([
    { cents: 7480 },
    { cents: -7480 },
  ]);
});
