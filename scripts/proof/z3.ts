/** Answers the SMTChecker's queries with the z3 on the PATH. */
import { spawnSync } from "node:child_process";

/** The checker names every constant, so until those are put in, each product looks non-linear. */
const SIMPLIFY =
  "(repeat (then simplify propagate-values solve-eqs) 6) (using-params simplify :som true)";
/** z3's older and newer arithmetic each decide queries that the other cannot. */
const SOLVERS = ["(using-params smt :arith.solver 2)", "(using-params smt :arith.solver 6)"];
/** The first limit counts steps, so a busy machine gets the same answers. The second is a backstop. */
const LIMITS = ["rlimit=600000", "-T:60"];

/** Nothing if z3 cannot be run. */
export function z3Version(): string | undefined {
  const { status, stdout } = spawnSync("z3", ["--version"], { encoding: "utf8" });
  return status === 0 ? stdout.trim() : undefined;
}

/** z3's answer, which starts with "sat" or "unsat". Every other outcome is "unknown". */
export function solve(query: string): string {
  for (const solver of SOLVERS) {
    const input = query.replace("(check-sat)", `(check-sat-using (then ${SIMPLIFY} ${solver}))`);
    const { error, stdout } = spawnSync("z3", ["-in", ...LIMITS], { input, encoding: "utf8" });
    if (!error && /^(un)?sat\r?\n/.test(stdout)) return stdout;
  }
  return "unknown\n";
}
