import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { query } from "../test/services/query.js";
import { inRounds, measure, printRounds } from "./compare.js";
import { drive, warmUp } from "./driver.js";
import { median } from "./rounds.js";
import { CLI } from "./stage.js";

const CLAIMWIRE = { broker: "claimwire" } as const;
const STORED = 1_000_000;

// Every row and index entry that a paid claim leaves, as after pruning: the bodies would only fill the disk.
const FILL = `
  create temporary table old as select n, 'BENCH' || n % 640 as sender, now() - (${STORED} - n) * interval '5 seconds' as at,
    ('0100' || lpad(to_hex(n), 8, '0') || substr(md5(n::text), 1, 20))::uuid as id from generate_series(1, ${STORED}) n;
  insert into claimwire.exchanges (id, received_at, sender, receiver, kind, event, header_id, fingerprint, traceparent, request_id, facts)
    select id, at, sender, 'sandbox', 'claim', 'old', gen_random_uuid(), sha256(n::text::bytea), '', '',
      jsonb_build_object('traceNumber', n::text, 'rxNumber', n::text) from old;
  insert into claimwire.message_ids select gen_random_uuid(), id from old, generate_series(1, 3);
  insert into claimwire.responses (exchange_id, sender, recorded_at, result, final) select id, sender, at, 'accepted', true from old;
  insert into claimwire.ledger (exchange_id, receiver, sender, day, kind, payee, amount_cents, currency, reference_number)
    select id, 'sandbox', sender, at::date, 'claim', 'provider', 7480, 'CAD', lpad(n::text, 9, '0') from old;
  insert into claimwire.attempts select id, 1, 'queued', at from old;
  insert into claimwire.audit (recorded_at, action, route, exchange_id) select at, action, '', id from old, unnest('{submit,deliver}'::text[]) action`;

export async function growth(stage, { rounds, seconds }) {
  const full = await stage.start("grown", CLAIMWIRE);
  await full.stop();
  for (const sql of [FILL, "vacuum analyze", "checkpoint"]) await query(full.databaseUrl, sql);
  printRounds(await inRounds(stage, { empty: CLAIMWIRE, grown: CLAIMWIRE }, rounds, seconds));
}

export async function soak(stage) {
  const running = await stage.start("soak", CLAIMWIRE);
  for (let minute = 1; minute <= 10; minute++) {
    const { rate, p99, processes } = await measure(running, 64, 60);
    console.log(
      `minute ${minute}: ${Math.round(rate)} a second, p99 ${Math.round(p99)} ms, broker ${Math.round(processes.broker.megabytes)} MB`,
    );
  }
}

export async function shedding(stage, { rounds = 5, seconds = 10 }) {
  const { load } = await stage.start("shedding", CLAIMWIRE);
  await warmUp(load);
  const sustained = async () => (await drive({ ...load, clients: 64, seconds: seconds / 2 })).rate;
  const ratios = [];
  for (let round = 1, before = await sustained(); round <= rounds; round++) {
    // Enough clients that those who wait do not slow the offer.
    const clients = Math.round(4 * before);
    const flood = await drive({ ...load, clients, seconds, everyMs: (clients * 1000) / (2 * before) });
    const after = await sustained();
    const [offered, paid, usual] = [flood.sent / seconds, flood.rate, (before + after) / 2].map(Math.round);
    console.log(
      `sustained ${usual} a second; offered ${offered}, paid ${paid}, p99 ${Math.round(flood.p99)} ms`,
      flood.others,
    );
    ratios.push(paid / usual);
    before = after;
  }
  console.log(`median ratio ${median(ratios).toFixed(2)}`);
}

export async function isolation(stage, { rounds = 3, seconds = 6 }) {
  const receivers = { stalled: { identifiers: ["100001"], timeZone: "UTC", currency: "CAD" } };
  const { load } = await stage.start("isolation", {
    ...CLAIMWIRE,
    settings: { receivers, replyTimeoutSeconds: 5 },
  });
  await warmUp(load);
  // The other traffic is the same both times, so that only its being stalled differs.
  async function p99Beside(other) {
    const busy = drive({ ...other, clients: 500, seconds: seconds + 6, everyMs: 5_000 });
    await sleep(6_000);
    const [{ p99 }] = await Promise.all([drive({ ...load, clients: 64, seconds, everyMs: 400 }), busy]);
    return p99;
  }
  const ratios = [];
  for (let round = 1; round <= rounds; round++) {
    const [healthy, stalled] = [await p99Beside(load), await p99Beside({ url: load.url, iin: "100001" })];
    console.log(
      `p99 beside answered traffic ${healthy.toFixed(1)} ms, beside a stalled receiver ${stalled.toFixed(1)} ms`,
    );
    ratios.push(stalled / healthy);
  }
  console.log(`median ratio ${median(ratios).toFixed(2)}`);
}

export async function restart(stage) {
  for (const run of ["first start", "restart", "restart", "restart"]) {
    const start = performance.now();
    const sandbox = await stage.startProcess(
      [CLI, "serve", "--sandbox", "--port", "0", "--data-dir", join(stage.folder, "data")],
      { DATABASE_URL: "", AMQP_URL: "" },
    );
    const { status } = await fetch(`${sandbox.line.match(/http:\S+/)[0]}/readyz`);
    console.log(`${run}: /readyz ${status} after ${Math.round(performance.now() - start)} ms`);
    await sandbox.stop();
  }
}
