/** Runs the stateful fuzzer in test/invariant/ against a contract's bytecode. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import { text } from "node:stream/consumers";
import { ROOT } from "../paths";

export interface Campaign {
  bytecode: string;
  seed: number;
  /** How many sequences, and how many steps in each. */
  runs: number;
  depth: number;
  /** Whether to look for a shorter sequence after a failure, which takes a while. */
  shrink?: boolean;
}

export interface Findings {
  /** Forge's report, with the steps that led there, if a rule was broken. */
  failure?: string;
  /** How often each thing happened. `calls` counts the transactions sent to the contract. */
  tallies: Record<string, number>;
}

/** A campaign that never gets to one of these has shown little. */
export const MILESTONES = [
  "refused",
  "items activated by two calls",
  "items activated by signature",
  "batches",
  "receipts redeemed",
  "receipts that outlasted a withdrawal",
  "removals",
  "checks",
  "payouts on signed reports",
  "payouts on public checks",
  "repeated payouts",
  "payouts under a condition",
  "payouts that left a debt",
  "payouts to an owner who rejects ether",
  "repayments",
  "items reduced",
  "items released",
  "batches reduced",
  "batches released",
  "items released by a stranger",
  "batches released by a stranger",
  "weights restored",
  "weights left reduced",
  "payouts at a quarter's weight",
  "payouts from the least reserve allowed",
  "payouts that left a deposit to older debts",
  "payouts after the window",
  "payouts on the owner's own check",
  "payouts on a signing key's report",
  "payouts through a keeper",
  "proofs refused for their keeper",
  "debts to keepers",
  "staged payouts of single items",
  "staged payouts from a batch",
  "staged payouts through a fee",
  "reports filed again while their check was open",
  "reports filed again after a check had paid them",
  "escrowed fees refunded",
  "repayments by payDebts",
  "repayments by claimPending",
  "debts repaid in part",
  "removals by signature",
  "revocations by signature",
  "attestations by signature",
  "check-ins by signature",
];

export async function fuzz({
  bytecode,
  seed,
  runs,
  depth,
  shrink = true,
}: Campaign): Promise<Findings> {
  const cache = join(ROOT, "cache", "forge");
  mkdirSync(cache, { recursive: true });
  const folder = mkdtempSync(join(cache, "run-"));
  const talliesPath = join(folder, "tallies.txt");
  // Unoptimised code is longer than an environment variable can be.
  const bytecodePath = join(folder, "bytecode.hex");
  const env = {
    ...process.env,
    FUZZ_BYTECODE: relative(ROOT, bytecodePath),
    FUZZ_TALLIES: relative(ROOT, talliesPath),
    FOUNDRY_INVARIANT_RUNS: String(runs),
    FOUNDRY_INVARIANT_DEPTH: String(depth),
    FOUNDRY_INVARIANT_SHRINK_RUN_LIMIT: shrink ? "500" : "0",
    // Forge would otherwise replay an earlier failure in place of this campaign.
    FOUNDRY_INVARIANT_FAILURE_PERSIST_DIR: folder,
  };
  try {
    writeFileSync(bytecodePath, bytecode);
    const forge = join(ROOT, "node_modules", "@foundry-rs", "forge", "bin.mjs");
    const args = [forge, "test", "--fuzz-seed", String(seed), "--color", "never"];
    const child = spawn(process.execPath, args, {
      cwd: ROOT,
      env,
      stdio: ["ignore", "pipe", "pipe"],
    });
    const [stdout, stderr] = await Promise.all([
      text(child.stdout),
      text(child.stderr),
      once(child, "close"),
    ]);
    // The wrapper from npm exits with 0 whatever forge did.
    const hasPassed = stdout.includes(`[PASS] invariantsHold() (runs: ${runs},`);
    if (!hasPassed && !stdout.includes("[FAIL")) {
      throw new Error(`Forge did not run:\n${stdout}${stderr}`);
    }
    const tallies = sum(existsSync(talliesPath) ? readFileSync(talliesPath, "utf8") : "");
    return hasPassed ? { tallies } : { failure: stdout, tallies };
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

function sum(lines: string): Record<string, number> {
  const tallies: Record<string, number> = {};
  for (const [, name = "", count] of lines.matchAll(/([^=;\n]+)=(\d+);/g)) {
    tallies[name] = (tallies[name] ?? 0) + Number(count);
  }
  return tallies;
}
