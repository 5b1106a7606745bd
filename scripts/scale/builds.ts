/** The two builds that are compared: this checkout, and an earlier commit. */
import { execFileSync } from "node:child_process";
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import type { connect } from "../../src";
import type { startDevnet } from "../../src/app/devnet/devnet";
import { ROOT } from "../paths";

/** Each build makes its own homes, since it refuses a database that a later one has migrated. */
export interface Build {
  binary: string;
  connect: typeof connect;
  startDevnet: typeof startDevnet;
}

export const BASELINE_COMMIT = "1a6501e";

export function loadBuild(folder: string): Build {
  const dist = resolve(folder, "dist");
  const binary = join(dist, "cli", "main.js");
  if (!existsSync(binary)) throw new Error(`${folder} is not built; run \`npm ci\` there.`);
  const load = createRequire(binary);
  const library = load(join(dist, "src")) as Pick<Build, "connect">;
  // The baseline's source is not grouped by layer.
  const app = existsSync(join(dist, "src", "app")) ? join(dist, "src", "app") : join(dist, "src");
  const devnet = load(join(app, "devnet", "devnet")) as Pick<Build, "startDevnet">;
  return { binary, connect: library.connect, startDevnet: devnet.startDevnet };
}

/** Builds the baseline from this repository's history, in a folder that goes when this process ends. */
export function buildBaseline(): Build {
  const folder = mkdtempSync(join(tmpdir(), "forgetbond-baseline-"));
  process.once("exit", () => rmSync(folder, { recursive: true, force: true }));
  const archive = join(folder, "source.tar");
  run(ROOT, "git", ["archive", "--output", archive, BASELINE_COMMIT]);
  run(folder, "tar", ["--extract", "--file", archive]);
  run(folder, "npm", ["ci", "--no-audit", "--no-fund"]);
  return loadBuild(folder);
}

/** Standard output is kept for the results. */
function run(cwd: string, command: string, args: string[]): void {
  execFileSync(command, args, { cwd, stdio: ["ignore", process.stderr, process.stderr] });
}
