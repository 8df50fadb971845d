import { randomUUID } from "node:crypto";
import { expect, test } from "vitest";
import {
  dispense,
  edited,
  focusOf,
  headerOf,
  payInFull,
  problemsOf,
  range,
  renew,
} from "../support/messages.js";
import { sharedSystem } from "../support/system.js";

const decided = [];
let secondUrl = "";
const system = sharedSystem(async (system) => {
  await system.broker();
  secondUrl = (await system.broker()).url;
  await system.worker({
    claim(claim) {
      decided.push(claim.pharmacy);
      return payInFull.claim(claim);
    },
  });
});

async function firstClaim() {
  const pharmacy = system.pharmacy();
  const request = pharmacy.dispenseClaim(dispense());
  return { pharmacy, request, first: await system.post(request) };
}

async function expectPaidOnce({ id }) {
  expect(await system.count("exchanges", id)).toBe(1);
  expect(await system.count("ledger", id)).toBe(1);
  expect(decided.filter((pharmacy) => pharmacy === id)).toHaveLength(1);
}

test.each([[[]], [["bundleId"]], [["bundleId", "identifier"]], [["header"]], [["header", "bundleId"]]])(
  "a claim resent with new ids %j gets the first response, byte for byte",
  async (ids) => {
    const { pharmacy, request, first } = await firstClaim();
    const again = await system.post(edited(request, (bundle) => renew(bundle, ...ids)));
    expect([first.status, again.text]).toEqual([200, first.text]);
    await expectPaidOnce(pharmacy);
  },
);

test("layout, key order, timestamp, the spelling of numbers and entry UUIDs are not content", async () => {
  const { pharmacy, request, first } = await firstClaim();
  const reversed = (_, value) =>
    value.constructor === Object ? Object.fromEntries(Object.entries(value).reverse()) : value;
  const bundle = edited(request, (bundle) => Object.assign(bundle, { timestamp: "2030-01-01T00:00:00Z" }));
  const text = JSON.stringify(bundle, reversed, 4)
    .replaceAll(focusOf(bundle).id, randomUUID())
    .replaceAll("74.8,", "7.480e1,");
  expect((await system.post(text)).text).toBe(first.text);
  await expectPaidOnce(pharmacy);
});

test("an id that was used only in a resend is known too", async () => {
  const { pharmacy, request, first } = await firstClaim();
  const second = edited(request, (bundle) => renew(bundle, "header", "bundleId"));
  await system.post(second);
  const third = await system.post(edited(second, (bundle) => renew(bundle, "identifier", "bundleId")));
  expect(third.text).toBe(first.text);
  await expectPaidOnce(pharmacy);
});

test.each([
  ["Bundle.entry[0].resource.id", ["bundleId", "identifier"], 31],
  ["Bundle.identifier", ["header", "bundleId"], 31],
  ["Bundle.id", ["header", "identifier"], 31],
  ["Bundle.id", ["header", "identifier"], 30],
])("%s on another message is a conflict, and nothing is queued", async (at, ids, quantity) => {
  const { pharmacy, request } = await firstClaim();
  const other = edited(request, (bundle) => {
    renew(bundle, ...ids);
    focusOf(bundle).item[0].quantity.value = quantity;
  });
  const answer = await system.post(other);
  expect([answer.status, problemsOf(answer)]).toMatchObject([409, [{ code: "id-reused", at }]]);
  await expectPaidOnce(pharmacy);
});

test("a refused message claims no ids", async () => {
  const request = system.pharmacy().dispenseClaim(dispense());
  const refused = await system.post(edited(request, (bundle) => delete focusOf(bundle).status));
  expect(headerOf(refused.json).response.code).toBe("fatal-error");
  expect(focusOf((await system.post(request)).json).disposition).toBe("accepted");
});

test("two pharmacies may use the same ids", async () => {
  const { pharmacy, request, first } = await firstClaim();
  const other = system.pharmacy();
  const answer = await system.post(request.body.replaceAll(`"${pharmacy.id}"`, `"${other.id}"`));
  expect(answer.text).not.toBe(first.text);
  await expectPaidOnce(other);
});

test("a header without an id goes by the UUID of its fullUrl", async () => {
  const pharmacy = system.pharmacy();
  const bundle = edited(pharmacy.dispenseClaim(dispense()), (bundle) => delete headerOf(bundle).id);
  const first = await system.post(bundle);
  expect(`urn:uuid:${headerOf(first.json).response.identifier}`).toBe(bundle.entry[0].fullUrl);
  expect((await system.post(edited(bundle, (copy) => renew(copy, "bundleId", "identifier")))).text).toBe(
    first.text,
  );
});

test("a query is answered afresh in a new Bundle, and each Bundle's resend gets its own answer", async () => {
  const pharmacy = system.pharmacy();
  const query = edited(pharmacy.totals(range()), (bundle) => delete bundle.identifier);
  const before = await system.post(query);
  await pharmacy.send(pharmacy.dispenseClaim(dispense()));
  const renewed = edited(query, (bundle) => renew(bundle, "bundleId"));
  const after = await system.post(renewed);
  expect([before.text.includes("74.80"), after.text.includes("74.80")]).toEqual([false, true]);
  expect((await system.post(query)).text).toBe(before.text);
  expect((await system.post(renewed)).text).toBe(after.text);
});

test("a query under a known Bundle.identifier gets its first answer", async () => {
  const query = system.pharmacy().totals(range());
  const first = await system.post(query);
  expect((await system.post(edited(query, (bundle) => renew(bundle, "bundleId")))).text).toBe(first.text);
});

test("copies that race through two brokers are paid once and answered alike", async () => {
  await Promise.all(
    Array.from({ length: 10 }, async () => {
      const pharmacy = system.pharmacy();
      const request = pharmacy.dispenseClaim(dispense());
      const ids = [[], ["bundleId"], ["header", "bundleId"], ["header"]];
      const copies = Array.from({ length: 12 }, (_, at) =>
        edited(request, (bundle) => renew(bundle, ...ids[at % 4])),
      );
      const answers = await Promise.all(
        copies.map((copy, at) => system.post(copy, { url: at % 3 ? system.url : secondUrl })),
      );
      expect(answers.map(({ status, text }) => [status, text])).toEqual(
        copies.map(() => [200, answers[0].text]),
      );
      await expectPaidOnce(pharmacy);
    }),
  );
});

test("of different messages that race under one id, one is taken", async () => {
  const pharmacy = system.pharmacy();
  const rivals = Array.from({ length: 12 }, () =>
    edited(pharmacy.dispenseClaim(dispense()), (bundle) => Object.assign(bundle, { id: "one" })),
  );
  const answers = await Promise.all(
    rivals.map((rival, at) => system.post(rival, { url: at % 2 ? system.url : secondUrl })),
  );
  expect(answers.map(({ status }) => status).sort()).toEqual([200, ...Array(11).fill(409)]);
  await expectPaidOnce(pharmacy);
});
