/** Fuzzes the contract until it has had a million calls. Takes `--calls`, `--seed` and `--jobs`. */
import { availableParallelism } from "node:os";
import { parseArgs } from "node:util";
import { table } from "../cli/output";
import { parseCount } from "../cli/settings";
import { Revocation__factory } from "../src/infrastructure/chain/generated";
import { MILESTONES, fuzz } from "./fuzz/run";

/** Short sequences try to leave from young states, and long ones get to crowded books. */
const DEPTHS = [400, 100, 1000];
const STEPS_PER_CAMPAIGN = 40_000;

async function main(): Promise<void> {
  const text = { type: "string" } as const;
  const { values } = parseArgs({ options: { calls: text, seed: text, jobs: text } });
  const wanted = parseCount("number of calls", values.calls ?? "1000000");
  const jobs = parseCount("number of jobs", values.jobs ?? String(availableParallelism()));
  const { bytecode } = Revocation__factory;
  const totals: Record<string, number> = {};
  let next = parseCount("seed", values.seed ?? "1");

  async function work(): Promise<void> {
    while ((totals.calls ?? 0) < wanted && !process.exitCode) {
      const seed = next++;
      const depth = DEPTHS[seed % DEPTHS.length] ?? 0;
      const { failure, tallies } = await fuzz({
        bytecode,
        seed,
        depth,
        runs: STEPS_PER_CAMPAIGN / depth,
      });
      for (const [name, count] of Object.entries(tallies)) {
        totals[name] = (totals[name] ?? 0) + count;
      }
      process.stderr.write(
        `seed ${seed}: ${failure ?? `held; ${totals.calls ?? 0} calls so far`}\n`,
      );
      if (failure) process.exitCode = 1;
    }
  }

  // This compiles the fuzzer, which the jobs would otherwise race to do.
  await fuzz({ bytecode, seed: 0, depth: 1, runs: 1 });
  await Promise.all(Array.from({ length: jobs }, work));
  const rows = ["calls", ...MILESTONES].map((name) => [
    name,
    (totals[name] ?? 0).toLocaleString("en"),
  ]);
  process.stdout.write(`${table(rows, "").join("\n")}\n`);
  if (MILESTONES.some((name) => !totals[name])) process.exitCode = 1;
}

void main();
