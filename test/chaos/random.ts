import assert from "node:assert";
import { createHash } from "node:crypto";

/** Draws that depend on nothing but the seed and the purpose. */
export class Random {
  private draws = 0;

  constructor(
    private readonly seed: number,
    private readonly purpose: string,
  ) {}

  below(limit: number): number {
    const hash = createHash("sha256")
      .update(`${this.seed} ${this.purpose} ${this.draws++}`)
      .digest();
    return hash.readUInt32BE() % limit;
  }

  percent(share: number): boolean {
    return this.below(100) < share;
  }

  pick<T>(items: readonly T[]): T {
    const item = items[this.below(items.length)];
    assert(item !== undefined, "There is nothing to pick from.");
    return item;
  }

  shuffle<T>(items: readonly T[]): T[] {
    const left = [...items];
    return items.flatMap(() => left.splice(this.below(left.length), 1));
  }
}
