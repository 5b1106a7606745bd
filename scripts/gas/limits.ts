/** The most that each step, or sum of steps, may ever cost. */
const TARGETS: [string[], number][] = [
  [["addItem", "confirmItem"], 98_000],
  [["signed"], 72_000],
  [["batch"], 65_000],
  [["quietSettlement"], 90_000],
  [["batchSettlement"], 135_000],
  [["keeperSettlement"], 160_000],
];

/** A sentence for each figure that is missing, or above its target or its snapshot. */
export function excesses(gas: Record<string, number>, snapshot: Record<string, number>): string[] {
  const keys = new Set([...Object.keys(gas), ...Object.keys(snapshot)]);
  const limits = [
    ...TARGETS.map(([steps, limit]) => ({ steps, limit, name: "target" })),
    ...[...keys].map((key) => ({ steps: [key], limit: snapshot[key] ?? 0, name: "snapshot" })),
  ];
  return limits.flatMap(({ steps, limit, name }) => {
    const used = steps.reduce((sum, step) => sum + (gas[step] ?? NaN), 0);
    return used <= limit
      ? []
      : [`${steps.join(" + ")} costs ${used}, above its ${name} of ${limit}.`];
  });
}
