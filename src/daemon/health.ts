import { formatEther } from "ethers";
import { MINUTE, wallClock } from "../protocol/times";
import { dueJobs } from "../store/jobs";
import type { Daemon, Duties } from "./daemon";

export interface Health {
  status: "ok" | "failing";
  role: string;
  /** Which of `node` and `database` it cannot use, and what its role cannot do, such as `erasure`. */
  failing: string[];
}

/** How many polls in a row the node may miss. */
const POLLS_MISSED = 15;
/** A chain that is not local makes blocks all the time, so a node with none this recent is stuck. */
const STALE_AFTER = 10 * MINUTE;
const MOST_COUNTED = 1_000;

export function isNodeSilent({ clock, session }: Daemon): boolean {
  return Date.now() - clock.readAt > POLLS_MISSED * session.node.pollMs;
}

export function isNodeFailing(daemon: Daemon): boolean {
  const isStuck = !daemon.session.node.isLocal && wallClock() - daemon.clock.minedAt > STALE_AFTER;
  return isStuck || isNodeSilent(daemon);
}

export async function checkHealth(daemon: Daemon, { inspect }: Duties): Promise<Health> {
  const failing = isNodeFailing(daemon) ? ["node"] : [];
  try {
    await daemon.session.db.selectFrom("schema_version").selectAll().execute();
    failing.push(...((await inspect?.()) ?? []));
  } catch {
    failing.push("database");
  }
  return { status: failing.length === 0 ? "ok" : "failing", role: daemon.role, failing };
}

export async function showGauges(daemon: Daemon, duties: Duties): Promise<void> {
  const { metrics, session, queue, clock } = daemon;
  metrics.show("chain_time_seconds", "The chain's time when it was last read.", clock.now);
  const isHealthy = (await checkHealth(daemon, duties)).status === "ok";
  metrics.show("healthy", "1 if the node and the database answer.", Number(isHealthy));
  if (!isHealthy) return;
  let due = 0;
  for (const kind of Object.keys(duties.jobs)) {
    due += (await dueJobs(session.db, queue, { kind, now: clock.now, limit: MOST_COUNTED })).length;
  }
  metrics.show("jobs_due", `Jobs whose time has come, up to ${MOST_COUNTED} of a kind.`, due);
}

export function showAmount({ metrics }: Daemon, name: string, help: string, wei: bigint): void {
  metrics.show(`${name}_ether`, help, Number(formatEther(wei)));
}
