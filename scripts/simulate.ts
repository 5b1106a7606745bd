/**
 * Runs the daemons through kills, reorganisations, a faulty node, outages, full disks, wrong dates,
 * gas spikes and hung URLs, and checks who was paid.
 * Takes `--seed`, `--items`, `--kills`, `--database-url`, `--logs` and `--json`.
 */
import { parseArgs } from "node:util";
import { parseCount } from "../cli/settings";
import { LEAST_ITEMS, LEAST_KILLS } from "./simulation/plan";
import { type Report, type Settings, simulate } from "./simulation/run";
import { messageOf } from "./simulation/scope";

const FINDINGS_SHOWN = 5;

function readFlags(): Settings & { json?: boolean } {
  const text = { type: "string" } as const;
  const { values } = parseArgs({
    options: {
      seed: text,
      items: text,
      kills: text,
      logs: text,
      "database-url": text,
      json: { type: "boolean" },
    },
  });
  const { logs, json, "database-url": databaseUrl } = values;
  const items = parseCount("number of items", values.items ?? "1000");
  const kills = parseCount("number of kills", values.kills ?? "100");
  if (items < LEAST_ITEMS || kills < LEAST_KILLS) {
    throw new Error(
      `It takes ${LEAST_ITEMS} items and ${LEAST_KILLS} kills to have one of each kind.`,
    );
  }
  return { seed: parseCount("seed", values.seed ?? "1"), items, kills, databaseUrl, logs, json };
}

function describe({ passed, seed, items, kills, seconds, findings, counts }: Report): string[] {
  const happened = Object.entries(counts).map(([group, counted]) => {
    const parts = Object.entries(counted).map(([name, count]) => `${name} ${count}`);
    return `${group}: ${parts.sort().join(", ")}`;
  });
  const verdicts = Object.entries(findings).flatMap(([guarantee, found]) => [
    found.length === 0 ? `ok      ${guarantee}` : `FAILED  ${guarantee} (${found.length})`,
    ...found.slice(0, FINDINGS_SHOWN).map((finding) => `          ${finding}`),
  ]);
  const run = `Seed ${seed}, ${items} items, ${kills} kills`;
  return [
    ...happened,
    "",
    ...verdicts,
    "",
    `${run}: ${passed ? "passed" : "failed"} in ${seconds} s.`,
  ];
}

async function main(): Promise<number> {
  const flags = readFlags();
  const interruption = new AbortController();
  for (const name of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(name, () => interruption.abort());
  const report = await simulate({
    ...flags,
    signal: interruption.signal,
    onPhase: (name, seconds) => process.stderr.write(`${name}: ${seconds.toFixed(1)} s\n`),
  });
  const text = flags.json ? JSON.stringify(report, null, 2) : describe(report).join("\n");
  await new Promise((resolve) => process.stdout.write(`${text}\n`, resolve));
  return report.passed ? 0 : 1;
}

// After a failure, an actor may still be waiting for a transaction on a chain that is gone.
main().then(
  (code) => process.exit(code),
  (error: unknown) => {
    process.stderr.write(`Error: ${messageOf(error)}\n`);
    process.exit(2);
  },
);
