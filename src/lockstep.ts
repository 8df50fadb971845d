// Under load, many messages take each step in a row. A processor does that far faster than each message's steps in a
// row, since a step's code stays in its caches. A lone message loses some microseconds.

let turn: Promise<void> | undefined;

/** Resolves once all that this turn of the event loop reads has been read. From there its callers go on together. */
export function gather(): Promise<void> {
  turn ??= new Promise((resolve) =>
    setImmediate(() => {
      turn = undefined;
      resolve();
    }),
  );
  return turn;
}

/** Lets the others finish the step that the caller has just taken. */
export function inStep(): Promise<void> {
  return Promise.resolve();
}
