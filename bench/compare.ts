import { drive, warmUp } from "./driver.js";
import { median } from "./rounds.js";
import { type Contender, usageOf } from "./stage.js";

export const CONTENDERS: Record<string, Contender> = {
  floor: { broker: "floor" },
  stock: { broker: "stock" },
  claimwire: { broker: "claimwire" },
  tokens: { broker: "claimwire", hasTokens: true },
  adjudicator: { broker: "claimwire", hasAdjudicator: true },
};

/** Drives one running contender, and adds what each process spent on a claim. */
export async function measure(running, clients: number, seconds: number) {
  const pids = Object.entries(await running.pids());
  const before = pids.map(([, own]) => own.map(usageOf));
  const result = await drive({ ...running.load, clients, seconds });
  const spent = pids.map(([name, own], at) => {
    const after = own.map(usageOf);
    const cpuMs = after.reduce(
      (sum, usage, index) => sum + Math.max(usage.cpuMs - before[at][index].cpuMs, 0),
      0,
    );
    // PostgreSQL's processes share most of their memory, so the largest stands for all.
    return [
      name,
      {
        microseconds: (cpuMs * 1000) / result.count,
        megabytes: Math.max(...after.map(({ megabytes }) => megabytes)),
      },
    ];
  });
  return { ...result, processes: Object.fromEntries(spent) };
}

/** Each contender runs alone, started afresh and warmed up, in rounds that alternate. */
export async function inRounds(
  stage,
  contenders: Record<string, Contender>,
  rounds: number,
  seconds: number,
) {
  const results = Object.fromEntries(Object.keys(contenders).map((name) => [name, { 1: [], 64: [] }]));
  for (let round = 1; round <= rounds; round++) {
    const order = Object.entries(contenders);
    for (const [name, contender] of round % 2 ? order : order.reverse()) {
      const running = await stage.start(name, contender);
      await warmUp(running.load);
      results[name][64].push(await measure(running, 64, seconds));
      results[name][1].push(await measure(running, 1, seconds / 4));
      await running.stop();
      console.error(`round ${round}: ${name} ${Math.round(results[name][64].at(-1).rate)} a second`);
    }
  }
  return results;
}

/** Medians over the rounds. A ratio is taken within each round, against the first contender. */
export function printRounds(results): void {
  const [[baseName, base]] = Object.entries(results);
  for (const clients of [64, 1]) {
    const rows = Object.entries(results).map(([name, { [clients]: rounds }]) => {
      const of = (read, digits = 0) => +median(rounds.map(read)).toFixed(digits);
      const spent = Object.keys(rounds[0].processes).map((part) => [
        `${part} µs, MB`,
        `${of(({ processes }) => processes[part].microseconds)}, ${of(({ processes }) => processes[part].megabytes)}`,
      ]);
      const row = {
        rate: of(({ rate }) => rate),
        [`of ${baseName}`]: of(({ rate }, at) => rate / base[clients][at].rate, 2),
        "p50 ms": of(({ p50 }) => p50, 1),
        "p99 ms": of(({ p99 }) => p99, 1),
      };
      return [name, { ...row, ...Object.fromEntries(spent) }];
    });
    console.log(`${clients} at once; CPU a claim and resident memory by process`);
    console.table(Object.fromEntries(rows));
  }
}
