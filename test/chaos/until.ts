import { setTimeout as sleep } from "node:timers/promises";

const GIVE_UP_AFTER_MS = 90_000;

/** Tries until something truthy comes of it. A failure counts as "not yet". */
export async function until<T>(awaited: string, attempt: () => Promise<T | undefined | false>): Promise<T> {
  let cause: unknown;
  for (const deadline = Date.now() + GIVE_UP_AFTER_MS; Date.now() < deadline; await sleep(200)) {
    try {
      const result = await attempt();
      if (result) return result;
    } catch (error) {
      cause = error;
    }
  }
  throw new Error(`Waited in vain for ${awaited}.`, { cause });
}
