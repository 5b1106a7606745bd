/** Runs the named test files, or else all quick ones, or with `--slow` all slow ones. */
import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, statfsSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "./paths";

const SLOW_MARK = ".slow.test.ts";
/** These start first, or the other workers would end up waiting for them. */
const LONGEST_SUITES = ["scripts/simulation", "scripts/deploy", "src/roles/provider/deadlines"];
/** Three workers keep two cores busy, since tests also wait for timers and for processes. */
const WORKERS = 3;

/** Linux keeps this folder in memory. A container may give it too little room. */
function folderInMemory(): string | undefined {
  const folder = "/dev/shm";
  if (!existsSync(folder)) return undefined;
  const { bavail, bsize } = statfsSync(folder);
  return bavail * bsize >= 2 ** 30 ? folder : undefined;
}

function testFiles(isSlow: boolean): string[] {
  const names = readdirSync(join(ROOT, "test"), { recursive: true, encoding: "utf8" });
  const files = names
    .filter((name) => name.endsWith(".test.ts") && name.endsWith(SLOW_MARK) === isSlow)
    .map((name) => join("test", name))
    .sort();
  if (!isSlow) return files;
  const longest = LONGEST_SUITES.map((name) => join("test", name + SLOW_MARK));
  return [...new Set([...longest, ...files])];
}

const args = process.argv.slice(2);
const mochaArgs = args.filter((arg) => arg !== "--slow");
const namesFiles = args.some((arg) => arg.endsWith(".test.ts"));
if (!namesFiles) mochaArgs.push(...testFiles(args.includes("--slow")));
if (process.env.CI) mochaArgs.push("--forbid-only");

const env = {
  ...process.env,
  // Tests talk to loopback only, and each of their many processes would parse these at start-up.
  NODE_EXTRA_CA_CERTS: undefined,
  // Every commit to a database waits for the disk, and no test cuts the power.
  TMPDIR: process.env.TMPDIR ?? folderInMemory(),
};
const mocha = [require.resolve("mocha/bin/mocha.js"), "--parallel", `--jobs=${WORKERS}`];
const { status } = spawnSync(process.execPath, [...mocha, ...mochaArgs], {
  cwd: ROOT,
  env,
  stdio: "inherit",
});
process.exitCode = status ?? 1;
