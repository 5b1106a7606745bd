/** The parts that are measured for the baseline too, each just before this code. */
import type { Kind } from "./bodies";
import { BASELINE_COMMIT, type Build } from "./builds";
import { type DeletionRun, type SiteState, measureDeletions } from "./deletions";
import { type ImportRun, measureImport } from "./import";
import { type PromiseRun, measurePromises } from "./promises";
import { type ViolationRun, measureViolations } from "./violations";

export type Side = "baseline" | "current";
export type Pair<Value> = Record<Side, Value>;

export interface Comparisons {
  promises?: Record<Kind, Pair<PromiseRun>>;
  violations?: Pair<ViolationRun>;
  import?: Pair<ImportRun>;
  deletions?: Record<SiteState, Pair<DeletionRun>>;
}

export interface Plan {
  parts: string[];
  builds: Pair<Build>;
  /** Of the load of requests, in seconds. */
  duration: number;
  violations: number;
  receipts: Pair<number>;
  expiries: number;
  /** The seconds after which claiming or deleting is cut off. */
  cutoffs: Pair<number>;
}

export const COMPARED_PARTS: (keyof Comparisons)[] = [
  "promises",
  "violations",
  "import",
  "deletions",
];
export const SIDE_NAMES: Pair<string> = { baseline: BASELINE_COMMIT, current: "this code" };

export async function compare(plan: Plan): Promise<Comparisons> {
  const { parts, builds, cutoffs } = plan;
  const promises = (kind: Kind): Promise<Pair<PromiseRun>> =>
    inTurn(`promises for ${kind} requests`, (side) =>
      measurePromises(builds[side], kind, plan.duration),
    );
  const deletions = (state: SiteState): Promise<Pair<DeletionRun>> =>
    inTurn(`deletions with the site ${state}`, (side) =>
      measureDeletions(builds[side], state, { total: plan.expiries, cutoff: cutoffs[side] }),
    );

  const results: Comparisons = {};
  if (parts.includes("promises")) {
    results.promises = { signed: await promises("signed"), upload: await promises("upload") };
  }
  if (parts.includes("violations")) {
    results.violations = await inTurn("claims of many violations", (side) =>
      measureViolations(builds[side], plan.violations, cutoffs[side]),
    );
  }
  if (parts.includes("import")) {
    results.import = await inTurn("an import", (side) =>
      measureImport(builds[side], plan.receipts[side]),
    );
  }
  if (parts.includes("deletions")) {
    results.deletions = { answering: await deletions("answering"), hung: await deletions("hung") };
  }
  return results;
}

async function inTurn<Run>(
  what: string,
  measure: (side: Side) => Promise<Run>,
): Promise<Pair<Run>> {
  function announced(side: Side): Promise<Run> {
    process.stderr.write(`Measuring ${what}, for ${SIDE_NAMES[side]}.\n`);
    return measure(side);
  }
  return { baseline: await announced("baseline"), current: await announced("current") };
}
