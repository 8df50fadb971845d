import { readFile, rm } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { type Cluster, clusterUrl } from "./cluster.js";
import { runProgram } from "./programs.js";

const READY_TIMEOUT_MS = 120_000;
const POLL_INTERVAL_MS = 10;
const OWNER_LABEL = "claimwire-of-process-";

export interface Server {
  url: string;
  stop(): Promise<void>;
}

/** Resolves once the server takes connections, which after a crash follows its recovery. */
export async function launchServer(cluster: Cluster, port: number): Promise<Server> {
  const settings = [
    `port=${port}`,
    "listen_addresses=127.0.0.1",
    "unix_socket_directories=",
    "max_connections=200",
    "fsync=on",
    `cluster_name=${OWNER_LABEL}${process.pid}`,
  ];
  const args = settings.flatMap((setting) => ["-c", setting]);
  const postgres = runProgram("postgres", cluster.folder, args);
  const url = clusterUrl(cluster, port);
  const deadline = Date.now() + READY_TIMEOUT_MS;
  while (postgres.isRunning() && Date.now() < deadline) {
    const answer = await askOwnerPid(url);
    if (answer === process.pid) return { url, stop: postgres.stop };
    if (answer === "wrong-password") break;
    await sleep(POLL_INTERVAL_MS);
  }
  await postgres.stop();
  throw new Error(postgres.lastOutput());
}

/** The URL of the cluster's server, if a live process runs it. Clears away what a dead one left. */
export async function findServer(cluster: Cluster): Promise<string | undefined> {
  const lock = await readLock(cluster);
  if (!lock?.ready) return undefined;
  const url = clusterUrl(cluster, lock.port);
  const answer = await askOwnerPid(url);
  if (typeof answer === "number") {
    if (isAlive(answer)) return url;
    signal(lock.pid, "SIGINT");
  } else if (answer === "not-listening") {
    // After a reboot the process id may be in use again, and PostgreSQL would take it for a live server.
    const current = await readLock(cluster);
    if (current?.ready && current.pid === lock.pid) await rm(lockFile(cluster), { force: true });
  }
  return undefined;
}

/** PostgreSQL's own lock, which keeps a second server away from the same files. */
export async function readLock(
  cluster: Cluster,
): Promise<{ pid: number; port: number; ready: boolean } | undefined> {
  const text = await readFile(lockFile(cluster), "utf8").catch(() => undefined);
  if (text === undefined) return undefined;
  const [pid, , , port, , , , status] = text.split("\n");
  return { pid: Number(pid), port: Number(port), ready: status?.trim() === "ready" };
}

function lockFile({ folder }: Cluster): string {
  return join(folder, "data", "postmaster.pid");
}

async function askOwnerPid(url: string): Promise<number | "not-listening" | "wrong-password" | "no-answer"> {
  const client = new pg.Client({ connectionString: url, connectionTimeoutMillis: 5_000 });
  // A server that shuts down fails the query as well, which is where it is handled.
  client.on("error", () => {});
  try {
    await client.connect();
    const { rows } = await client.query<{ cluster_name: string }>("show cluster_name");
    return Number(rows[0]?.cluster_name.slice(OWNER_LABEL.length)) || "no-answer";
  } catch (error) {
    if (hasCode(error, "ECONNREFUSED")) return "not-listening";
    return hasCode(error, "28P01") ? "wrong-password" : "no-answer";
  } finally {
    await client.end();
  }
}

function isAlive(pid: number): boolean {
  return signal(pid, 0);
}

/** Whether there was such a process, be it another user's. */
function signal(pid: number, name: NodeJS.Signals | 0): boolean {
  try {
    return process.kill(pid, name);
  } catch (error) {
    return hasCode(error, "EPERM");
  }
}

function hasCode(error: unknown, code: string): boolean {
  return error instanceof Error && "code" in error && error.code === code;
}
