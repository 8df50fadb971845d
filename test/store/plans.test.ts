import { expect, test } from "vitest";
import { ownSystem } from "../support/system.js";

test("a named statement goes by index, though it was planned while its table was tiny", async () => {
  const { database } = await ownSystem();
  await database.query("create table tiny as select 1 as id; create index on tiny (id); analyze tiny");
  const sql = `select pg_stat_get_xact_numscans('tiny'::regclass) as "fullScans" from tiny where id = $1`;
  const named = (queryable) => queryable.query(sql, [1], "look up");

  expect(await database.query(sql, [1])).not.toEqual([{ fullScans: 0 }]);
  expect(await named(database)).toEqual([{ fullScans: 0 }]);
  expect(await database.preparedTransaction(named)).toEqual([{ fullScans: 0 }]);
});
