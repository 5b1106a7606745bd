/** Tells the operator once when a part of the daemon starts to fail, and once when it works again. */
import { MINUTE, formatRoughly } from "../../base/time";
import { storedKinds } from "../../infrastructure/jobs/job-table";
import { shortId } from "../../protocol/ids";
import type { Daemon, RoleDefinition } from "./daemon";
import { isDatabaseFailing } from "./health";
import { type Notice, sendNotice } from "./notices";

interface Alarm {
  /** The alert, while there is a cause for it. */
  check: () => Promise<Notice | undefined> | Notice | undefined;
  allClear: Notice;
  /** How long the cause must have lasted, and how long it must have been gone. */
  raiseAfterMs?: number;
  clearAfterMs?: number;
}

const NODE_DOWN_AFTER_MS = 5 * MINUTE * 1000;
/** A backlog that clears by itself, or a disk that is nearly full, must not raise the alert again and again. */
const POLLS_TO_SETTLE = 30;

export function createNodeAlarm(daemon: Daemon): () => Promise<void> {
  const text =
    "The node does not answer or has no new blocks. Nothing can be promised, claimed or learned from the chain until it does.";
  return createAlarm(daemon, {
    check: () => (daemon.clock.node === "live" ? undefined : { type: "node-down", text }),
    allClear: { type: "node-back", text: "The node answers again." },
    raiseAfterMs: NODE_DOWN_AFTER_MS,
  });
}

export function createDatabaseAlarm(daemon: Daemon): () => Promise<void> {
  const text =
    "The database cannot be written; check its disk. Work with a deadline goes on as long as it can be read.";
  return createAlarm(daemon, {
    check: () => (isDatabaseFailing(daemon) ? { type: "database-failing", text } : undefined),
    allClear: { type: "database-back", text: "The database can be written again." },
    clearAfterMs: POLLS_TO_SETTLE * daemon.session.node.pollMs,
  });
}

export function createClockAlarm(daemon: Daemon): () => Promise<void> {
  function check(): Notice | undefined {
    const { skew } = daemon.clock;
    if (skew === 0) return undefined;
    const gap = `${formatRoughly(Math.abs(skew))} ${skew > 0 ? "ahead of" : "behind"}`;
    const text = `This machine's clock is ${gap} the chain's. The daemon goes by the chain; check the clock and the node.`;
    return { type: "clock-wrong", text };
  }
  const text = "This machine's clock and the chain's agree again.";
  return createAlarm(daemon, { check, allClear: { type: "clock-right", text } });
}

export function createDeadlineAlarm(daemon: Daemon): () => Promise<void> {
  async function check(): Promise<Notice | undefined> {
    const job = await daemon.jobs.atRisk(daemon.clock.latest);
    if (!job) return undefined;
    const text = `The work for ${job.kind} ${shortId(job.key)} is not done, and its deadline is near or past. Others may be late too; the log says why.`;
    return { type: "deadline-at-risk", text, item: job.kind === "item" ? job.key : undefined };
  }
  const settleMs = POLLS_TO_SETTLE * daemon.session.node.pollMs;
  return createAlarm(daemon, {
    check,
    allClear: { type: "deadlines-safe", text: "No deadline is at risk any more." },
    raiseAfterMs: settleMs,
    clearAfterMs: settleMs,
  });
}

/** Such jobs stay as they are, for a release that knows them. */
export async function alertOfUnknownJobs(daemon: Daemon, { jobs }: RoleDefinition): Promise<void> {
  for (const kind of await storedKinds(daemon.session.db, daemon.queue)) {
    if (Object.hasOwn(jobs, kind)) continue;
    const text = `The database has jobs of the kind ${JSON.stringify(kind)}, which this release cannot run; upgrade forgetbond.`;
    await sendNotice(daemon, { type: "job-unknown", isAlert: true, text });
  }
}

function createAlarm(daemon: Daemon, alarm: Alarm): () => Promise<void> {
  const { check, allClear, raiseAfterMs = 0, clearAfterMs = 0 } = alarm;
  let isRaised = false;
  /** Since when the checks have said otherwise. */
  let changedAt: number | undefined;
  return async () => {
    const alert = await check();
    if ((alert !== undefined) === isRaised) {
      changedAt = undefined;
      return;
    }
    changedAt ??= performance.now();
    if (performance.now() - changedAt < (alert ? raiseAfterMs : clearAfterMs)) return;
    await sendNotice(daemon, alert ? { ...alert, isAlert: true } : allClear);
    isRaised = !isRaised;
    changedAt = undefined;
  };
}
