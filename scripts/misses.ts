/** Names the targets that a benchmark has missed, if any, and makes it exit with 1. */
export function reportMisses(misses: string[]): void {
  if (misses.length === 0) return;
  process.stderr.write(`Missed: ${misses.join("; ")}.\n`);
  process.exitCode = 1;
}
