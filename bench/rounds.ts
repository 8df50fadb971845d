export function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];
}

/** Calls a second of each contender, as the median of rounds that alternate so that noise meets all alike. */
export function ratesOf(
  contenders: Record<string, () => void>,
  rounds = 7,
  roundMs = 700,
): Record<string, number> {
  const rates = Object.fromEntries(Object.keys(contenders).map((name) => [name, []]));
  // The first round only warms up.
  for (let round = 0; round <= rounds; round++) {
    for (const [name, run] of Object.entries(contenders)) {
      const start = performance.now();
      let calls = 0;
      for (; performance.now() - start < roundMs; calls++) run();
      if (round > 0) rates[name].push((calls * 1000) / (performance.now() - start));
    }
  }
  return Object.fromEntries(Object.entries(rates).map(([name, measured]) => [name, median(measured)]));
}
