import { execFile } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { examplePath } from "../../src/config/config.js";
import { NETWORKS } from "../../src/networks/index.js";
import { CLAIM_FILE } from "../cli/sandbox-process.js";
import { CLI } from "../support/processes.js";
import { sharedSystem } from "../support/system.js";

const system = sharedSystem(async (system) => {
  await system.broker({ networks: undefined });
  await system.adjudicator();
});

const folders = readdirSync(examplePath("messages"), { withFileTypes: true })
  .filter((entry) => entry.isDirectory())
  .map(({ name }) => name);
const examplesIn = (folder) =>
  Object.entries(JSON.parse(readFileSync(examplePath(`messages/${folder}/paths.json`), "utf8"))).map(
    ([name, path]) => ({ file: examplePath(`messages/${folder}/${name}`), path }),
  );

test("with every network on, each one's examples are answered, and have a console page", async () => {
  expect(folders).toHaveLength(Object.keys(NETWORKS).length);
  const paid = await system.post(readFileSync(CLAIM_FILE));
  for (const folder of folders) {
    const [first, ...others] = examplesIn(folder);
    await promisify(execFile)(process.execPath, [
      CLI,
      "send",
      first.file,
      "--url",
      system.url,
      "--path",
      first.path,
    ]);
    for (const { file, path } of others) {
      const { status, text } = await system.post(readFileSync(file), { path });
      expect([file, status < 300, /"(fatal|transient)-error"/.test(text)]).toEqual([file, true, false]);
    }
  }

  const exchanges = await system.sql("select id, event from claimwire.exchanges");
  expect(exchanges.length).toBeGreaterThan(2 * folders.length);
  for (const { id, event } of exchanges)
    expect([event, (await system.fetch(`/console/messages/${id}`)).status]).toEqual([event, 200]);
  const claimPage = await system.fetch(
    `/console/messages/${paid.headers.get("content-location").split("/").at(-1)}`,
  );
  expect(claimPage.text).toMatch(/Attachments.*text\/plain.*16 bytes/s);
}, 60_000);
