import { expect, test } from "vitest";
import { runCli } from "../support/processes.js";
import { ownSystem } from "../support/system.js";
import { PAID_BY_THE_PLAN, postClaim, scratchFolder, startSandbox } from "./sandbox-process.js";

test("migrate builds the schema once, and then finds nothing to do", async () => {
  const system = await ownSystem();
  const first = await runCli(["migrate", "--json"], { env: system.env });
  const { version, applied } = JSON.parse(first.stdout);
  expect(first.code).toBe(0);
  expect(applied).toBeGreaterThan(0);
  expect(await system.count("ledger", "anyone")).toBe(0);
  expect(await runCli(["migrate"], { env: system.env })).toMatchObject({
    code: 0,
    stdout: `The schema was already at version ${version}.\n`,
  });
});

test("migrate --sandbox joins the database of a running sandbox, and leaves it running", async () => {
  const cwd = scratchFolder();
  const { url } = await startSandbox(cwd);
  const { code, stdout } = await runCli(["migrate", "--sandbox", "--json"], { cwd });
  expect(code).toBe(0);
  expect(JSON.parse(stdout).applied).toBe(0);
  expect((await postClaim(url)).text).toMatch(PAID_BY_THE_PLAN);
});

test("migrate also builds the tables of the networks that claimwire.yaml switches on", async () => {
  const system = await ownSystem();
  const receivers = { acme: { identifiers: ["1"], timeZone: "UTC", currency: "SAR" } };
  system.write("claimwire.yaml", { receivers, networks: { nphies: {} } });
  expect((await runCli(["migrate"], { env: system.env, cwd: system.folder })).code).toBe(0);
  expect(await system.sql("select from claimwire_nphies.queue")).toEqual([]);
});
