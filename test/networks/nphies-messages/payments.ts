import { expect, test, vi } from "vitest";
import { hashOf } from "../../../src/http/auth/api-keys.js";
import { settle } from "../../../src/store/settle.js";
import { focusOf, problemsOf, resourceOf, today } from "../../support/messages.js";
import { ownSystem } from "../../support/system.js";
import { fromProvider, named, task } from "../nphies.js";
import { codeOf, post, provider, question, system } from "./system.js";

const notice = (identifier, value) => ({
  resourceType: "PaymentNotice",
  status: "active",
  created: today(),
  payment: { identifier },
  recipient: { display: "NPHIES" },
  amount: { value, currency: "SAR" },
});

test("a settlement is polled as a reconciliation, and a notice acknowledges it", async () => {
  const { claim, send, poll } = provider();
  await post(claim("1"));
  await settle(system.database, "sandbox", today(), today());
  const { id, identifier, detail } = focusOf((await poll())[0]);
  expect(detail).toMatchObject([{ request: named("1"), amount: { value: 80 } }]);
  expect(problemsOf(await send("payment-notice", notice(identifier[0], 81)))[0].code).toBe("invalid-amount");
  await provider().send("payment-notice", notice(identifier[0], 80));
  expect(await system.sql("select from claimwire.acknowledgements")).toEqual([]);
  expect(codeOf(await send("payment-notice", notice(identifier[0], 80)))).toBe("ok");
  expect(await system.sql("select settlement_id as id from claimwire.acknowledgements")).toEqual([{ id }]);
});

test("a payer's own reconciliation is passed on, and can be given notice of", async () => {
  const { send, hear, poll } = provider();
  const { created, amount: paymentAmount } = notice(undefined, 12.5);
  const payment = {
    identifier: [{ value: "P" }],
    status: "active",
    created,
    paymentDate: created,
    paymentAmount,
  };
  await hear("payment-reconciliation", { resourceType: "PaymentReconciliation", ...payment });
  expect((await poll()).map(focusOf)).toMatchObject([payment]);
  expect(codeOf(await send("payment-notice", notice({ value: "P" }, 12.5)))).toBe("ok");
});

test("a notice of an unknown payment is warned of in the sandbox, and refused elsewhere", async () => {
  const request = fromProvider("D", "payment-notice", notice({ value: "unknown" }, 1));
  const taken = await post(request);
  expect([codeOf(taken), resourceOf(taken.json, "OperationOutcome").issue[0].severity]).toEqual([
    "ok",
    "warning",
  ]);

  const deployed = await ownSystem();
  const receivers = { payer: { identifiers: ["INS"], timeZone: "Asia/Riyadh", currency: "SAR" } };
  const callers = { d: { role: "sender", senders: ["D"], apiKeyHashes: [hashOf("cw_D")] } };
  await deployed.broker({ networks: { nphies: {} }, receivers, callers }, { sandbox: false });
  const refused = await deployed.post(request, { headers: { authorization: "Bearer cw_D" } });
  expect([codeOf(refused), problemsOf(refused)[0].at]).toEqual([
    "fatal-error",
    "Bundle.entry[1].resource.payment",
  ]);
});

test("retention drops notices and delivered messages, and keeps what no poll has fetched", async () => {
  const { id, send, hear, poll } = provider();
  await hear("communication-request", question("fetched"));
  const polling = fromProvider(id, "poll-request", task("poll"));
  await post(polling);
  await hear("communication-request", question("waiting"));
  await send("payment-notice", notice({ value: "old" }, 1));
  const [old, queue] = ["now() - interval '31 days'", "claimwire_nphies.queue"];
  await system.sql(`update ${queue} set queued_at = ${old} where provider = $1`, [id]);
  const ageSent = `update ${queue} set sent_at = ${old} where provider = $1 and sent_at is not null returning id`;
  await vi.waitUntil(async () => (await system.sql(ageSent, [id])).length, 5_000);
  await system.sql(`update claimwire_nphies.payment_notices set received_at = ${old}`);

  await system.broker({ networks: { nphies: {} }, retentionDays: 30 });
  const kept = "select from claimwire_nphies.payment_notices where body is not null";
  await vi.waitUntil(async () => (await system.sql(kept)).length === 0, 10_000);
  expect((await post(polling)).status).toBe(410);
  expect((await poll()).map((bundle) => focusOf(bundle).identifier[0].value)).toEqual(["waiting"]);
});
