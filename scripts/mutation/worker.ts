/** Takes groups of mutants from its parent, and runs the contract's tests on each until one fails. */
import { type Build, buildAlone, buildTogether } from "./build";
import type { Mutant } from "./mutants";
import { type TestOrder, createTestOrder } from "./order";
import { type Reach, measureReach } from "./reach";
import { passes, tests, useCode } from "./suite";

/** `hint` is the test that killed the mutant in an earlier run. */
export type Trial = Mutant & { hint?: string };

export type Task = { measure: Mutant[] } | { judge: Trial[]; reach: Reach };

export interface Outcome {
  compiles: boolean;
  /** The test that failed. */
  killer?: string;
  /** How many tests ran. */
  tried: number;
}

let order: TestOrder | undefined;

async function judgeAll(trials: Trial[], testOrder: TestOrder): Promise<Outcome[]> {
  const outcomes = new Map<Mutant, Outcome>();

  async function judge({ codes, sound }: Build): Promise<void> {
    for (const [mutant, code] of codes) outcomes.set(mutant, await kill(mutant, code(), testOrder));

    // A test that fails without a fault has killed nothing. The switches' gas could be the cause.
    const killerOf = (mutant: Mutant): string | undefined => outcomes.get(mutant)?.killer;
    const mutants = [...codes.keys()];
    for (const killer of new Set(mutants.flatMap((it) => killerOf(it) ?? []))) {
      useCode(sound());
      if (await passes(killer)) continue;
      if (codes.size === 1) throw new Error(`Even without a fault, this fails: ${killer}`);
      for (const mutant of mutants) {
        if (killerOf(mutant) === killer) await judge(buildAlone(mutant));
      }
    }
  }

  for (const build of buildTogether(trials)) await judge(build);
  return trials.map((trial) => outcomes.get(trial) ?? { compiles: false, tried: 0 });
}

async function kill(trial: Trial, code: string, testOrder: TestOrder): Promise<Outcome> {
  useCode(code);
  const titles = testOrder.testsFor(trial, trial.hint);
  for (const [index, title] of titles.entries()) {
    if (await passes(title)) continue;
    testOrder.noteKill(trial, title);
    return { compiles: true, killer: title, tried: index + 1 };
  }
  return { compiles: true, tried: titles.length };
}

process.on("message", (task: Task) => {
  const answer =
    "measure" in task
      ? measureReach(task.measure)
      : judgeAll(task.judge, (order ??= createTestOrder(tests, task.reach)));
  answer.then(
    (value) => process.send?.(value),
    // Mocha's listeners would swallow a rejection, and the parent would wait for ever.
    (error: unknown) => {
      process.stderr.write(`${String(error)}\n`);
      process.exit(1);
    },
  );
});
