/** Skips a step of the build while all that it reads and writes is as it left it. */
import { createHash } from "node:crypto";
import {
  existsSync,
  mkdirSync,
  readFileSync,
  readdirSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { isDeepStrictEqual } from "node:util";

export interface Step {
  name: string;
  /** Files and folders, relative to the root. */
  inputs: string[];
  outputs: string[];
  /** Returns whether it succeeded. */
  run(): boolean;
}

/** A hash for each file. Times of change say little after a checkout or a copy. */
type Hashes = Record<string, string>;

interface LastRun {
  inputs: Hashes;
  outputs: Hashes;
  succeeded: boolean;
}

/** Returns whether the step's outputs are now up to date. */
export function runIfStale(root: string, step: Step): boolean {
  const record = join(root, "cache", "build", `${step.name}.json`);
  const last = existsSync(record) && (JSON.parse(readFileSync(record, "utf8")) as LastRun);
  // Taken before the step runs: a file that is edited meanwhile must be built again.
  const inputs = hashFiles(root, step.inputs);
  const isIntact = last && isDeepStrictEqual(last.outputs, hashFiles(root, step.outputs));
  if (isIntact && last.succeeded && isDeepStrictEqual(last.inputs, inputs)) return true;

  // The compilers work incrementally. They notice neither a damaged output nor an orphaned one.
  if (!isIntact || Object.keys(last.inputs).some((path) => !(path in inputs))) {
    for (const output of step.outputs) rmSync(join(root, output), { recursive: true, force: true });
  }
  rmSync(record, { force: true });
  const succeeded = step.run();
  const run: LastRun = { inputs, outputs: hashFiles(root, step.outputs), succeeded };
  mkdirSync(dirname(record), { recursive: true });
  writeFileSync(record, JSON.stringify(run));
  return succeeded;
}

function hashFiles(root: string, paths: string[]): Hashes {
  const hashes: Hashes = {};
  function add(path: string): void {
    const place = join(root, path);
    const stats = statSync(place, { throwIfNoEntry: false });
    if (stats?.isDirectory()) {
      for (const name of readdirSync(place)) add(join(path, name));
    } else if (stats) {
      hashes[path] = createHash("sha256").update(readFileSync(place)).digest("hex");
    }
  }
  for (const path of paths) add(path);
  return hashes;
}
