import type { Deployment } from "./deployment.js";
import { FAULTS, type FaultKind } from "./faults.js";
import { Random } from "./random.js";

export const FAULT_KINDS = Object.keys(FAULTS) as FaultKind[];

/** Rounds in which every kind occurs once. */
export function planFaults(seed: number, count: number): FaultKind[] {
  const random = new Random(seed, "faults");
  const rounds = Array.from({ length: Math.ceil(count / FAULT_KINDS.length) });
  return rounds.flatMap(() => random.shuffle(FAULT_KINDS)).slice(0, count);
}

/** Spreads faults evenly over the sales. */
export class Schedule {
  readonly failures: unknown[] = [];
  private readonly lanes = new Map<string, Promise<unknown>>();
  private struck = 0;

  constructor(
    private readonly deployment: Deployment,
    private readonly seed: number,
    private readonly faults: FaultKind[],
    private readonly count: (event: string, by?: number) => void,
  ) {}

  /** Strikes if a fault is due at `progress`, which runs from 0 to 1. */
  async reach(progress: number): Promise<void> {
    const kind = this.faults[this.struck];
    const untilDue = this.struck + 1 - progress * (this.faults.length + 1);
    if (!kind || untilDue > 0.5) return;
    const { lane, strike } = FAULTS[kind];
    // Sales wait for the lane well ahead of the fault, so that it meets traffic in full flow.
    await this.lanes.get(lane);
    if (untilDue > 0) return;
    const random = new Random(this.seed, `fault ${this.struck++}`);
    this.count(`fault: ${kind}`);
    const striking = Promise.resolve(strike(this.deployment, random, this.count));
    this.lanes.set(
      lane,
      striking.catch((error) => this.failures.push(error)),
    );
  }

  async over(): Promise<void> {
    await Promise.all(this.lanes.values());
  }
}
