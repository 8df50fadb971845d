import { createHash } from "node:crypto";
import { expect, test } from "vitest";
import { adjudicatorSchema } from "../../src/adjudicator/schema.js";
import { nphiesSchema } from "../../src/networks/nphies/schema.js";
import { brokerSchema } from "../../src/store/migrations/index.js";

// A database that has run a migration never runs it again, so a change of schema is a further migration and a further line.
test("no migration is edited", () => {
  const digests = [brokerSchema, nphiesSchema, adjudicatorSchema].flatMap(({ name, migrations }) =>
    migrations.map(
      (script, at) => `${name} ${at + 1} ${createHash("sha256").update(script).digest("hex").slice(0, 16)}`,
    ),
  );
  expect(digests).toMatchInlineSnapshot(`
    [
      "claimwire 1 f2a774bddf8f91bd",
      "claimwire_nphies 1 1a763868e9a92a12",
      "claimwire_adjudicator 1 c7ae000bb45c6b30",
    ]
  `);
});
