import { expect, test } from "vitest";
import { dispense, edited, focusOf } from "../support/messages.js";
import { CLI, joinProcess } from "../support/processes.js";
import { ownSystem } from "../support/system.js";

const MARKER = "Zq7Marker";
const HANDLERS = `export function claim({ member, totalCents }, { attempt }) {
  if (attempt === 1) throw new Error("No such member:\\n    at " + member.clientId);
  return { status: "accepted", planPaysCents: totalCents };
}`;

test("logs carry the exchange id, and nothing of the patient even when things fail", async () => {
  const system = await ownSystem();
  const { path } = system.configure({ retryDelaySeconds: 0.01 });
  const broker = joinProcess(
    system,
    [CLI, "serve", "--sandbox", "--config", path, "--worker", system.write("w.mjs", HANDLERS)],
    {
      CLAIMWIRE_LOG_LEVEL: "trace",
    },
  );
  [, system.url] = await broker.printed(/listening on (\S+)\n/);
  const request = system
    .pharmacy()
    .dispenseClaim(dispense({ member: { clientId: MARKER }, patient: { family: MARKER, given: MARKER } }));

  const paid = await system.post(request);
  await system.post(request.body.replace(`"${MARKER}"`, MARKER));
  await system.post(
    edited(request, (bundle) => Object.assign(focusOf(bundle), { created: MARKER, [MARKER]: 1 })),
  );
  await system.fetch(`/Patient/${MARKER}?name=${MARKER}`);
  const { stdout, stderr } = await broker.stop();

  const exchangeId = paid.headers.get("content-location").split("/").at(-1);
  const logged = stderr
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
  expect(logged.filter((line) => line.exchangeId === exchangeId).map(({ msg }) => msg)).toEqual(
    expect.arrayContaining(["the handler failed", "answered"]),
  );
  expect(stdout + stderr).not.toContain(MARKER);
});
