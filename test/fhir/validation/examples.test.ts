import { readdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { parseJson } from "../../../src/fhir/json.js";
import { isError } from "../../../src/fhir/refusal.js";
import { validate } from "../../../src/fhir/validation/validate.js";
import faultyExamples from "./faulty-examples.json" with { type: "json" };

const folder = dirname(createRequire(import.meta.url).resolve("hl7.fhir.r4.examples/package.json"));

const SAMPLE_SIZE = 800;

/** A seeded sample, since the whole set takes about a minute. ALL_EXAMPLES=1 asks for the whole set. */
function chooseExamples(): string[] {
  const all = readdirSync(folder)
    .filter((file) => /^[^.].*\.json$/.test(file) && file !== "package.json")
    .sort();
  if (process.env.ALL_EXAMPLES) return all;
  const sample = fc.subarray(all, { minLength: SAMPLE_SIZE, maxLength: SAMPLE_SIZE });
  return fc.sample(sample, { seed: 4, numRuns: 1 }).flat();
}

test("refuses only those examples of R4 that have a known fault", { timeout: 300_000 }, () => {
  const files = chooseExamples();
  const refusals = files.flatMap((file) => {
    const resource = parseJson(readFileSync(join(folder, file), "utf8").replace(/^\uFEFF/, ""));
    const errors = validate(resource, { maxIssues: Number.POSITIVE_INFINITY }).filter(isError);
    return errors.map(({ rule }) => `${rule} in ${file}`);
  });
  const known = Object.entries(faultyExamples).flatMap(([rule, fault]) =>
    fault.files.filter((file) => files.includes(file)).map((file) => `${rule} in ${file}`),
  );
  expect([...new Set(refusals)].sort()).toEqual(known.sort());
});
