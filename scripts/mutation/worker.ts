/** Takes mutants from its parent, and runs the contract's tests on each until one fails. */
import { readdirSync } from "node:fs";
import { join } from "node:path";
import Mocha from "mocha";
import { ROOT } from "../paths";
import { compile } from "./compile";

/** The files to replace. None, for the run that shows the tests pass without a fault. */
export type Trial = Record<string, string>;

export interface Outcome {
  compiles: boolean;
  /** The test that failed. */
  killer?: string;
}

const TESTS = join(ROOT, "test", "contracts");
/** Mutants come in the order of the source, so what killed one often kills the next. */
const RECENT_KILLERS = 12;

const mocha = new Mocha({ bail: true, timeout: 60_000, reporter: Mocha.reporters.Base });
mocha.cleanReferencesAfterRun(false);
for (const file of readdirSync(TESTS)) mocha.addFile(join(TESTS, file));
let killers: string[] = [];

async function judge(trial: Trial): Promise<Outcome> {
  const bytecode = compile(trial);
  if (!bytecode) return { compiles: false };
  process.env.MUTANT_BYTECODE = bytecode;

  let killer: string | undefined;
  for (const title of [...killers, ""]) {
    killer = await firstFailure(title);
    if (killer !== undefined) break;
  }
  if (killer !== undefined) killers = [...new Set([killer, ...killers])].slice(0, RECENT_KILLERS);
  return { compiles: true, killer };
}

/** Runs the tests whose title holds `title`. */
function firstFailure(title: string): Promise<string | undefined> {
  return new Promise((resolve) => {
    let failed: string | undefined;
    mocha
      .fgrep(title || "contract")
      .run(() => resolve(failed))
      .on("fail", (test) => (failed ??= test.ctx?.currentTest?.fullTitle() ?? test.fullTitle()));
  });
}

process.on("message", (trial: Trial) => {
  void judge(trial).then((outcome) => process.send?.(outcome));
});
