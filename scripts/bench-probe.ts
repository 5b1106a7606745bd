/** False and missed matches over a generated corpus, and the speed of exact matches. */
import { measureAccuracy } from "./probe/accuracy";
import { measureSpeed } from "./probe/speed";

async function main(): Promise<void> {
  const print = (line: string): void => void process.stdout.write(`${line}\n`);
  await measureSpeed(print);
  const { falseMatches, foundShare } = await measureAccuracy(print);
  // The corpus is seeded, so these do not depend on the machine, as the speed does.
  if (falseMatches > 0 || foundShare < 0.99) process.exitCode = 1;
}

void main();
