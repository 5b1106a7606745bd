/** The pause before the next try: `first` after no failure, twice as long after each, up to `longest`. */
export function backoff(failures: number, first: number, longest = Infinity): number {
  return Math.min(first * 2 ** failures, longest);
}
