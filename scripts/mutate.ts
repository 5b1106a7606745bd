/**
 * Puts one fault at a time into the contracts and runs their tests. It fails unless every fault is
 * caught, or explained in mutation/survivors.json. Arguments like `Items.sol:120` narrow it down.
 */
import { fork } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { basename, join } from "node:path";
import { parseArgs } from "node:util";
import { parseCount } from "../cli/settings";
import { type Mutant, allMutants } from "./mutation/mutants";
import type { Outcome, Trial } from "./mutation/worker";

/** For each reason why a fault changes nothing that matters, the mutants that it explains. */
type Survivors = { why: string; mutants: string[] }[];

/** How many neighbouring mutants a job takes at a time. */
const MUTANTS_AT_ONCE = 10;

async function main(): Promise<void> {
  const { values, positionals } = parseArgs({
    options: { jobs: { type: "string" } },
    allowPositionals: true,
  });
  const jobs = parseCount("number of jobs", values.jobs ?? String(availableParallelism()));
  const isChosen = ({ path, line }: Mutant): boolean =>
    positionals.length === 0 ||
    [basename(path), `${basename(path)}:${line}`].some((it) => positionals.includes(it));
  const queue = allMutants().filter(isChosen);
  const survivors = JSON.parse(
    readFileSync(join(__dirname, "mutation", "survivors.json"), "utf8"),
  ) as Survivors;
  const explained = new Set(survivors.flatMap(({ mutants }) => mutants));
  const unused = new Set(positionals.length === 0 ? explained : []);
  const counts = { killed: 0, explained: 0, unexplained: 0, "did not compile": 0 };

  function record({ path, line, name }: Mutant, { compiles, killer }: Outcome): void {
    if (!compiles) counts["did not compile"]++;
    else if (killer !== undefined) counts.killed++;
    else if (explained.has(name)) counts.explained++;
    else {
      counts.unexplained++;
      process.stdout.write(`Survived at ${basename(path)}:${line} ${name}\n`);
    }
    if (compiles && killer === undefined) unused.delete(name);
  }

  async function work(): Promise<void> {
    // Unoptimised code is above the size limit, which this variable lifts.
    const env = { ...process.env, MUTANT_BYTECODE: "0x" };
    const worker = fork(join(__dirname, "mutation", "worker.ts"), {
      env,
      execArgv: ["-r", "ts-node/register"],
    });
    const ended = new AbortController();
    worker.once("exit", () => ended.abort());
    const judge = async (trial: Trial): Promise<Outcome> => {
      worker.send(trial);
      return (await once(worker, "message", { signal: ended.signal }))[0] as Outcome;
    };
    const requireSound = async (): Promise<void> => {
      const { compiles, killer } = await judge({});
      if (!compiles || killer) {
        throw new Error(`Even without a fault, this fails: ${killer ?? "solc"}`);
      }
    };

    try {
      await requireSound();
      while (queue.length > 0) {
        for (const mutant of queue.splice(0, MUTANTS_AT_ONCE)) {
          record(mutant, await judge({ [mutant.path]: mutant.source }));
        }
        process.stderr.write(`${queue.length} left\n`);
      }
      // A worker that had gone bad would have killed everything.
      await requireSound();
    } finally {
      worker.kill();
    }
  }

  await Promise.all(Array.from({ length: jobs }, work));
  for (const name of unused) process.stdout.write(`Explained, but no survivor: ${name}\n`);
  const summary = Object.entries(counts).map(([fate, count]) => `${count} ${fate}`);
  process.stdout.write(`${summary.join(", ")}.\n`);
  if (counts.unexplained + unused.size > 0 || counts.killed === 0) process.exitCode = 1;
}

void main();
