import { randomUUID } from "node:crypto";
import { expect, test } from "vitest";
import { adjudicatorHandlers } from "../../src/adjudicator/adjudicator.js";
import { loadPlan } from "../../src/adjudicator/plan.js";
import { examplePath } from "../../src/config/config.js";
import { readMessage } from "../../src/fhir/message.js";
import { readClaim } from "../../src/networks/pharmacy/claim.js";
import { dispense, edited } from "../support/messages.js";
import { ownSystem } from "../support/system.js";

test("a claim or reversal delivered many times to several workers gets one decision and moves the deductible once", async () => {
  const system = await ownSystem();
  const plan = loadPlan(examplePath("plan.yaml"));
  const workers = await Promise.all([1, 2, 3, 4].map(() => adjudicatorHandlers(plan, system.database)));
  const request = system.pharmacy({ url: "urn:broker" }).dispenseClaim(dispense({ group: "BASIC" }));
  const claim = readClaim(readMessage(edited(request)), { currency: "CAD" });
  const used = () =>
    system.sql("select deductible_cents, paid_cents from claimwire_adjudicator.accumulators");
  async function deliver(kind, input, exchangeId) {
    const decisions = await Promise.all(
      [...workers, ...workers].map((handlers) => handlers[kind](input, { exchangeId })),
    );
    expect(decisions).toEqual(decisions.map(() => decisions[0]));
    return decisions[0];
  }

  const claimExchangeId = randomUUID();
  const paid = await deliver("claim", claim, claimExchangeId);
  expect(await used()).toEqual([{ deductible_cents: 5000, paid_cents: 1984 }]);
  expect(await deliver("reversal", { claimExchangeId }, randomUUID())).toMatchObject({ status: "accepted" });
  expect(await deliver("claim", claim, claimExchangeId)).toEqual(paid);
  expect(await deliver("reversal", { claimExchangeId }, randomUUID())).toMatchObject({ codes: ["A9"] });
  expect(await deliver("reversal", { claimExchangeId: randomUUID() }, randomUUID())).toMatchObject({
    codes: ["A8"],
  });
  expect(await used()).toEqual([{ deductible_cents: 0, paid_cents: 0 }]);
});

test("claims of one member that are decided together take turns, and one that fails harms no other", async () => {
  const system = await ownSystem();
  const handlers = await adjudicatorHandlers(loadPlan(examplePath("plan.yaml")), system.database);
  const request = system.pharmacy({ url: "urn:broker" }).dispenseClaim(dispense({ group: "BASIC" }));
  const claim = readClaim(readMessage(edited(request)), { currency: "CAD" });
  const decideAll = (...serviceDates) =>
    Promise.all(
      serviceDates.map((serviceDate) =>
        handlers.claim({ ...claim, serviceDate }, { exchangeId: randomUUID() }).then(
          ({ codes, status, deductibleCents }) => (status === "accepted" ? deductibleCents : codes[0]),
          () => "failed",
        ),
      ),
    );

  expect(await decideAll("2025-01-05", "2025-06-05", "2025-06-05", "2026-01-05")).toEqual([
    5000,
    0,
    "A3",
    5000,
  ]);
  expect(await decideAll("2024-01-05", "no day", "2024-06-05")).toEqual([5000, "failed", 0]);
});
