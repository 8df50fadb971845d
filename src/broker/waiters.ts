import type { Answer } from "../store/responses.js";

type Wake = (answer?: Answer) => void;

/** The callers that wait on this broker for an answer. */
export class Waiters {
  private readonly byExchange = new Map<string, Set<Wake>>();

  /** Resolves with the answer, or with nothing once the time is up. */
  wait(exchangeId: string, timeoutMs: number): Promise<Answer | undefined> {
    return new Promise((resolve) => {
      const waiting = this.byExchange.get(exchangeId) ?? new Set();
      const wake: Wake = (answer) => {
        clearTimeout(timer);
        waiting.delete(wake);
        if (waiting.size === 0) this.byExchange.delete(exchangeId);
        resolve(answer);
      };
      const timer = setTimeout(wake, timeoutMs);
      this.byExchange.set(exchangeId, waiting.add(wake));
    });
  }

  wake(answer: Answer): void {
    for (const wake of this.byExchange.get(answer.exchangeId) ?? []) wake(answer);
  }

  has(exchangeId: string): boolean {
    return this.byExchange.has(exchangeId);
  }

  exchangeIds(): string[] {
    return [...this.byExchange.keys()];
  }
}
