// The worker contract without the SDK: pays every claim in full and accepts every reversal.
// Run it with AMQP_URL set, under a supervisor: it exits when its connection is lost.
import { randomUUID } from "node:crypto";
import { connect } from "amqplib";

const base = `${process.env.CLAIMWIRE_QUEUE_PREFIX || "claimwire"}.sandbox`;

const answers = {
  claim: (claim, { referenceNumber }) => ({
    resourceType: "ClaimResponse",
    identifier: [{ value: referenceNumber }],
    status: "active",
    type: claim.type,
    use: "claim",
    patient: { display: "The patient of the claim" },
    created: new Date().toISOString(),
    insurer: { display: "The sandbox" },
    outcome: "complete",
    disposition: "accepted",
    payment: { type: { text: "complete" }, amount: claim.total ?? claim.item[0].net },
  }),
  reversal: (_parameters, { referenceNumber }) => ({
    resourceType: "Parameters",
    parameter: [
      { name: "ReferenceNumber", valueIdentifier: { value: referenceNumber } },
      { name: "ResponseStatus", valueCode: "V" },
    ],
  }),
};

function respond(request, headers, answer) {
  const [{ resource: header, fullUrl }] = request.entry;
  const focus = request.entry.find((entry) => entry.fullUrl === header.focus[0].reference);
  const [system, code] = headers.responseEvent.split("|");
  const answerUrl = `urn:uuid:${randomUUID()}`;
  const responseHeader = {
    resourceType: "MessageHeader",
    id: randomUUID(),
    ...(code ? { eventCoding: { system, code } } : { eventUri: system }),
    source: { endpoint: header.destination[0].endpoint },
    response: { identifier: header.id ?? fullUrl.replace("urn:uuid:", ""), code: "ok" },
    focus: [{ reference: answerUrl }],
  };
  return {
    resourceType: "Bundle",
    id: randomUUID(),
    type: "message",
    timestamp: new Date().toISOString(),
    entry: [
      { fullUrl: `urn:uuid:${responseHeader.id}`, resource: responseHeader },
      { fullUrl: answerUrl, resource: answer(focus.resource, headers) },
    ],
  };
}

const connection = await connect(process.env.AMQP_URL, { noDelay: true });
connection.on("close", () => process.exit(1));
const channel = await connection.createConfirmChannel();
// A returned message is confirmed too, and must not lead to an ack.
channel.on("return", () => process.exit(1));
await channel.prefetch(32);

for (const [kind, answer] of Object.entries(answers)) {
  await channel.consume(`${base}.${kind}`, (delivery) => {
    if (!delivery) process.exit(1);
    const { correlationId, headers } = delivery.properties;
    try {
      const response = Buffer.from(JSON.stringify(respond(JSON.parse(delivery.content), headers, answer)));
      const options = { correlationId, persistent: true, mandatory: true };
      channel.publish(`${base}.responses`, "", response, options, (error) =>
        error ? process.exit(1) : channel.ack(delivery),
      );
    } catch {
      // The broker counts the failure, and sends the request again after a while.
      channel.reject(delivery, false);
    }
  });
}
console.log(`Taking requests from ${base}`);
