/** The results as tables. */
import { table, wrap } from "../../cli/output";
import type { ApiRun } from "./api";
import type { ClaimRun } from "./claim";
import type { DaemonRun } from "./daemons";
import { type Results, TARGETS } from "./targets";

const COMMANDS = { provider: "provider serve", watcher: "watch" };
const KINDS = { signed: "signed, with a token", upload: "backend uploads" };

export function reportOf({ daemons, api, claims }: Results): string {
  const parts = [
    daemons.length > 0 && daemonTable(daemons),
    api.length > 0 && apiTable(api),
    claims && claimTable(claims),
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

function figure(value: number | undefined, digits: number): string {
  const format = { minimumFractionDigits: digits, maximumFractionDigits: digits };
  return value?.toLocaleString("en", format) ?? "-";
}
