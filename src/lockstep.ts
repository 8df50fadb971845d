// Under load, many messages take each step in a row. A processor does that far faster than each message's steps in a
// row, since a step's code stays in its caches. A lone message loses some microseconds.

/** More would gain little, and keep answers and new connections waiting for the next turn. */
const MAX_TOGETHER = 32;

const gathered: (() => void)[] = [];

/** Resolves at the end of a turn of the event loop, for the callers who have waited longest. They go on together. */
export function gather(): Promise<void> {
  return new Promise((resolve) => {
    if (gathered.push(resolve) === 1) setImmediate(release);
  });
}

function release(): void {
  for (const resolve of gathered.splice(0, MAX_TOGETHER)) resolve();
  if (gathered.length > 0) setImmediate(release);
}

/** Lets the others finish the step that the caller has just taken. */
export function inStep(): Promise<void> {
  return Promise.resolve();
}
