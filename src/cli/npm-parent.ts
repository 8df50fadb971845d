const CHECK_EVERY_MS = 250;

/** Calls back when `npm start` has ended. It signals only its shell, which dies without passing the signal on. */
export function onNpmStartEnded(stop: () => void): void {
  if (process.env.npm_lifecycle_event !== "start") return;
  const parent = process.ppid;
  setInterval(() => process.ppid !== parent && stop(), CHECK_EVERY_MS).unref();
}
