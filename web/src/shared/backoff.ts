/** Exponential backoff, with jitter so that clients do not all retry at the same moment. */
export function backoffMs(failures: number, maxMs = 10_000): number {
  const ceiling = Math.min(maxMs, 500 * 2 ** failures);
  return ceiling * (0.5 + Math.random() / 2);
}
