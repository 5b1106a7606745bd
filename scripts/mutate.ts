/**
 * Puts one fault at a time into the contracts and runs their tests. It fails unless every fault is
 * caught, or explained in mutation/survivors.json. Arguments like `Items.sol` or `Items.sol:120`
 * narrow it down. `--resume` skips the faults that were caught in the same contracts before.
 */
import { fork } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { basename, join } from "node:path";
import { parseArgs } from "node:util";
import { parseCount } from "../cli/settings";
import { digestOf, keyOf, readMemory, writeMemory } from "./mutation/memory";
import { type Mutant, allMutants } from "./mutation/mutants";
import type { Reach } from "./mutation/reach";
import type { Outcome, Task } from "./mutation/worker";

/** For each reason why a fault changes nothing that matters, the mutants that it explains. */
type Survivors = { why: string; mutants: string[] }[];

interface Worker {
  ask(task: Task): Promise<unknown>;
  stop(): void;
}

interface Tally {
  record(mutant: Mutant, outcome: Outcome): void;
  /** Prints the summary, and says whether the run has passed. */
  finish(): boolean;
}

/** How many neighbouring mutants are compiled together. */
const MUTANTS_AT_ONCE = 40;

async function main(): Promise<void> {
  const { values, positionals } = parseArgs({
    options: { jobs: { type: "string" }, resume: { type: "boolean" } },
    allowPositionals: true,
  });
  const jobs = parseCount("number of jobs", values.jobs ?? String(availableParallelism()));
  const isChosen = ({ path, line }: Mutant): boolean =>
    positionals.length === 0 ||
    [basename(path), `${basename(path)}:${line}`].some((it) => positionals.includes(it));
  const all = allMutants();
  const memory = readMemory();
  const contracts = digestOf("contracts");
  const tally = createTally(positionals.length === 0);

  const open: Mutant[] = [];
  for (const mutant of all.filter(isChosen)) {
    const kill = memory.kills[keyOf(mutant, all)];
    if (!values.resume || kill?.of !== contracts) open.push(mutant);
    else tally.record(mutant, { compiles: true, killer: kill.killer, tried: 0 });
  }
  const queue = groupsOf(open);

  async function reachBy(worker: Worker): Promise<Reach> {
    const of = digestOf("contracts", "test/contracts");
    if (memory.reach?.of !== of) {
      process.stderr.write("Finding out which tests reach which statements\n");
      memory.reach = { of, tests: (await worker.ask({ measure: all })) as Reach };
      writeMemory(memory);
    }
    return memory.reach.tests;
  }

  async function work(worker: Worker, reach: Reach): Promise<void> {
    for (let group = queue.shift(); group; group = queue.shift()) {
      const judge = group.map((it) => ({ ...it, hint: memory.kills[keyOf(it, all)]?.killer }));
      const outcomes = (await worker.ask({ judge, reach })) as Outcome[];
      for (const [index, mutant] of group.entries()) {
        const outcome = outcomes[index] as Outcome;
        const { killer } = outcome;
        tally.record(mutant, outcome);
        memory.kills[keyOf(mutant, all)] =
          killer === undefined ? undefined : { of: contracts, killer };
      }
      writeMemory(memory);
      process.stderr.write(`${queue.flat().length} not started\n`);
    }
  }

  const workers = Array.from({ length: jobs }, startWorker);
  try {
    const reach = await reachBy(workers[0] as Worker);
    await Promise.all(workers.map((worker) => work(worker, reach)));
  } finally {
    for (const worker of workers) worker.stop();
  }
  if (!tally.finish()) process.exitCode = 1;
}

function groupsOf(mutants: Mutant[]): Mutant[][] {
  const groups: Mutant[][] = [];
  for (const mutant of mutants) {
    const last = groups.at(-1);
    if (last?.[0]?.path === mutant.path && last.length < MUTANTS_AT_ONCE) last.push(mutant);
    else groups.push([mutant]);
  }
  return groups;
}

function startWorker(): Worker {
  const child = fork(join(__dirname, "mutation", "worker.ts"), {
    // Unoptimised code is above the size limit, which this variable lifts.
    env: { ...process.env, MUTANT_BYTECODE: "0x" },
    execArgv: ["-r", join(__dirname, "..", "test", "support", "register.js")],
  });
  const ended = new AbortController();
  child.once("exit", () => ended.abort());
  return {
    async ask(task) {
      child.send(task);
      return ((await once(child, "message", { signal: ended.signal })) as unknown[])[0];
    },
    stop: () => void child.kill(),
  };
}

/** @param isWhole Whether every mutant is judged, so that every explanation must find its own. */
function createTally(isWhole: boolean): Tally {
  const survivors = JSON.parse(
    readFileSync(join(__dirname, "mutation", "survivors.json"), "utf8"),
  ) as Survivors;
  const explained = new Set(survivors.flatMap(({ mutants }) => mutants));
  const unused = new Set(isWhole ? explained : []);
  const counts = { killed: 0, explained: 0, unexplained: 0, "did not compile": 0 };
  let testsRun = 0;

  return {
    record({ path, line, name }, { compiles, killer, tried }) {
      testsRun += tried;
      if (!compiles) counts["did not compile"]++;
      else if (killer !== undefined) counts.killed++;
      else if (explained.has(name)) counts.explained++;
      else {
        counts.unexplained++;
        process.stdout.write(`Survived ${tried} tests at ${basename(path)}:${line} ${name}\n`);
      }
      if (compiles && killer === undefined) unused.delete(name);
    },
    finish() {
      for (const name of unused) process.stdout.write(`Explained, but no survivor: ${name}\n`);
      const summary = Object.entries(counts).map(([fate, count]) => `${count} ${fate}`);
      process.stdout.write(`${summary.join(", ")}, in ${testsRun} runs of a test.\n`);
      return counts.unexplained + unused.size === 0 && counts.killed > 0;
    },
  };
}

void main();
