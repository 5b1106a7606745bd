/** The results as tables. */
import { table, wrap } from "../../cli/output";
import type { ApiRun } from "./api";
import type { ClaimRun } from "./claim";
import { type Comparisons, type Pair, SIDE_NAMES } from "./comparisons";
import type { DaemonRun } from "./daemons";
import type { DeletionRun } from "./deletions";
import type { ImportRun } from "./import";
import type { PromiseRun } from "./promises";
import { type Results, TARGETS } from "./targets";
import type { Progress } from "./timing";
import type { ViolationRun } from "./violations";

const COMMANDS = { provider: "provider serve", watcher: "watch" };
const KINDS = { signed: "signed, with a token", upload: "backend uploads" };

/** For each row's name, its cell for one run. */
type Rows<Run> = Record<string, (run: Run) => string>;

const PROMISE_ROWS: Rows<PromiseRun> = {
  promised: (run) => figure(run.promised, 0),
  seconds: (run) => figure(run.seconds, 1),
  "a second": (run) => figure(run.perSecond, 0),
  "CPU ms each": (run) => figure(run.cpuMsEach, 1),
  "flood: acknowledged": ({ flood }) => figure(flood.acknowledged, 0),
  "flood: of those, refused": ({ flood }) => figure(flood.refused, 0),
  "flood: HTTP 503": ({ flood }) => figure(flood.turnedAway, 0),
};
const VIOLATION_ROWS: Rows<ViolationRun> = {
  claimed: shareOf,
  seconds: timeOf,
  "HTTP 429": (run) => figure(run.rateLimited, 0),
};
const IMPORT_ROWS: Rows<ImportRun> = {
  receipts: (run) => figure(run.receipts, 0),
  seconds: (run) => figure(run.seconds, 1),
  "a second": (run) => figure(run.perSecond, 0),
};
const DELETION_ROWS: Rows<DeletionRun> = { deleted: shareOf, seconds: timeOf };

export function reportOf(results: Results): string {
  const { daemons, api, claims } = results;
  const parts = [
    daemons.length > 0 && daemonTable(daemons),
    api.length > 0 && apiTable(api),
    claims && claimTable(claims),
    ...comparisonTables(results),
    TARGETS.flatMap(wrap),
  ];
  return parts.flatMap((lines) => (lines ? lines.join("\n") : [])).join("\n\n");
}

function daemonTable(unsorted: DaemonRun[]): string[] {
  const runs = unsorted.toSorted((a, b) => a.role.localeCompare(b.role) || a.size - b.size);
  const row = (name: string, cost: Exclude<keyof DaemonRun, "role">, digits: number): string[] => [
    name,
    ...runs.map((run) => figure(run[cost], digits)),
  ];
  const rows = [
    ["", ...runs.map(({ role }) => COMMANDS[role])],
    row("items", "size", 0),
    row("taking them on, s", "takeOnSeconds", 1),
    row("peak memory, MB", "peakMb", 0),
    row("idle CPU, % of a core", "idleCpuPercent", 1),
    row("resident memory, MB", "residentMb", 0),
    row("status <id>, ms", "statusMs", 0),
    row("poll of due jobs, ms", "pollMs", 2),
    row("add a job, ms", "addMs", 2),
    row("wake a job, ms", "wakeMs", 2),
    row("revocation to deletion, ms", "revocationMs", 0),
  ];
  return table(rows, "");
}

function apiTable(runs: ApiRun[]): string[] {
  const header = [
    "REQUESTS",
    "ACKNOWLEDGED",
    "SECONDS",
    "A SECOND",
    "CPU MS EACH",
    "ALL RECEIPTS, S",
    "PEAK MB",
  ];
  const rows = runs.map((run) => [
    KINDS[run.kind],
    figure(run.acknowledged, 0),
    figure(run.seconds, 1),
    figure(run.perSecond, 0),
    figure(run.cpuMsEach, 1),
    figure(run.receiptsSeconds, 1),
    figure(run.peakMb, 0),
  ]);
  return table([header, ...rows], "");
}

function claimTable({ times, medianMs, worstMs }: ClaimRun): string[] {
  const header = ["QUIET CLAIMS PAID", "MEDIAN MS", "WORST MS"];
  return table([header, [times.length, medianMs, worstMs].map((it) => figure(it, 0))], "");
}

function comparisonTables({
  promises,
  violations,
  import: imports,
  deletions,
}: Comparisons): string[][] {
  const tables: string[][] = [];
  for (const kind of ["signed", "upload"] as const) {
    if (promises) tables.push(pairTable(`PROMISES: ${KINDS[kind]}`, promises[kind], PROMISE_ROWS));
  }
  if (violations) tables.push(pairTable("VIOLATIONS", violations, VIOLATION_ROWS));
  if (imports) tables.push(pairTable("IMPORT", imports, IMPORT_ROWS));
  for (const state of ["answering", "hung"] as const) {
    if (deletions) {
      tables.push(pairTable(`DELETIONS: site ${state}`, deletions[state], DELETION_ROWS));
    }
  }
  return tables;
}

function pairTable<Run extends { peakMb: number }>(
  title: string,
  { baseline, current }: Pair<Run>,
  rows: Rows<Run>,
): string[] {
  const lines = Object.entries(rows).map(([name, cellOf]) => [
    name,
    cellOf(baseline),
    cellOf(current),
  ]);
  const memory = ["peak memory, MB", figure(baseline.peakMb, 0), figure(current.peakMb, 0)];
  return table([[title, SIDE_NAMES.baseline, SIDE_NAMES.current], ...lines, memory], "");
}

function shareOf({ done, total }: Progress): string {
  return `${figure(done, 0)} of ${figure(total, 0)}`;
}

function timeOf({ done, total, seconds }: Progress): string {
  return figure(seconds, 1) + (done < total ? " (cut off)" : "");
}

function figure(value: number | undefined, digits: number): string {
  const format = { minimumFractionDigits: digits, maximumFractionDigits: digits };
  return value?.toLocaleString("en", format) ?? "-";
}
