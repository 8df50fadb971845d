import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { Agent, request } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { startPrivatePostgres } from "../test/services/private-postgres.js";
import { startRabbitCluster } from "../test/services/rabbit-cluster.js";
import { dispenseClaim } from "./claim.js";

const CLI = fileURLToPath(new URL("../dist/cli/main.js", import.meta.url));
const MIB = 1024 * 1024;
const FLOOD_SECONDS = 40;
const SAMPLE_SECONDS = 4;
const RETRY_AFTER_MS = 1_000;

// Each has a receiver of its own, so that one's backlog does not shed the other's messages.
const FLOODS = [
  { name: "small", iin: "100001", connections: 3_000, padding: Buffer.of(), maxBacklog: 10_000 },
  { name: "large", iin: "100002", connections: 400, padding: Buffer.alloc(2 * MIB, " "), maxBacklog: 300 },
];

let serial = 0;

function post(url: string, agent: Agent, { iin, padding }): Promise<number | string> {
  const claim = Buffer.from(dispenseClaim(++serial).replace('"999901"', `"${iin}"`));
  const headers = {
    "content-type": "application/fhir+json",
    "content-length": claim.length + padding.length,
  };
  return new Promise((resolve) => {
    const call = request(`${url}/$process-message`, { method: "POST", agent, headers }, (response) =>
      response.resume().on("close", () => resolve(response.statusCode)),
    );
    call.on("error", ({ code }) => resolve(code)).write(claim);
    call.end(padding);
  });
}

async function residentMib(pid: number): Promise<number> {
  const { stdout } = await promisify(execFile)("ps", ["-o", "rss=", "-p", String(pid)]);
  return Math.round(Number(stdout) / 1024);
}

async function run(flood, url: string, pid: number): Promise<void> {
  const agent = new Agent({ keepAlive: true, maxFreeSockets: flood.connections });
  const statuses = {};
  const memory = [await residentMib(pid)];
  let isOver = false;
  const senders = Array.from({ length: flood.connections }, async () => {
    await sleep(Math.random() * RETRY_AFTER_MS);
    while (!isOver) {
      const status = await post(url, agent, flood);
      if (!isOver) statuses[status] = (statuses[status] ?? 0) + 1;
      await sleep(RETRY_AFTER_MS);
    }
  });
  while (memory.length <= FLOOD_SECONDS / SAMPLE_SECONDS) {
    await sleep(SAMPLE_SECONDS * 1_000);
    memory.push(await residentMib(pid));
  }
  isOver = true;
  agent.destroy();
  await Promise.all(senders);
  console.log(`${flood.connections} connections, claims padded by ${flood.padding.length / MIB} MiB, no worker
  resident MiB, every ${SAMPLE_SECONDS} s  ${memory.join(" ")}
  statuses                 ${JSON.stringify(statuses)}`);
}

const cleanUps = [];
try {
  const folder = await mkdtemp(join(tmpdir(), "claimwire-overload-"));
  cleanUps.push(() => rm(folder, { recursive: true }));
  const postgres = await startPrivatePostgres();
  cleanUps.push(postgres.stop);
  const rabbit = await startRabbitCluster(1);
  cleanUps.push(rabbit.stop);

  const receivers = Object.fromEntries(
    FLOODS.map(({ name, iin, maxBacklog }) => [
      name,
      { identifiers: [iin], timeZone: "UTC", currency: "CAD", maxBacklog },
    ]),
  );
  const config = join(folder, "claimwire.yaml");
  await writeFile(config, JSON.stringify({ port: 0, replyTimeoutSeconds: 10, receivers }));
  const broker = spawn(
    process.execPath,
    [CLI, "serve", "--sandbox", "--no-adjudicator", "--config", config],
    {
      env: { ...process.env, DATABASE_URL: postgres.url, AMQP_URL: rabbit.urls[0] },
      stdio: ["ignore", "pipe", "ignore"],
    },
  );
  const exited = once(broker, "exit");
  process.once("SIGTERM", () => broker.kill("SIGKILL") && process.exit(1));
  cleanUps.push(() => broker.kill("SIGKILL") && exited);
  const url = await new Promise<string>((resolve, reject) => {
    broker.stdout.on("data", (text) => {
      const banner = /listening on (\S+)/.exec(text);
      if (banner) resolve(banner[1]);
    });
    exited.then(() => reject(new Error("The broker did not start. Run npm run build first.")));
  });
  for (const flood of FLOODS) await run(flood, url, broker.pid);
} finally {
  for (const cleanUp of cleanUps.reverse()) await cleanUp();
}
