import { expect, test } from "vitest";
import { fingerprintOf, keysOf } from "../../src/broker/identity.js";
import { readMessage } from "../../src/fhir/message.js";

const message = (uuid, patient = { resourceType: "Patient", id: uuid, active: true }) =>
  readMessage({
    resourceType: "Bundle",
    id: "b",
    identifier: { system: "urn:s", value: "v" },
    type: "message",
    entry: [
      {
        resource: {
          resourceType: "MessageHeader",
          id: "h",
          eventUri: "urn:e",
          focus: [{ reference: `urn:uuid:${uuid}` }],
        },
      },
      { fullUrl: `urn:uuid:${uuid}`, resource: patient },
    ],
  });

test("keys and fingerprints are made as they were when stored", () => {
  expect(keysOf("PH1", message("1"))).toMatchInlineSnapshot(`
    {
      "bundleId": "62891e0e-d024-8f57-a2d4-c757fe3766f4",
      "header": "42c6012c-b5be-8efa-bc91-6063ecd95cc8",
      "identifier": "f75ac3df-aab8-8384-b6f4-525e2963b192",
    }
  `);
  expect(fingerprintOf(message("1")).toString("hex")).toMatchInlineSnapshot(
    `"a16d9995d8630d929edd266bf88a82db2d16c645cc6cd33ad6539672b71962cc"`,
  );
});

test("an entry's UUID is no content, but an id of the sender's own is", () => {
  expect(fingerprintOf(message("1"))).toEqual(fingerprintOf(message("2")));
  const [one, other] = ["a", "b"].map((id) => fingerprintOf(message("1", { resourceType: "Patient", id })));
  expect(one).not.toEqual(other);
});
