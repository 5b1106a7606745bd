/** Publishes and reads three-level records at 3-of-5. Takes the smaller size, and a number of rounds. */
import { table } from "../cli/output";
import { type Run, measure } from "./degrade/run";
import { median } from "./scale/timing";

const LEAST_RATE = 100;
/** Linear: ten times the records take at most 12.5 times as long. */
const LEAST_SHARE = 0.8;

async function main(): Promise<void> {
  const [small = 2_000, rounds = 1] = process.argv.slice(2).map(Number);
  const sizes = [small, 10 * small];
  const runs: Run[][] = [[], []];
  for (let round = 0; round < rounds; round++) {
    for (const [index, size] of sizes.entries()) runs[index]?.push(await measure(size));
  }
  const medianOf = (index: number, figure: keyof Run): number =>
    median(runs[index]?.map((run) => run[figure]) ?? []);

  function spreadOf(index: number, figure: keyof Run): string {
    const figures = runs[index]?.map((run) => Math.round(run[figure])) ?? [];
    const range = rounds > 1 ? ` (${Math.min(...figures)} to ${Math.max(...figures)})` : "";
    return medianOf(index, figure).toFixed(0) + range;
  }

  const rows = sizes.map((size, index) => [
    size.toLocaleString("en"),
    spreadOf(index, "publishRate"),
    spreadOf(index, "readRate"),
    medianOf(index, "holderCpuMsEach").toFixed(2),
    medianOf(index, "holderMb").toFixed(0),
  ]);
  const missed = (["publishRate", "readRate"] as const).flatMap((figure) => {
    const first = medianOf(0, figure);
    const second = medianOf(1, figure);
    const verb = figure === "readRate" ? "reads" : "publishes";
    return [
      !(Math.min(first, second) >= LEAST_RATE) && `MISSED: it ${verb} under ${LEAST_RATE} a second`,
      !(second >= LEAST_SHARE * first) && `MISSED: it ${verb} the larger size more slowly`,
    ].filter((line) => line !== false);
  });
  const heading = [
    "Records",
    "published a second",
    "read a second",
    "holder's CPU ms each",
    "holder's MB",
  ];
  process.stdout.write(`${[...table([heading, ...rows], ""), ...missed].join("\n")}\n`);
  if (missed.length > 0) process.exitCode = 1;
}

void main();
