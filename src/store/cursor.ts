import type { Queryable } from "./database.js";

const FETCH_SIZE = 1_000;
let cursors = 0;

/** A query's rows a batch at a time, from one snapshot. It needs a transaction. */
export async function* batchesOf<Row extends object>(
  transaction: Queryable,
  sql: string,
  values: unknown[],
): AsyncIterable<Row[]> {
  const cursor = `rows_${++cursors}`;
  await transaction.query(`declare ${cursor} no scroll cursor for ${sql}`, values);
  for (let rows: Row[] | undefined; !rows || rows.length === FETCH_SIZE; ) {
    rows = await transaction.query<Row>(`fetch ${FETCH_SIZE} from ${cursor}`);
    if (rows.length > 0) yield rows;
  }
  await transaction.query(`close ${cursor}`);
}
