import { createHash, X509Certificate } from "node:crypto";
import { expect, test, vi } from "vitest";
import { NoAnswerError } from "../../src/client/index.js";
import { examplePath } from "../../src/config/config.js";
import { range } from "../support/messages.js";
import { runCli } from "../support/processes.js";
import { ownSystem, sharedSystem } from "../support/system.js";
import { authority } from "./certificates.js";
import { startIssuer } from "./issuer.js";

const scene = {};
const system = sharedSystem(async (system) => {
  scene.issuer = await startIssuer({ listed: {}, both: {}, claiming: { provider_identifier: ["A", "B"] } });
  system.onClose(scene.issuer.stop);
  const { ca, issue } = await authority();
  const { key, hash } = JSON.parse((await runCli(["key", "--json"])).stdout);
  const [server, till, gateway] = await Promise.all(["broker", "till", "gateway"].map(issue));
  const tls = {
    certFile: system.write("cert.pem", server.cert),
    keyFile: system.write("key.pem", server.key),
    clientCaFile: system.write("ca.pem", ca),
  };
  const sender = (credentials) => ({ role: "sender", senders: ["RX1042"], ...credentials });
  const callers = {
    keyed: sender({ apiKeyHashes: [hash] }),
    listed: sender({ clientId: "listed" }),
    till: sender({ certificate: "till" }),
    both: sender({ clientId: "both", certificate: "gateway" }),
  };
  Object.assign(scene, { ca, key, till, gateway, settings: { tls, callers, oauth: scene.issuer.settings } });
  await system.broker(scene.settings);
});

function statusOf({ certificate, ...options }) {
  const pharmacy = system.pharmacy({ pharmacy: "RX1042", tls: { ca: scene.ca, ...certificate }, ...options });
  return pharmacy.send(pharmacy.totals(range())).then(
    () => 200,
    (error) => error.status ?? error,
  );
}

test("a caller signs in by API key, token or certificate", async () => {
  expect(system.url).toMatch(/^https:/);
  for (const credentials of [
    { bearer: scene.key },
    { bearer: () => scene.key },
    { oauth: scene.issuer.oauth("listed") },
    { certificate: scene.till },
  ]) {
    expect(await statusOf(credentials)).toBe(200);
  }
  expect(await statusOf({ oauth: { ...scene.issuer.oauth("listed"), clientSecret: "wrong" } })).toBe(401);
});

test("a token's claim binds an unlisted client to its senders", async () => {
  const oauth = scene.issuer.oauth("claiming");
  expect([await statusOf({ oauth, pharmacy: "B" }), await statusOf({ oauth })]).toEqual([200, 403]);
});

test("a client is known by azp too, as Keycloak writes it", async () => {
  expect(
    await statusOf({
      bearer: await scene.issuer.sign({ azp: "listed", aud: ["account", scene.issuer.settings.audience] }),
    }),
  ).toBe(200);
});

test("a caller with token and certificate needs both, and a bound token its own certificate", async () => {
  const oauth = scene.issuer.oauth("both");
  const tries = [
    { oauth, certificate: scene.gateway },
    { oauth },
    { certificate: scene.gateway },
    { oauth, certificate: scene.till },
  ];
  expect(await Promise.all(tries.map(statusOf))).toEqual([200, 401, 401, 401]);

  const thumbprint = createHash("sha256")
    .update(new X509Certificate(scene.till.cert).raw)
    .digest("base64url");
  const bearer = await scene.issuer.sign({ client_id: "listed", cnf: { "x5t#S256": thumbprint } });
  expect([await statusOf({ bearer, certificate: scene.till }), await statusOf({ bearer })]).toEqual([
    200, 401,
  ]);
});

test("neither side trusts another authority", async () => {
  const other = await authority();
  expect(await statusOf({ certificate: await other.issue("till") })).toBe(401);
  expect(await statusOf({ bearer: scene.key, tls: { ca: other.ca } })).toBeInstanceOf(NoAnswerError);
});

test("a broker can require a certificate of everyone", async () => {
  const { url } = await system.broker({
    ...scene.settings,
    tls: { ...scene.settings.tls, requireClientCertificate: true },
  });
  const options = { url, bearer: scene.key };
  expect([await statusOf(options), await statusOf({ ...options, certificate: scene.gateway })]).toEqual([
    401, 200,
  ]);
});

test("send uses a key, a token or a certificate", async () => {
  const args = [
    "send",
    examplePath("messages/daily-totals.json"),
    "--url",
    system.url,
    "--ca",
    scene.settings.tls.clientCaFile,
  ];
  const { tokenUrl, clientId, clientSecret } = scene.issuer.oauth("listed");
  const runs = await Promise.all([
    runCli(args, { env: { CLAIMWIRE_BEARER: scene.key } }),
    runCli([...args, "--token-url", tokenUrl, "--client-id", clientId], {
      env: { CLAIMWIRE_CLIENT_SECRET: clientSecret },
    }),
    runCli([
      ...args,
      "--cert",
      system.write("c.pem", scene.till.cert),
      "--key",
      system.write("k.pem", scene.till.key),
    ]),
    runCli(args),
  ]);
  expect(runs.map(({ code }) => code)).toEqual([0, 0, 0, 1]);
});

test("keys and tokens are fetched once, a new key is picked up, and an issuer that is down is no 401", async () => {
  const own = await ownSystem();
  const issuer = await startIssuer({ a: { provider_identifier: "A" } });
  own.onClose(issuer.stop);
  await own.broker({ oauth: issuer.settings });
  const pharmacy = own.pharmacy({ pharmacy: "A", oauth: issuer.oauth("a") });
  const fresh = async () => {
    const headers = { authorization: `Bearer ${await issuer.sign({ provider_identifier: "A" })}` };
    return (await own.post(pharmacy.totals(range()), { headers })).status;
  };
  issuer.state.isDown = true;
  expect(await fresh()).toBe(503);
  Object.assign(issuer.state, { isDown: false, keyFetches: 0 });

  await Promise.all([1, 2, 3].map(() => pharmacy.send(pharmacy.totals(range()))));
  expect([await fresh(), issuer.state.keyFetches, issuer.state.tokens]).toEqual([200, 1, 1]);
  await issuer.rotate();
  await vi.waitUntil(async () => (await fresh()) === 200, { timeout: 15_000, interval: 250 });
  expect(issuer.state.keyFetches).toBe(2);
});
