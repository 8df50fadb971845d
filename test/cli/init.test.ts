import { execSync } from "node:child_process";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { runCli } from "../support/processes.js";
import {
  PAID_BY_THE_PLAN,
  PAID_BY_THE_SDK_EXAMPLE,
  postClaim,
  scratchFolder,
  startSandbox,
} from "./sandbox-process.js";

test.each([
  ["--plan", PAID_BY_THE_PLAN],
  ["--worker", PAID_BY_THE_SDK_EXAMPLE],
])("the command with %s that init prints pays a claim", async (option, payment) => {
  const cwd = scratchFolder();
  const { code, stdout } = await runCli(["init", "my payer"], { cwd });
  expect(code).toBe(0);
  const [, printed] = stdout.match(`claimwire serve --sandbox (.*${option}.*)`);
  const args = execSync(`printf '%s\\n' ${printed}`, { encoding: "utf8" }).trim().split("\n");
  const { url } = await startSandbox(cwd, args);
  expect((await postClaim(url)).text).toMatch(payment);
});

test("init writes nothing where one of its files exists", async () => {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, "plan.yaml"), "mine");
  expect(await runCli(["init"], { cwd })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("plan.yaml"),
  });
  expect(readdirSync(cwd)).toEqual(["plan.yaml"]);
  expect(readFileSync(join(cwd, "plan.yaml"), "utf8")).toBe("mine");
});
