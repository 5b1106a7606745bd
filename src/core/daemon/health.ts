import { formatEther } from "ethers";
import type { Daemon, RoleDefinition } from "./daemon";

export interface Health {
  status: "ok" | "failing";
  role: string;
  /** Any of `node`, `clock`, `database` and `deadlines`, and what its role cannot do, such as `erasure`. */
  failing: string[];
}

const MOST_COUNTED = 1_000;

export function isDatabaseFailing({ jobs, seen }: Daemon): boolean {
  return seen.isWriteFailing || jobs.isFailing();
}

export async function checkHealth(daemon: Daemon, { inspect }: RoleDefinition): Promise<Health> {
  const { clock, jobs, role } = daemon;
  const failing = new Set<string>();
  if (clock.node !== "live") failing.add("node");
  if (clock.skew !== 0) failing.add("clock");
  if (isDatabaseFailing(daemon)) failing.add("database");
  try {
    if (await jobs.atRisk(clock.latest)) failing.add("deadlines");
    for (const part of (await inspect?.()) ?? []) failing.add(part);
  } catch {
    failing.add("database");
  }
  return { status: failing.size === 0 ? "ok" : "failing", role, failing: [...failing] };
}

export async function showGauges(daemon: Daemon, definition: RoleDefinition): Promise<void> {
  const { metrics, clock } = daemon;
  metrics.show("chain_time_seconds", "The chain's time.", clock.now);
  metrics.show("clock_skew_seconds", "How far the machine's clock is ahead, if wrong.", clock.skew);
  const isHealthy = (await checkHealth(daemon, definition)).status === "ok";
  metrics.show("healthy", "1 if /health answers with 200.", Number(isHealthy));
  const due = await countDue(daemon, definition).catch(() => NaN);
  metrics.show("jobs_due", `Jobs whose time has come, up to ${MOST_COUNTED} of a kind.`, due);
}

async function countDue({ jobs, clock }: Daemon, definition: RoleDefinition): Promise<number> {
  let count = 0;
  for (const kind of Object.keys(definition.jobs)) {
    count += (await jobs.due({ kind, now: clock.now, limit: MOST_COUNTED })).length;
  }
  return count;
}

export function showAmount({ metrics }: Daemon, name: string, help: string, wei: bigint): void {
  metrics.show(`${name}_ether`, help, Number(formatEther(wei)));
}
