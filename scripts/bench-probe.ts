/**
 * False and missed matches over a generated corpus, and the speed of exact matches.
 * `--quick` applies the same checks to a fixed part of the corpus. The documented figures need all of it.
 */
import { parseArgs } from "node:util";
import { measureAccuracy } from "./probe/accuracy";
import { measureSpeed } from "./probe/speed";

async function main(): Promise<void> {
  const { quick = false } = parseArgs({ options: { quick: { type: "boolean" } } }).values;
  const print = (line: string): void => void process.stdout.write(`${line}\n`);
  await measureSpeed(print, quick);
  const { falseMatches, foundShare } = await measureAccuracy(print, quick);
  // The corpus is seeded, so these do not depend on the machine, as the speed does.
  if (falseMatches > 0 || foundShare < 0.99) process.exitCode = 1;
}

void main();
