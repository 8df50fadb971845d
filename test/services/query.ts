import pg from "pg";

/** Runs one statement on a connection of its own. */
export async function query(url: string, statement: string): Promise<pg.QueryResultRow[]> {
  const client = new pg.Client(url);
  // A lost connection fails the statement as well.
  client.on("error", () => {});
  await client.connect();
  const { rows } = await client.query(statement).finally(() => client.end());
  return rows;
}
