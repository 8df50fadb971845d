import { connect } from "amqplib";
import pg from "pg";
import { expect, onTestFinished, test } from "vitest";
import { amqpUrl, createDatabase, deleteQueues, queuePrefix } from "./index.js";
import { query } from "./query.js";

test("each database is separate, and can be dropped while a client is connected", async () => {
  const [first, second] = await Promise.all([createDatabase(), createDatabase()]);
  onTestFinished(second.drop);
  await query(first.url, "create table claims ()");
  await expect(query(second.url, "table claims")).rejects.toThrow('relation "claims" does not exist');

  const lingering = new pg.Client(first.url).on("error", () => {});
  await lingering.connect();
  await first.drop();
  await expect(query(first.url, "select")).rejects.toThrow(/database .* does not exist/);
});

test.skipIf(!amqpUrl)("queues are deleted, even beside names that were never declared", async () => {
  const prefix = queuePrefix();
  const connection = await connect(amqpUrl ?? "");
  onTestFinished(() => connection.close());
  const channel = await connection.createChannel();
  channel.on("error", () => {});
  await channel.assertQueue(`${prefix}.claim`);

  await deleteQueues([`${prefix}.absent`, `${prefix}.claim`], [`${prefix}.absent`]);
  await expect(channel.checkQueue(`${prefix}.claim`)).rejects.toThrow("NOT_FOUND");
});
