import { setTimeout as sleep } from "node:timers/promises";
import { HOUR, wallClock } from "../protocol/times";
import { type Job, type NextRun, finishJob } from "../store/jobs";
import type { Daemon, Duties, Next } from "./daemon";
import { causeOf } from "./log";
import { tell } from "./notices";

const LONGEST_PAUSE_MS = 30_000;
/** About ten minutes of trying. */
const FAILURES_BEFORE_AN_ALERT = 20;

export function pauseAfter(failures: number, pollMs: number): number {
  return Math.min(pollMs * 2 ** failures, LONGEST_PAUSE_MS);
}

/** Runs a job once, and stores when it runs next. Returns whether it went well, and never rejects. */
export async function runJob(daemon: Daemon, { jobs }: Duties, job: Job): Promise<boolean> {
  const { session, queue, metrics, signal } = daemon;
  const { kind, key } = job;
  let state: object = {};
  let [next, failures]: [Next, number] = ["done", 0];
  try {
    state = JSON.parse(job.state ?? "{}") as object;
    next = (await jobs[kind]?.run({ key, state })) ?? "done";
  } catch (error) {
    failures = job.failures + 1;
    next = { afterMs: signal.aborted ? 0 : pauseAfter(failures, session.node.pollMs) };
    await noteFailure(daemon, job, error);
  }
  metrics.jobs.inc({ kind, outcome: failures === 0 ? "ok" : "failed" });

  const run =
    next === "done"
      ? undefined
      : { ...timesOf(daemon, next), failures, state: JSON.stringify(state) };
  try {
    await finishJob(session.db, queue, job, run);
    return failures === 0;
  } catch (error) {
    await noteFailure(daemon, job, error);
    // The job is still due, and must not spin.
    await sleep(LONGEST_PAUSE_MS, null, { signal }).catch(() => {});
    return false;
  }
}

async function noteFailure(
  daemon: Daemon,
  { kind, key, failures }: Job,
  error: unknown,
): Promise<void> {
  if (daemon.signal.aborted) return;
  const cause = causeOf(error);
  daemon.log.warn({ key, cause }, `will try this ${kind} again`);
  if (failures !== FAILURES_BEFORE_AN_ALERT) return;
  // Many jobs can fail for one reason, and an id that they share makes that one delivery.
  const id = `failing-${kind}-${Math.floor(wallClock() / HOUR)}`;
  const text = `The ${kind} job ${key} keeps failing. ${cause}`;
  await tell(daemon, { type: "job-failing", isAlert: true, id, text }).catch(() => {});
}

function timesOf(
  { clock, session }: Daemon,
  next: Exclude<Next, "done">,
): Pick<NextRun, "at" | "retryAt"> {
  if ("afterMs" in next) return { at: 0, retryAt: Date.now() + Math.ceil(next.afterMs) };
  // A job that was told an earlier time by a lagging node must not spin.
  const retryAt = next.at <= clock.now ? Date.now() + session.node.pollMs : 0;
  return { at: Math.ceil(next.at), retryAt };
}
