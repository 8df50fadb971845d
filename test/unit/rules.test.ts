import fc from "fast-check";
import { expect, test } from "vitest";
import { loadPlan } from "../../src/adjudicator/plan.js";
import { decideClaim } from "../../src/adjudicator/rules.js";
import { examplePath } from "../../src/config/config.js";
import { NO_COSTS, totalOf } from "../../src/networks/pharmacy/costs.js";

const sandbox = loadPlan(examplePath("plan.yaml"));

function decide({ group = "FULL", costs = {}, code = "99000002", history = {}, plan = sandbox, ...changes }) {
  const claim = {
    type: "dispense",
    pharmacy: "PH1",
    product: { code },
    quantity: "30",
    serviceDate: "2026-03-02",
    daysSupply: 30,
    costs: { ...NO_COSTS, drugCostCents: 6000, upchargeCents: 480, professionalFeeCents: 1000, ...costs },
    previouslyPaidCents: 0,
    member: { group, clientId: "A", dependent: "1" },
    interventionCodes: [],
    ...changes,
  };
  return decideClaim(claim, plan, { deductibleUsedCents: 0, paidCents: 0, fills: [], ...history });
}

const filled = (daysAgo, pharmacy = "PH2", daysSupply = 30) => ({
  fills: [{ pharmacy, daysAgo, daysSupply }],
});
const service = (feeCents) => ({
  type: "service",
  code: "MINOR-AILMENT",
  costs: { ...NO_COSTS, professionalFeeCents: feeCents },
});
const listing = (dependent) => ({
  ...sandbox,
  groups: new Map([
    ["FULL", { ...sandbox.groups.get("FULL"), members: new Map([["A", new Set([dependent])]]) }],
  ]),
});

test.each([
  ["an unknown group", { group: "constructor" }, "31"],
  ["a member who is not listed", { plan: listing("2") }, "C8"],
  ["ended coverage", { group: "LAPSED", serviceDate: "2021-01-01" }, "C3"],
  ["a product that is not listed", { code: "1" }, "D1"],
  ["a service sent as a drug", { code: "MED-REVIEW" }, "D1"],
  ["the same fill again, whatever its codes", { history: filled(0, "PH1"), interventionCodes: ["MV"] }, "A3"],
  ["the same drug elsewhere on the same day", { history: filled(0) }, "D7"],
  ["a refill on day 19 of 30", { history: filled(19) }, "D7"],
  ["a claim dated back to just before a paid one", { history: filled(-5) }, "D7"],
])("%s is rejected", (_, claim, code) => {
  expect(decide(claim)).toEqual({ status: "rejected", codes: [code] });
});

test.each([
  ["in full", {}, 7480, []],
  ["on the last covered day", { group: "LAPSED", serviceDate: "2020-12-31" }, 7480, []],
  ["for a listed dependent", { plan: listing("1") }, 7480, []],
  ["for any dependent of a listed client", { plan: listing(undefined) }, 7480, []],
  ["on day 20 of 30", { history: filled(20) }, 7480, []],
  ["early for a vacation", { history: filled(1), interventionCodes: ["MV"] }, 7480, []],
  ["early for a lost supply", { history: filled(1), interventionCodes: ["UA", "MR"] }, 7480, []],
  ["at the listed price, with the upcharge following it", { quantity: "10.5" }, 2100 + 168 + 1000, ["DJ"]],
  ["with the upcharge cut", { costs: { upchargeCents: 481 } }, 7480, []],
  ["with the fee cut", { costs: { professionalFeeCents: 1001 } }, 7480, ["DH"]],
  ["at a service's price", service(2500), 1900, ["DH"]],
  ["at a service's lower fee", service(1500), 1500, []],
  ["less deductible and co-insurance", { group: "BASIC" }, 1984, []],
  [
    "less what is open of the deductible",
    { group: "BASIC", history: { deductibleUsedCents: 4997 } },
    7477 - 1495,
    [],
  ],
  ["as nothing while within the deductible", { group: "BASIC", ...service(1900) }, 0, []],
  [
    "up to the maximum",
    { group: "BASIC", history: { deductibleUsedCents: 5000, paidCents: 99_000 } },
    1000,
    ["C5"],
  ],
  ["less what another payer paid", { previouslyPaidCents: 7000 }, 480, []],
  ["as nothing when another payer paid more", { previouslyPaidCents: 9000 }, 0, []],
])("a claim is paid %s", (_, claim, planPaysCents, codes) => {
  expect(decide(claim)).toMatchObject({ status: "accepted", planPaysCents, codes });
});

test("plan and patient together never bear more than was accepted, nor that more than was claimed", () => {
  const cents = fc.integer({ min: 0, max: 200_000 });
  const property = fc.property(
    cents,
    cents,
    cents,
    cents,
    cents,
    (drugCostCents, upchargeCents, previouslyPaidCents, used, paidCents) => {
      const history = { deductibleUsedCents: used, paidCents };
      const decision = decide({
        group: "BASIC",
        code: "99000003",
        costs: { drugCostCents, upchargeCents },
        previouslyPaidCents,
        history,
      });
      const accepted = totalOf(decision.costs);
      expect(accepted).toBeLessThanOrEqual(drugCostCents + upchargeCents + 1000);
      expect(
        decision.planPaysCents + decision.deductibleCents + decision.coinsuranceCents,
      ).toBeLessThanOrEqual(accepted);
      expect(decision.planPaysCents).toBeLessThanOrEqual(Math.max(100_000 - paidCents, 0));
      expect(decision.planPaysCents).toBeGreaterThanOrEqual(0);
    },
  );
  fc.assert(property, { seed: 4 });
});
