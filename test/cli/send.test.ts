import { expect, test } from "vitest";
import { freePort } from "../services/index.js";
import { dispense, headerOf, payInFull } from "../support/messages.js";
import { runCli } from "../support/processes.js";
import { sharedSystem } from "../support/system.js";
import { CLAIM_FILE } from "./sandbox-process.js";

const system = sharedSystem(async (system) => {
  await system.broker();
  await system.worker(payInFull);
});

const send = (...args) => runCli(["send", "--url", system.url, ...args]);
const answersIn = (stdout) => stdout.trim().split("\n").map(JSON.parse);
const claimFile = (pharmacy) => system.write(`${pharmacy.id}.json`, pharmacy.dispenseClaim(dispense()).body);

test("send prints each answer on a line, in the order of the files", async () => {
  const pharmacy = system.pharmacy();
  const requests = [pharmacy.dispenseClaim(dispense()), pharmacy.dispenseClaim(dispense())];
  const { code, stdout } = await send(...requests.map(({ body }, at) => system.write(`${at}.json`, body)));
  expect(code).toBe(0);
  expect(answersIn(stdout).map((answer) => headerOf(answer).response.identifier)).toEqual(
    requests.map(({ body }) => headerOf(JSON.parse(body)).id),
  );
});

test("send names a refused file, goes on to the next and exits with 1", async () => {
  const { code, stdout, stderr } = await send(system.write("broken.json", "{"), claimFile(system.pharmacy()));
  expect(code).toBe(1);
  expect(stderr).toMatch(/broken\.json: \w/);
  expect(answersIn(stdout).map(({ resourceType }) => resourceType)).toEqual(["OperationOutcome", "Bundle"]);
});

test("send exits with 1 when no broker listens", async () => {
  const url = `http://127.0.0.1:${await freePort()}`;
  expect(await runCli(["send", CLAIM_FILE, "--url", url, "--timeout", "0.3"])).toMatchObject({
    code: 1,
    stdout: "",
    stderr: expect.stringContaining(`No answer from ${url}`),
  });
});

test("send posts nothing when one of the files is missing", async () => {
  const pharmacy = system.pharmacy();
  expect(await send(claimFile(pharmacy), "absent.json")).toMatchObject({
    code: 2,
    stdout: "",
    stderr: expect.stringContaining("Cannot read absent.json"),
  });
});
