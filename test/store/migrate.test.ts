import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { Database } from "../../src/store/database.js";
import { migrate } from "../../src/store/migrate.js";
import { brokerSchema } from "../../src/store/migrations/index.js";
import { dispense, payInFull } from "../support/messages.js";
import { ROOT } from "../support/processes.js";
import { ownSystem, silent } from "../support/system.js";

test("of processes that migrate together, one does the work and none fails", async () => {
  const { database } = await ownSystem();
  const results = await Promise.all(Array.from({ length: 6 }, () => migrate(database, brokerSchema)));
  expect(results.map(({ applied }) => applied).sort()).toEqual([
    0,
    0,
    0,
    0,
    0,
    brokerSchema.migrations.length,
  ]);
});

test("migrations apply in order, all or none, and never under an older release", async () => {
  const { database } = await ownSystem();
  const migrations = ["create table app.t (n int)", "insert into app.t values (1)", "select 1 / 0"];
  const upTo = (count) => migrate(database, { name: "app", migrations: migrations.slice(0, count) });
  await upTo(1);
  await expect(upTo(3)).rejects.toThrow(/division by zero/);
  expect(await upTo(2)).toEqual({ version: 2, applied: 1 });
  expect(await database.query("select n from app.t")).toEqual([{ n: 1 }]);
  await expect(upTo(1)).rejects.toThrow(/at version 2, but this release knows only 1/);
});

test.each([
  "update claimwire.ledger set amount_cents = 0",
  "delete from claimwire.ledger",
  "truncate claimwire.ledger",
])("the ledger refuses: %s", async (sql) => {
  const { database } = await ownSystem();
  await migrate(database, brokerSchema);
  await expect(database.query(sql)).rejects.toThrow(/append-only/);
});

test("the grants in the docs let a role that owns nothing run the broker, and not change the ledger", async () => {
  const system = await ownSystem();
  await migrate(system.database, brokerSchema);
  const role = system.prefix.replaceAll("-", "_");
  const [, grants] = readFileSync(`${ROOT}docs/security.md`, "utf8").match(/```sql\n(.*?)```/s);
  await system.sql(`create role ${role}; ${grants.replaceAll("claimwire_broker", role)}`);
  system.onClose(() => system.sql(`drop owned by ${role}; drop role ${role}`));
  const url = new URL(system.databaseUrl);
  url.searchParams.set("options", `-c role=${role}`);
  const database = new Database(url.href, silent);
  system.onClose(() => database.close());
  await system.broker({}, { database });
  await system.worker(payInFull);
  const pharmacy = system.pharmacy();
  expect((await pharmacy.send(pharmacy.dispenseClaim(dispense()))).status).toBe("accepted");
  await expect(database.query("drop trigger append_only on claimwire.ledger")).rejects.toThrow(
    /must be owner/,
  );
});
