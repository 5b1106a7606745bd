/** Runs the contract's tests one at a time, on any creation code. */
import { readdirSync } from "node:fs";
import { join } from "node:path";
import Mocha from "mocha";
import { ROOT } from "../paths";

const TESTS = join(ROOT, "test", "contracts");
/** These run on other code than a mutant's, or only repeat calls. */
const LEFT_OUT = /@optimised|@repetitive|on revision 2|all of the ABI/;

class LoadedMocha extends Mocha {
  constructor() {
    super({ timeout: 120_000, reporter: Mocha.reporters.Base });
    this.cleanReferencesAfterRun(false);
    this.files = readdirSync(TESTS).map((file) => join(TESTS, file));
    this.loadFiles();
    this.files = [];
  }
}

const mocha = new LoadedMocha();

/** The source of each test, by its title. */
export const tests = new Map<string, string>();
mocha.suite.eachTest((test) => {
  if (!LEFT_OUT.test(test.fullTitle())) tests.set(test.fullTitle(), test.body);
});

/** The next test deploys this code, and those after it share that deployment. */
export function useCode(code: string): void {
  process.env.MUTANT_BYTECODE = code;
}

export function passes(title: string): Promise<boolean> {
  const exactly = new RegExp(`^${title.replace(/[^\w ]/g, "\\$&")}$`);
  return new Promise((resolve) => mocha.grep(exactly).run((failures) => resolve(failures === 0)));
}
