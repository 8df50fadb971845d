import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { onTestFinished } from "vitest";
import { examplePath } from "../../src/config/config.js";
import { CLI, startNode } from "../support/processes.js";

export const CLAIM_FILE = examplePath("messages/dispense-claim.json");
export const PAID_BY_THE_PLAN = /"amount":\s*\{\s*"value":\s*45\.36\b/;
export const PAID_BY_THE_SDK_EXAMPLE = /"amount":\s*\{\s*"value":\s*104\.70\b/;

/** A folder for the running test. Its name needs quoting in a shell. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), "claimwire's test-"));
  onTestFinished(() => rmSync(folder, { recursive: true, maxRetries: 5 }));
  return folder;
}

/** Runs a sandbox on a free port until the test ends. */
export async function startSandbox(cwd, args = [], { env = {}, cli = CLI } = {}) {
  const child = startNode([cli, "serve", "--sandbox", "--port", "0", ...args], { cwd, env });
  onTestFinished(() => child.stop());
  const [, url] = await child.printed(/listening on (\S+)\n/);
  return { ...child, url };
}

export async function postClaim(url, headers = {}) {
  const response = await fetch(`${url}/$process-message`, {
    method: "POST",
    headers: { "content-type": "application/fhir+json", ...headers },
    body: readFileSync(CLAIM_FILE),
  });
  return { status: response.status, headers: response.headers, text: await response.text() };
}

/** The SDK example, made to keep a claim until `release` is called, and to print what happens meanwhile. */
export function holdingWorker(folder) {
  const [path, released] = [join(folder, "holding.mjs"), join(folder, "released")];
  writeFileSync(
    path,
    `import { existsSync } from "node:fs";
    import { setTimeout } from "node:timers/promises";
    import example from ${JSON.stringify(pathToFileURL(examplePath("sdk-adjudicator.mjs")))};
    export async function claim(request) {
      process.once("SIGTERM", () => console.log("signalled"));
      console.log("holding");
      while (!existsSync(${JSON.stringify(released)})) await setTimeout(10);
      return example.claim(request);
    }`,
  );
  return { path, release: () => writeFileSync(released, "") };
}
