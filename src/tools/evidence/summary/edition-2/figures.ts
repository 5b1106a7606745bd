/** Exact and the same on every machine, as those of edition 1 are. */

export function percent(basisPoints: number): string {
  const hundredths = String(basisPoints % 100).padStart(2, "0");
  return `${`${Math.floor(basisPoints / 100)}.${hundredths}`.replace(/\.?0*$/, "")}%`;
}
