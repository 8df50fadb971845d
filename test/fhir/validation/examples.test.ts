import { readdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { parseJson } from "../../../src/fhir/json.js";
import { isError } from "../../../src/fhir/refusal.js";
import { validate } from "../../../src/fhir/validation/validate.js";
import faultyExamples from "./faulty-examples.json" with { type: "json" };

const folder = dirname(createRequire(import.meta.url).resolve("hl7.fhir.r4.examples/package.json"));

test("refuses only those examples of R4 that have a known fault", { timeout: 300_000 }, () => {
  const files = readdirSync(folder).filter((file) => /^[^.].*\.json$/.test(file) && file !== "package.json");
  const refusals = files.flatMap((file) => {
    const resource = parseJson(readFileSync(join(folder, file), "utf8").replace(/^\uFEFF/, ""));
    const errors = validate(resource, { maxIssues: Number.POSITIVE_INFINITY }).filter(isError);
    return errors.map(({ rule }) => `${rule} in ${file}`);
  });
  const known = Object.entries(faultyExamples).flatMap(([rule, { files }]) =>
    files.map((file) => `${rule} in ${file}`),
  );
  expect([...new Set(refusals)].sort()).toEqual(known.sort());
});
