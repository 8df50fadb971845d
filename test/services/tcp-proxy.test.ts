import pg from "pg";
import { expect, onTestFinished, test } from "vitest";
import { createDatabase } from "./index.js";
import { query } from "./query.js";
import { startTcpProxy } from "./tcp-proxy.js";

async function connectThroughProxy() {
  const database = await createDatabase();
  onTestFinished(database.drop);
  await query(database.url, "create table claims ()");
  const proxy = await startTcpProxy(database.url);
  onTestFinished(proxy.stop);
  const client = new pg.Client(proxy.url).on("error", () => {});
  await client.connect();
  return { proxy, client, claims: () => query(database.url, "table claims") };
}

test("a refusing proxy keeps its open connections and takes new ones once restored", async () => {
  const { proxy, client } = await connectThroughProxy();
  proxy.refuse();
  await expect(query(proxy.url, "select")).rejects.toThrow();
  await client.query("select");
  proxy.restore();
  await query(proxy.url, "select");
});

test("a held request reaches the server only once the proxy is restored", async () => {
  const { proxy, client, claims } = await connectThroughProxy();
  proxy.hold("to-server");
  const insert = client.query("insert into claims default values");
  expect(await claims()).toHaveLength(0);
  proxy.restore();
  await insert;
  expect(await claims()).toHaveLength(1);
});

test("a cut while answers are held loses the answer to work that was done", async () => {
  const { proxy, client, claims } = await connectThroughProxy();
  proxy.hold("to-client");
  const insert = client.query("insert into claims default values");
  await expect.poll(claims, { timeout: 20_000 }).toHaveLength(1);
  proxy.cut();
  await expect(insert).rejects.toThrow();
});
