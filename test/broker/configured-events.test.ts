import { randomUUID } from "node:crypto";
import { expect, test } from "vitest";
import { dispense, edited, focusOf, headerOf, payInFull, problemsOf, renew } from "../support/messages.js";
import { sharedSystem } from "../support/system.js";

const echo = (receiver) => (_message, context) => ({
  focus: [{ resourceType: "Basic", code: { text: `${receiver} ${context.sender} ${context.exchangeId}` } }],
});
const system = sharedSystem(async (system) => {
  await system.broker({
    receivers: { lab: { identifiers: ["LAB"], timeZone: "UTC", currency: "EUR" } },
    events: [
      { eventUri: "urn:example:note", kind: "note" },
      {
        eventCoding: { system: "urn:example", code: "ask" },
        kind: "note",
        query: true,
        response: { eventUri: "urn:example:told" },
      },
      {
        eventCoding: { system: "urn:example", code: "03" },
        kind: "claim",
        response: { eventCoding: { code: "53" } },
      },
    ],
  });
  await system.worker({ ...payInFull, messages: { note: echo("sandbox") } });
  await system.worker({ messages: { note: echo("lab") } }, { receiver: "lab" });
});

function message(header) {
  const id = randomUUID();
  const resource = {
    resourceType: "MessageHeader",
    id,
    source: { endpoint: "urn:example:clinic" },
    ...header,
  };
  return {
    resourceType: "Bundle",
    id: randomUUID(),
    type: "message",
    entry: [{ fullUrl: `urn:uuid:${id}`, resource }],
  };
}
const to = (value) => [{ endpoint: "urn:example:there", receiver: { identifier: { value } } }];

test("a message that names no receiver goes to the default one, and is answered under its own event", async () => {
  const request = message({ eventUri: "urn:example:note" });
  const { json } = await system.post(request);
  expect(headerOf(json)).toMatchObject({
    eventUri: "urn:example:note",
    response: { identifier: headerOf(request).id, code: "ok" },
  });
  expect(focusOf(json).code.text).toMatch(/^sandbox urn:example:clinic/);
});

test("a message goes to the receiver that it names, and never to the default in place of an unknown one", async () => {
  const sent = await system.post(
    message({
      eventUri: "urn:example:note",
      destination: to("LAB"),
      sender: { identifier: { value: "C1" } },
    }),
  );
  expect(focusOf(sent.json).code.text).toMatch(/^lab C1/);
  const lost = await system.post(message({ eventUri: "urn:example:note", destination: to("NOBODY") }));
  expect([lost.status, problemsOf(lost)[0].code]).toEqual([400, "unknown-receiver"]);
});

test("a query is answered afresh, under its configured response event", async () => {
  const request = message({ eventCoding: { system: "urn:example", code: "ask" } });
  const first = await system.post(request);
  const second = await system.post(edited(request, (bundle) => renew(bundle, "bundleId")));
  expect(headerOf(first.json).eventUri).toBe("urn:example:told");
  expect(focusOf(second.json).code.text).not.toBe(focusOf(first.json).code.text);
});

test("an invalid message gets a 422", async () => {
  const answer = await system.post(message({ eventUri: "urn:example:note", colour: "red" }));
  expect([answer.status, problemsOf(answer)[0].code]).toEqual([422, "invalid-fhir"]);
});

test("a further code for claims is read and booked as a claim", async () => {
  const pharmacy = system.pharmacy();
  const eventCoding = { system: "urn:example", code: "03" };
  const { json } = await system.post(
    edited(pharmacy.dispenseClaim(dispense()), (bundle) => Object.assign(headerOf(bundle), { eventCoding })),
  );
  expect(headerOf(json).eventCoding).toEqual({ code: "53" });
  expect(await system.count("ledger", pharmacy.id)).toBe(1);
});
