import { expect, test } from "vitest";
import { medicalClaim } from "../networks/financial.js";
import { fromProvider } from "../networks/nphies.js";
import { scene, until } from "../recovery/scene.js";

test.each([
  ["/fais/Claim/$submit", medicalClaim(), 201],
  ["/$process-message", fromProvider("PR1", "claim-request", medicalClaim()), 200],
])(
  "a network's request to %s counts against limits.inFlight until it is committed or refused",
  async (path, claim, status) => {
    const { system, readiness, outboxHas } = await scene();
    await system.broker({ networks: { fais: {}, nphies: {} }, limits: { inFlight: 1 } });
    const submit = (body) => system.post(body, { path });
    const isCommitHeld = async () =>
      (
        await system.sql(
          "select from pg_locks where relation = 'claimwire.message_ids'::regclass and not granted",
        )
      ).length > 0;

    const { waiting } = await system.database.transaction(async (transaction) => {
      await transaction.query("lock claimwire.message_ids in exclusive mode");
      const waiting = submit(claim);
      await until(isCommitHeld);
      expect((await submit("{")).status).toBe(503);
      return { waiting };
    });
    await outboxHas(1, "queued");
    await readiness(200);
    expect((await submit({ resourceType: "Patient" })).status).toBe(400);
    await readiness(200);

    await system.worker({ medicalClaim: () => ({ status: "rejected" }) });
    expect((await waiting).status).toBe(status);
  },
);
