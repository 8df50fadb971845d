import { execSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { amqpUrl, freePort } from "../services/index.js";
import { ROOT, runCli } from "../support/processes.js";
import { ownSystem } from "../support/system.js";
import {
  holdingWorker,
  PAID_BY_THE_PLAN,
  PAID_BY_THE_SDK_EXAMPLE,
  postClaim,
  scratchFolder,
  startSandbox,
} from "./sandbox-process.js";

const postgresRunsIn = (cwd) => existsSync(join(cwd, ".claimwire/postgres/data/postmaster.pid"));

test("the sandbox names its store and transport, and prints a curl line that pays a claim", async () => {
  const cwd = scratchFolder();
  const sandbox = await startSandbox(cwd);
  const [curl] = await sandbox.printed(/curl .*\n/);
  expect(sandbox.output.stdout).toMatch(/store +embedded PostgreSQL in \.claimwire\n +transport +in-process/);
  expect(execSync(curl, { cwd, encoding: "utf8" })).toMatch(PAID_BY_THE_PLAN);
});

test.each(["SIGTERM", "SIGKILL"])(
  "a message and then its answer survive %s",
  async (signal) => {
    const cwd = scratchFolder();
    const unanswering = ["--no-adjudicator", "--reply-timeout", "0.2"];
    const first = await startSandbox(cwd, unanswering);
    const pending = await postClaim(first.url);
    expect(pending.status).toBe(504);
    await first.stop(signal);

    const second = await startSandbox(cwd);
    const { pathname } = new URL(pending.headers.get("content-location"), first.url);
    const poll = async () => (await fetch(`${second.url}${pathname}`)).text();
    await expect.poll(poll, { timeout: 15_000 }).toMatch(PAID_BY_THE_PLAN);
    const answer = await postClaim(second.url);
    await second.stop(signal);

    const third = await startSandbox(cwd, ["--no-adjudicator"]);
    expect(await postClaim(third.url)).toMatchObject({ status: 200, text: answer.text });
  },
  60_000,
);

test("SIGTERM lets a request in flight finish, then ends PostgreSQL and exits with 0", async () => {
  const cwd = scratchFolder();
  const worker = holdingWorker(cwd);
  const sandbox = await startSandbox(cwd, ["--worker", worker.path]);
  const answer = postClaim(sandbox.url);
  await sandbox.printed(/holding/);
  expect(postgresRunsIn(cwd)).toBe(true);

  const exited = sandbox.stop();
  await vi.waitFor(() => expect(fetch(`${sandbox.url}/healthz`)).rejects.toThrow(), { timeout: 15_000 });
  worker.release();
  expect((await answer).text).toMatch(PAID_BY_THE_SDK_EXAMPLE);
  expect((await exited).code).toBe(0);
  expect(postgresRunsIn(cwd)).toBe(false);
});

test("SIGTERM to npm start stops the sandbox too", async () => {
  const folder = scratchFolder();
  const args = ["start", "--silent", "--", "--port", "0", "--data-dir", join(folder, ".claimwire")];
  const npm = spawn("npm", args, { cwd: ROOT, env: { ...process.env, AMQP_URL: "", DATABASE_URL: "" } });
  await once(npm.stdout, "data");
  expect(postgresRunsIn(folder)).toBe(true);
  npm.kill();
  await once(npm, "close");
  expect(postgresRunsIn(folder)).toBe(false);
});

test("a second sandbox is refused the data folder and the port of the first, which goes on", async () => {
  const cwd = scratchFolder();
  const { url } = await startSandbox(cwd);
  const { port } = new URL(url);
  expect(await runCli(["serve", "--sandbox", "--port", "0"], { cwd })).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/^Another sandbox is running.*--data-dir.*\n$/),
  });
  const env = { DATABASE_URL: (await ownSystem()).databaseUrl };
  expect(await runCli(["serve", "--sandbox", "--port", port], { cwd, env })).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(`^Cannot listen on .* ${port}; choose another --port.*\n$`),
  });
  expect((await postClaim(url)).text).toMatch(PAID_BY_THE_PLAN);
});

test("serve exits with 2 when RabbitMQ is down at its start", async () => {
  const system = await ownSystem();
  const env = { ...system.env, AMQP_URL: `amqp://127.0.0.1:${await freePort()}` };
  expect(await runCli(["serve", "--sandbox", "--port", "0"], { env })).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/^Cannot connect to RabbitMQ at 127.*\n$/),
  });
});

test.skipIf(!amqpUrl)("with AMQP_URL and DATABASE_URL the sandbox uses those", async () => {
  const system = await ownSystem();
  const cwd = scratchFolder();
  const sandbox = await startSandbox(cwd, ["--config", system.configure().path], { env: system.env });
  expect((await postClaim(sandbox.url)).text).toMatch(PAID_BY_THE_PLAN);
  expect(sandbox.output.stdout).toContain(`PostgreSQL at ${new URL(system.databaseUrl).host}`);
  expect(sandbox.output.stdout).toContain(`RabbitMQ at ${new URL(amqpUrl).host}`);
  expect(await system.sql("select from claimwire.ledger")).toHaveLength(1);
  expect(readdirSync(cwd)).toEqual([]);
});
