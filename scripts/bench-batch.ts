/**
 * Times `provider batch`, from a file of terms to a committed root and stored receipts, and compares
 * the building of the tree with @openzeppelin/merkle-tree. `--sizes 1000,10000` tries other sizes.
 */
import { parseArgs } from "node:util";
import { table } from "../cli/output";
import { parseCount } from "../cli/settings";
import { type Run, runBatch } from "./batch/command";
import { compareTrees } from "./batch/trees";
import { reportMisses } from "./misses";

const MOST_SECONDS_PER_MILLION = 120;
const MOST_MEGABYTES = 1_500;
/** How much longer an item may take in the largest batch than in the smallest. */
const MOST_GROWTH = 1.5;
const LEAST_SPEEDUP = 20;
const TREE_SIZE = 10_000;

async function main(): Promise<void> {
  const { values } = parseArgs({
    options: { sizes: { type: "string", default: "100000,1000000" } },
  });
  const sizes = values.sizes.split(",").map((size) => parseCount("size", size));
  const { ours, peer } = await compareTrees(TREE_SIZE);
  const runs: Run[] = [];
  for (const size of sizes) runs.push(await runBatch(size));

  const perItem = ({ seconds, size }: Run): number => (1e6 * seconds) / size;
  const rows = runs.map((run) => [
    run.size.toLocaleString("en"),
    run.seconds.toFixed(1),
    perItem(run).toFixed(0),
    run.megabytes.toFixed(0),
    run.databaseMegabytes.toFixed(0),
    run.receiptMegabytes.toFixed(0),
  ]);
  const header = ["ITEMS", "SECONDS", "µS AN ITEM", "PEAK MB", "DATABASE MB", "RECEIPTS MB"];
  const trees = `A tree of ${TREE_SIZE.toLocaleString("en")} items, from their terms: ${ours.toFixed(0)} ms, against ${peer.toFixed(0)} ms for @openzeppelin/merkle-tree (${(peer / ours).toFixed(0)} times as fast).`;
  process.stdout.write(`${[...table([header, ...rows], ""), trees].join("\n")}\n`);

  const [first] = runs;
  const misses = [
    peer / ours < LEAST_SPEEDUP && `the tree is less than ${LEAST_SPEEDUP} times as fast`,
    ...runs.flatMap((run) => [
      run.seconds > MOST_SECONDS_PER_MILLION * Math.max(1, run.size / 1e6) &&
        `${run.size} items took too long`,
      run.megabytes > MOST_MEGABYTES && `${run.size} items took too much memory`,
      first && perItem(run) > MOST_GROWTH * perItem(first) && `${run.size} items are not linear`,
    ]),
  ].filter((miss) => typeof miss === "string");
  reportMisses(misses);
}

void main();
