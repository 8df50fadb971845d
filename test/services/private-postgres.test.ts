import { expect, onTestFinished, test } from "vitest";
import { startPrivatePostgres } from "./private-postgres.js";
import { query } from "./query.js";

test.skipIf(process.platform === "win32")("a killed PostgreSQL recovers under the same URL", async () => {
  const postgres = await startPrivatePostgres();
  onTestFinished(postgres.stop);
  await query(postgres.url, "create table logged as select 1984 as cents");
  await query(postgres.url, "create unlogged table unlogged as select 1984 as cents");

  await postgres.kill();
  await expect(query(postgres.url, "select")).rejects.toThrow("ECONNREFUSED");
  await postgres.start();

  expect(await query(postgres.url, "table logged")).toEqual([{ cents: 1984 }]);
  // Only a crash empties an unlogged table; a clean shutdown keeps it.
  expect(await query(postgres.url, "table unlogged")).toEqual([]);
});
