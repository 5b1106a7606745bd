import { backoff } from "../../base/retry";
import { printable } from "../../base/text";
import { HOUR } from "../../base/time";
import {
  type Deadline,
  type Job,
  LONGEST_RETRY_MS,
  NO_DEADLINE,
  NO_LANE,
  type NextRun,
  deadlineColumns,
} from "../../infrastructure/jobs/job-table";
import type { Slot } from "../../infrastructure/jobs/slots";
import type { Daemon, Handler, JobRun, Next } from "./daemon";
import { recordJump } from "./heartbeat";
import { causeOf } from "./log";
import { sendNotice } from "./notices";

/** A run that is `postponed` gave way to another, and goes on when its lane has room. */
export type Outcome = "ok" | "failed" | "postponed";

/** The lane of jobs that have more to do once the node is back. */
export const NODE_LANE = "node";

const LONGEST_PAUSE_MS = 30_000;
/** About ten minutes of trying. */
const FAILURES_BEFORE_AN_ALERT = 20;

export function pauseAfter(failures: number, pollMs: number): number {
  return backoff(failures, pollMs, LONGEST_PAUSE_MS);
}

/** Runs a job once, and notes when it runs next. It never rejects. */
export async function runJob(
  daemon: Daemon,
  handler: Handler,
  job: Job,
  slot: Slot,
): Promise<Outcome> {
  const { jobs, metrics, session, clock } = daemon;
  const { setbacks } = clock;
  let jobRun: JobRun<object> | undefined;
  let outcome: Outcome = "ok";
  let next: Next;
  try {
    jobRun = createJobRun(job, slot, await readState(daemon, handler, job));
    next = await handler.run(jobRun);
  } catch (error) {
    outcome = slot.signal.aborted || daemon.signal.aborted ? "postponed" : "failed";
    next = {
      afterMs: outcome === "failed" ? pauseAfter(job.failures + 1, session.node.pollMs) : 0,
    };
    if (outcome === "failed") await noteFailure(daemon, job, error);
  }
  metrics.jobs.inc({ kind: job.kind, outcome });
  // Its plan may rest on the time that has just turned out to be wrong.
  if (clock.setbacks > setbacks && next !== "done") next = { afterMs: 0 };
  await recordJump(daemon);

  if (next === "done") await jobs.finish(job);
  else {
    await jobs.finish(job, {
      ...timesOf(daemon, next),
      ...deadlineColumns(jobRun ? jobRun.deadline : deadlineOf(job)),
      lane: outcome === "postponed" ? slot.lane : laneOf(next),
      failures: { ok: 0, failed: job.failures + 1, postponed: job.failures }[outcome],
      // A state that this release cannot read is left for one that can.
      state: jobRun ? handler.state.write(jobRun.state) : job.state,
    });
  }
  return outcome;
}

function createJobRun(job: Job, slot: Slot, state: object): JobRun<object> {
  const jobRun: JobRun<object> = {
    key: job.key,
    state,
    deadline: deadlineOf(job),
    signal: slot.signal,
    enterLane(lane) {
      slot.enter(lane, jobRun.deadline?.at ?? NO_DEADLINE);
      slot.signal.throwIfAborted();
    },
    leaveLane: () => slot.leaveLane(),
  };
  return jobRun;
}

function deadlineOf({ deadline, risk_at: riskAt }: Job): Deadline | undefined {
  return deadline === NO_DEADLINE ? undefined : { at: deadline, riskAt: riskAt ?? undefined };
}

/** Every job can start afresh from the chain, and a deadline must not wait for a repair. */
async function readState(daemon: Daemon, handler: Handler, job: Job): Promise<object> {
  const { state, damaged } = handler.state.read(job.state);
  if (damaged.length > 0) {
    const fields = printable(damaged.join(", ")).slice(0, 200);
    const text = `The stored state of the ${job.kind} job ${job.key} is damaged (${fields}). The job goes on without that part.`;
    await alertHourly(daemon, { type: "job-damaged", kind: job.kind, text });
  }
  return state;
}

async function noteFailure(daemon: Daemon, job: Job, error: unknown): Promise<void> {
  const { kind, key, failures } = job;
  const cause = causeOf(error, daemon.session.advice);
  daemon.log.warn({ key, cause }, `will try this ${kind} again`);
  if (failures !== FAILURES_BEFORE_AN_ALERT) return;
  const text = `The ${kind} job ${key} keeps failing. ${cause}`;
  await alertHourly(daemon, { type: "job-failing", kind, text });
}

/** Many jobs can go wrong for one reason, and an id that they share makes that one delivery. */
function alertHourly(
  daemon: Daemon,
  { type, kind, text }: { type: string; kind: string; text: string },
): Promise<void> {
  const id = `${type}-${kind}-${Math.floor(daemon.clock.now / HOUR)}`;
  return sendNotice(daemon, { type, isAlert: true, id, text });
}

function laneOf(next: Exclude<Next, "done">): string {
  return "at" in next && next.orWhenNodeIsBack ? NODE_LANE : NO_LANE;
}

function timesOf(
  { clock, session }: Daemon,
  next: Exclude<Next, "done">,
): Pick<NextRun, "due_at" | "retry_at"> {
  if ("at" in next) {
    // A job that was told an earlier time by a lagging node must not spin.
    const isPast = next.at <= clock.latest;
    return { due_at: Math.ceil(next.at), retry_at: isPast ? Date.now() + session.node.pollMs : 0 };
  }
  if (next.afterMs > LONGEST_RETRY_MS) {
    return { due_at: clock.now + Math.ceil(next.afterMs / 1000), retry_at: 0 };
  }
  return { due_at: 0, retry_at: Date.now() + Math.ceil(next.afterMs) };
}
