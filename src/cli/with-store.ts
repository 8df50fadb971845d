import { userInfo } from "node:os";
import type { AuditNote } from "../broker/audit-trail.js";
import { Load } from "../broker/load.js";
import { Metrics } from "../broker/metrics.js";
import { Recorder } from "../broker/recorder.js";
import type { Routing } from "../broker/routing.js";
import { Waiters } from "../broker/waiters.js";
import { type LoadedConfig, loadConfig } from "../config/config.js";
import { createLog } from "../log.js";
import { networksOf } from "../networks/index.js";
import { migrate } from "../store/migrate.js";
import { brokerSchema } from "../store/migrations/index.js";
import { Store } from "../store/store.js";
import { openDatabase } from "./open-database.js";
import type { StoreOptions } from "./options.js";
import { routingOf, timingOf } from "./settings.js";

export interface Opened {
  config: LoadedConfig;
  store: Store;
  routing: Routing;
  recorder: Recorder;
  /** Records what the command's user is about to do. */
  audit(note: AuditNote): Promise<void>;
}

/** Runs a job on the store, beside any running brokers. It needs no RabbitMQ. */
export async function withStore(
  options: StoreOptions,
  job: (opened: Opened) => Promise<void>,
): Promise<void> {
  const config = loadConfig(options);
  const log = createLog();
  const { database, close } = await openDatabase(options, log);
  try {
    await migrate(database, brokerSchema);
    const store = new Store(database);
    const routing = routingOf(config, networksOf(config), "");
    const recorder = new Recorder({
      store,
      routing,
      timing: timingOf(config),
      waiters: new Waiters(),
      load: new Load(),
      metrics: new Metrics(),
      log,
    });
    const audit = (note: AuditNote) =>
      store.audit.append([{ ...note, caller: `local:${userName()}`, recordedAt: new Date() }]);
    await job({ config, store, routing, recorder, audit });
  } finally {
    await close();
  }
}

function userName(): string {
  try {
    return process.env.SUDO_USER ?? userInfo().username;
  } catch {
    // A container's user need not have a name.
    return String(process.getuid?.());
  }
}
