/** By nearest rank, so the result is always one of the values. */
export function percentile(values: number[], rank: number): number {
  const sorted = values.toSorted((a, b) => a - b);
  return sorted[Math.ceil((rank * sorted.length) / 100) - 1] ?? Number.NaN;
}
