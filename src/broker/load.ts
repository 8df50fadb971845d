import type { Receiver } from "./route.js";

/** How much each receiver has to do, so that a slow one sheds its own messages and nobody else's. */
export class Load {
  private readonly waiting = new Map<string, number>();
  private readonly admitting = new Map<string, number>();
  private backlog = new Map<string, number>();

  hasRoomToWait({ name, maxWaiting }: Receiver): boolean {
    return (this.waiting.get(name) ?? 0) + (this.admitting.get(name) ?? 0) < maxWaiting;
  }

  hasRoomInBacklog({ name, maxBacklog }: Receiver): boolean {
    return (this.backlog.get(name) ?? 0) + (this.admitting.get(name) ?? 0) < maxBacklog;
  }

  /** Counts a caller until `answer` settles. */
  whileWaiting<T>({ name }: Receiver, answer: Promise<T>): Promise<T> {
    return countDuring(this.waiting, name, answer);
  }

  /** Counts a message until it is committed, or a whole burst would find the same room free. */
  whileAdmitting<T>({ name }: Receiver, admission: Promise<T>): Promise<T> {
    return countDuring(this.admitting, name, admission);
  }

  /** Keeps the backlog close to the truth between two counts in the store. */
  changeBacklog(receiver: string, change: 1 | -1): void {
    add(this.backlog, receiver, change);
  }

  setBacklog(counts: Map<string, number>): void {
    this.backlog = counts;
  }
}

async function countDuring<T>(counts: Map<string, number>, name: string, work: Promise<T>): Promise<T> {
  add(counts, name, 1);
  try {
    return await work;
  } finally {
    add(counts, name, -1);
  }
}

function add(counts: Map<string, number>, name: string, change: number): void {
  counts.set(name, Math.max((counts.get(name) ?? 0) + change, 0));
}
