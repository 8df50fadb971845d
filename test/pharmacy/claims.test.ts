import { expect, test } from "vitest";
import { OPERATIONS } from "../../src/networks/pharmacy/events.js";
import {
  dispense,
  edited,
  focusOf,
  headerOf,
  problemsOf,
  range,
  resourceOf,
  today,
  visit,
} from "../support/messages.js";
import { sharedSystem } from "../support/system.js";

const system = sharedSystem(async (system) => {
  await system.broker();
  await system.adjudicator();
  await system.adjudicator();
});

const service = (changes) => ({ ...visit(changes), service: "MINOR-AILMENT", feeCents: 1900 });

test.each([
  ["preview", ["101", "151", "103", "131", "111", "161", "130", "180", "131", "181"]],
  ["trial-use", ["01", "51", "02", "52", "11", "61", "30", "80", "31", "81"]],
])("the five transactions are answered in the %s edition, at their own paths", async (edition, codes) => {
  const pharmacy = system.pharmacy({ edition });
  const claim = dispense();
  const seen = [];
  for (const [request, path] of [
    [pharmacy.dispenseClaim(claim), "/Claim/$submit"],
    [pharmacy.serviceClaim(service()), "/Claim/$submit"],
    [
      pharmacy.reversal({ traceNumber: claim.traceNumber }),
      edition === "preview" ? "/Claim/$submit" : "/Claim/$reversal",
    ],
    [pharmacy.totals(range()), "/$daily-totals"],
    [pharmacy.details(range()), "/$adjudication-details"],
  ]) {
    const [asked, answered] = [edited(request), (await system.post(request, { path })).json].map(headerOf);
    expect(answered.response).toEqual({ identifier: asked.id, code: "ok" });
    seen.push(asked.eventCoding.code, answered.eventCoding.code);
  }
  expect(seen).toEqual(codes);
  expect(await system.count("ledger", pharmacy.id)).toBe(3);
});

test.each([
  ["reversal", (pharmacy) => pharmacy.reversal({ rxNumber: "1" }), "R"],
  ["totals", (pharmacy) => pharmacy.totals(range()), "Y"],
  ["details", (pharmacy) => pharmacy.details(range()), "Z"],
])("%s can be invoked by its definition's URL, and is answered under it", async (kind, build, status) => {
  const { url } = OPERATIONS[kind];
  for (const event of [{ eventCoding: { system: "urn:ietf:rfc:3986", code: url } }, { eventUri: url }]) {
    const request = edited(build(system.pharmacy()), (bundle) =>
      Object.assign(headerOf(bundle), { eventCoding: undefined }, event),
    );
    const { json } = await system.post(request);
    expect(headerOf(json)).toMatchObject(event);
    expect(focusOf(json).parameter).toContainEqual({ name: "ResponseStatus", valueCode: status });
  }
});

test("an answer gives every amount, the trace number and the day", async () => {
  const pharmacy = system.pharmacy();
  const claim = dispense({
    group: "BASIC",
    costs: { drugCostCents: 6100, upchargeCents: 480, professionalFeeCents: 1200 },
  });
  expect(await pharmacy.send(pharmacy.dispenseClaim(claim))).toMatchObject({
    status: "accepted",
    statusLetter: "B",
    codes: ["DJ", "DH"],
    referenceNumber: expect.stringMatching(/^\d{9}$/),
    traceNumber: claim.traceNumber,
    adjudicationDate: today(),
    costs: { drugCostCents: 6000, upchargeCents: 480, professionalFeeCents: 1000 },
    deductibleCents: 5000,
    coinsuranceCents: 496,
    planPaysCents: 1984,
    payee: "provider",
  });
});

test("a rejection is an ok message with outcome error, and is not booked", async () => {
  const pharmacy = system.pharmacy();
  const { json } = await system.post(pharmacy.dispenseClaim(dispense({ group: "LAPSED" })));
  expect(headerOf(json).response.code).toBe("ok");
  expect(focusOf(json)).toMatchObject({ outcome: "error", disposition: "rejected" });
  expect(await system.count("ledger", pharmacy.id)).toBe(0);
});

test("event 04 pays the cardholder", async () => {
  const request = edited(system.pharmacy().dispenseClaim(dispense()), (bundle) => {
    headerOf(bundle).eventCoding.code = "04";
    delete focusOf(bundle).payee;
  });
  const { json } = await system.post(request);
  expect(headerOf(json).eventCoding.code).toBe("51");
  expect(focusOf(json).payeeType.coding[0].code).toBe("subscriber");
  expect(focusOf(json).adjudication[0].reason.coding[0].code).toBe("D");
});

test("what an earlier payer paid is not paid again", async () => {
  const pharmacy = system.pharmacy();
  expect(
    (await pharmacy.send(pharmacy.dispenseClaim(dispense({ previouslyPaidCents: 7000 })))).planPaysCents,
  ).toBe(480);
});

test("a member's fills are remembered until they are reversed", async () => {
  const [here, there] = [system.pharmacy(), system.pharmacy()];
  const { member, traceNumber } = visit();
  const codesOf = async (pharmacy, changes) =>
    (await pharmacy.send(pharmacy.dispenseClaim(dispense({ member, ...changes })))).codes;
  expect(await codesOf(here, { traceNumber })).toEqual([]);
  expect(await codesOf(here)).toEqual(["A3"]);
  expect(await codesOf(there, { serviceDate: "2026-03-21" })).toEqual(["D7"]);
  expect(await codesOf(there, { serviceDate: "2026-02-20" })).toEqual(["D7"]);
  expect(await codesOf(here, { member: { ...member, dependent: "002" } })).toEqual([]);
  await here.send(here.reversal({ traceNumber }));
  expect(await codesOf(here)).toEqual([]);
  expect(await codesOf(here, { serviceDate: "2026-03-03", interventionCodes: ["MV"] })).toEqual([]);
});

test("racing claims on two workers use a deductible once a year, and a reversal gives it back", async () => {
  const pharmacy = system.pharmacy();
  const { member } = visit({ group: "BASIC" });
  const claim = (serviceDate) => pharmacy.send(pharmacy.serviceClaim(service({ member, serviceDate })));
  const answers = await Promise.all(Array.from({ length: 20 }, (_, at) => claim(`2026-01-${10 + at}`)));
  expect(
    answers
      .map(({ deductibleCents }) => deductibleCents)
      .filter(Boolean)
      .sort(),
  ).toEqual([1200, 1900, 1900]);
  expect((await claim("2027-01-01")).deductibleCents).toBe(1900);

  const { referenceNumber } = answers.find(({ deductibleCents }) => deductibleCents === 1200);
  await pharmacy.send(pharmacy.reversal({ referenceNumber }));
  expect((await claim("2026-02-01")).deductibleCents).toBe(1200);
});

const CLAIM = "Bundle.entry[1].resource";
const item = (bundle) => focusOf(bundle).item[0];
const set = (part, changes) => (bundle) => Object.assign(part(bundle), changes);

test.each([
  [
    "a fraction of a cent",
    set((bundle) => item(bundle).detail[1].net, { value: 4.805 }),
    "invalid-amount",
    `${CLAIM}.item[0].detail[1].net.value`,
  ],
  [
    "a negative cost",
    set((bundle) => item(bundle).detail[0].net, { value: -1 }),
    "invalid-amount",
    `${CLAIM}.item[0].detail[0].net.value`,
  ],
  [
    "another currency",
    set((bundle) => focusOf(bundle).total, { currency: "USD" }),
    "invalid-amount",
    `${CLAIM}.total.currency`,
  ],
  [
    "an amount as text",
    set((bundle) => item(bundle).net, { value: "74.80" }),
    "invalid-fhir",
    `${CLAIM}.item[0].net.value`,
  ],
  [
    "a cost of no known kind",
    set((bundle) => item(bundle).detail[2].productOrService.coding[0], { code: "Tip" }),
    "invalid-value",
    `${CLAIM}.item[0].detail[2].productOrService`,
  ],
  [
    "no amount",
    set(item, { net: undefined, detail: undefined }),
    "missing-element",
    `${CLAIM}.item[0].net.value`,
  ],
  [
    "a net that is not the sum of its details",
    set((bundle) => item(bundle).net, { value: 10 }),
    "invalid-amount",
    `${CLAIM}.item[0].net.value`,
  ],
  [
    "a total that is not its item's",
    set((bundle) => focusOf(bundle).total, { value: 80 }),
    "invalid-amount",
    `${CLAIM}.total.value`,
  ],
  [
    "a quantity of zero",
    set(item, { quantity: { value: 0 } }),
    "invalid-value",
    `${CLAIM}.item[0].quantity.value`,
  ],
  ["half a date", set(item, { servicedDate: "2026-03" }), "invalid-value", `${CLAIM}.item[0].servicedDate`],
  [
    "two items",
    (bundle) => focusOf(bundle).item.push({ ...item(bundle), sequence: 2 }),
    "invalid-value",
    `${CLAIM}.item[1]`,
  ],
  ["a predetermination", set(focusOf, { use: "predetermination" }), "invalid-value", `${CLAIM}.use`],
  [
    "another pharmacy as provider",
    set(focusOf, { provider: { identifier: { value: "X" } } }),
    "sender-mismatch",
    `${CLAIM}.provider`,
  ],
  [
    "no focal coverage",
    set((bundle) => focusOf(bundle).insurance[0], { focal: false }),
    "missing-element",
    `${CLAIM}.insurance`,
  ],
  [
    "no client id",
    set((bundle) => resourceOf(bundle, "Coverage"), { subscriber: undefined }),
    "missing-element",
    "Bundle.entry[3].resource.subscriber.identifier.value",
  ],
  [
    "an overlong trace number",
    set((bundle) => focusOf(bundle).identifier[0], { value: "9".repeat(5000) }),
    "invalid-value",
    `${CLAIM}.identifier`,
  ],
  [
    "Parameters as its focus",
    (bundle) => Object.assign(bundle.entry[1], { resource: { resourceType: "Parameters" } }),
    "wrong-focus",
    "Bundle.entry[0].resource.focus",
  ],
])(
  "a claim with %s gets a fatal-error that names the element, and is not queued",
  async (_, spoil, code, at) => {
    const pharmacy = system.pharmacy();
    const request = edited(pharmacy.dispenseClaim(dispense()), spoil);
    const answer = await system.post(request);
    expect([answer.status, problemsOf(answer)]).toMatchObject([200, [{ code, at }]]);
    expect(headerOf(answer.json)).toMatchObject({
      eventCoding: { code: "151" },
      response: {
        identifier: headerOf(request).id,
        code: "fatal-error",
        details: { reference: answer.json.entry[1].fullUrl },
      },
    });
    expect(await system.count("exchanges", pharmacy.id)).toBe(0);
  },
);

test("a fraction of a cent that a double would hide is refused too", async () => {
  const { body } = system.pharmacy().dispenseClaim(dispense());
  const answer = await system.post(body.replace('"value":4.80,', '"value":4.8000000000000000001,'));
  expect(problemsOf(answer)).toMatchObject([{ code: "invalid-amount" }]);
});
