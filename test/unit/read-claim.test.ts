import { expect, test } from "vitest";
import { PharmacyClient } from "../../src/client/index.js";
import { readMessage } from "../../src/fhir/message.js";
import { readClaim } from "../../src/networks/pharmacy/claim.js";
import { dispense, edited, focusOf, headerOf, resourceOf } from "../support/messages.js";

const client = new PharmacyClient({ url: "urn:broker", pharmacy: "PH1", iin: "1" });
const read = (change, mapping = {}) =>
  readClaim(readMessage(edited(client.dispenseClaim(dispense()), change)), { currency: "CAD", ...mapping });

test("a contained dispense gives the days supply, and the quantity that the item lacks", () => {
  const claim = read((bundle) => {
    focusOf(bundle).contained = [{ ...bundle.entry.pop().resource, id: "fill" }];
    focusOf(bundle).supportingInfo[0].valueReference.reference = "#fill";
    delete focusOf(bundle).item[0].quantity;
  });
  expect(claim).toMatchObject({ daysSupply: 30, quantity: "30" });
});

test("a supply in weeks is read in days", () => {
  const inWeeks = (bundle) =>
    Object.assign(resourceOf(bundle, "MedicationDispense").daysSupply, { value: 2, code: "wk" });
  expect(read(inWeeks).daysSupply).toBe(14);
});

test("the DIN goes before a product's other codes", () => {
  const claim = read((bundle) =>
    focusOf(bundle).item[0].productOrService.coding.unshift({ system: "urn:other", code: "1" }),
  );
  expect(claim.product.code).toBe("99000002");
});

test("a subscriber that is a reference gives its target's identifier", () => {
  const claim = read((bundle) => {
    resourceOf(bundle, "Patient").identifier = [{ value: "S9" }];
    resourceOf(bundle, "Coverage").subscriber = focusOf(bundle).patient;
  });
  expect(claim.member.clientId).toBe("S9");
});

test("a receiver that names its system of pharmacy ids takes no other", () => {
  const under = (system) => () =>
    read((bundle) => Object.assign(headerOf(bundle).responsible.identifier, { system }), {
      identifierSystems: { pharmacy: "urn:ours" },
    });
  expect([under("urn:ours")().pharmacy, under(undefined)().pharmacy]).toEqual(["PH1", "PH1"]);
  expect(under("urn:theirs")).toThrow("missing-element");
});
