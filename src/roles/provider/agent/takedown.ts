/**
 * Taking content offline, and making sure of it the way an oracle would. Each step that waits for
 * a server has a lane of its own, so no removal waits for a purge, and no purge for a probe.
 */
import { backoff } from "../../../base/retry";
import { DAY, HOUR, formatTime } from "../../../base/time";
import { causeOf } from "../../../core/daemon/log";
import { look } from "../../../core/daemon/look";
import { tell } from "../../../core/daemon/notices";
import type { ProbeResult } from "../../../infrastructure/probe/verdict";
import { shortId } from "../../../protocol/ids";
import type { ItemRecord } from "../../../protocol/request";
import type { Agent } from "./agent";
import { type ItemJobState, type ItemJobRun, deadlineOf } from "./item-state";

/** One run of an item's job. The agent's signal is that run's. */
export interface Keeping {
  agent: Agent;
  record: ItemRecord;
  jobRun: ItemJobRun;
}

export interface Task {
  action: ItemJobState["done"];
  now: number;
  dueAt: number;
  /** Deletes what it cannot hide. */
  orDelete?: boolean;
  /** The chain could not be asked whether the promise stands. */
  isUnchecked?: boolean;
}

/** Why the content is not known to be gone. */
interface Trouble {
  text: string;
  /** The site refused to remove it, or a probe found it. */
  isOnline?: boolean;
}

type Lane = "site's webhook" | "purges" | "probes" | "restores";

const FIRST_RETRY = 5;
/** A cache gets about half a minute to act on a purge before anyone is woken. */
const TRIES_BEFORE_AN_ALERT = 4;
const TRIES_TO_HIDE = 3;
const LEAST_AUDITS = 10;

/**
 * Returns when to come back, or zero for at once. Content that was gone is looked for again, since
 * backups get restored.
 */
export async function takeDown(keeping: Keeping, task: Task): Promise<number> {
  const { record, jobRun } = keeping;
  const { state } = jobRun;
  const { now, orDelete } = task;
  const mustDelete = state.done === "delete" || (orDelete && state.hidingFailed);
  const action = mustDelete ? "delete" : task.action;
  if (action === "hide" && !state.mayBeHidden) {
    state.mayBeHidden = true;
    return 0;
  }

  // A probe that is further off than any is ever planned rests on a wrong clock.
  const { lookAt = 0 } = state;
  const isResting = now < lookAt && lookAt <= now + auditPause(record) + HOUR;
  if (state.done === action && !state.pending && isResting) return lookAt;

  const trouble = await attempt(keeping, { ...task, action });
  if (action === "hide") {
    state.hidingFailed = orDelete && trouble?.isOnline === true && (await cannotHide(keeping));
    if (state.hidingFailed) return 0;
  }
  state.lookAt = Math.ceil(
    trouble === undefined
      ? await afterSuccess(keeping, task)
      : await afterTrouble(keeping, task, trouble.text),
  );
  return state.lookAt;
}

/** After a try that left the content online. */
async function cannotHide({ agent, record, jobRun }: Keeping): Promise<boolean> {
  if (agent.site.isInDirectory(record)) return !(await agent.site.isHidden(record));
  // A site can take a moment to hide, and can answer a message that it does not know with a 2xx.
  return (jobRun.state.tries ?? 0) + 1 >= TRIES_TO_HIDE;
}

/** Waits for a lane, with the deadline that the item has by now. */
export function enter({ record, jobRun }: Keeping, lane: Lane): void {
  jobRun.deadline = deadlineOf(record.terms, jobRun.state);
  jobRun.enterLane(lane);
}

export function probeSite(keeping: Keeping): Promise<ProbeResult> {
  const { agent, record } = keeping;
  enter(keeping, "probes");
  // The lane already limits them, and a queue at the host would know no deadlines.
  return look(agent, record.id, record.opening, { lane: record.id });
}

function auditPause({ terms }: ItemRecord): number {
  return Math.min(7 * DAY, Math.ceil(terms.claimWindow / LEAST_AUDITS));
}

async function afterSuccess(
  { agent, record, jobRun }: Keeping,
  { now, dueAt }: Task,
): Promise<number> {
  const { id, terms } = record;
  if (jobRun.state.alerts) {
    const text = `The content of item ${shortId(id)} is gone now.`;
    await tell(agent, { type: "now-offline", item: id, text });
  }
  jobRun.state.tries = undefined;
  jobRun.state.alerts = undefined;
  const beforeDue = dueAt - terms.grace / 4;
  const nextAudit = now + auditPause(record);
  return now < beforeDue ? Math.min(beforeDue, nextAudit) : nextAudit;
}

async function afterTrouble(
  { agent, record, jobRun: { state } }: Keeping,
  { now, dueAt }: Task,
  trouble: string,
): Promise<number> {
  const { id, terms } = record;
  const tries = (state.tries ?? 0) + 1;
  state.tries = tries;
  const left = dueAt - now;
  const urgency =
    left <= terms.grace / 4
      ? 2
      : Number(tries >= TRIES_BEFORE_AN_ALERT || left <= (3 * terms.grace) / 4);
  if (urgency > (state.alerts ?? 0)) {
    const deadline = `${left > 0 ? "It is due at" : "It has been due since"} ${formatTime(dueAt)}`;
    const text = `The content of item ${shortId(id)} is not known to be offline. ${trouble} ${deadline}.`;
    await tell(agent, { type: "still-online", isAlert: true, item: id, text });
    state.alerts = urgency;
  }
  const longest =
    left > 0
      ? Math.min(HOUR, terms.grace / 10)
      : Math.min(auditPause(record), state.done ? DAY : HOUR);
  return now + backoff(tries - 1, FIRST_RETRY, Math.max(longest, 1));
}

/** Goes on where the last run had to stop. Says what is wrong, unless the content is gone. */
async function attempt(keeping: Keeping, task: Task): Promise<Trouble | undefined> {
  const { action } = task;
  const { agent, record, jobRun } = keeping;
  const { state } = jobRun;
  if (state.done === action && !state.pending) {
    const seen = await probeSite(keeping);
    if (seen.verdict !== "found") return troubleIn(seen);
    state.done = undefined;
  }

  try {
    if (state.done !== action) {
      const spared = await spareOtherFile(keeping, task);
      if (spared) return spared.trouble;
      await remove(keeping, task);
    }
    if (state.pending === "purge") await purge(keeping);
  } catch (error) {
    agent.signal.throwIfAborted();
    const cause = causeOf(error, agent.session.advice);
    agent.log.warn({ item: record.id, cause }, `could not ${action}`);
    let isOnline = state.done !== action;
    // A purge that fails must not keep the agent from learning that hiding did not work.
    if (!isOnline && task.orDelete) isOnline = (await probeSite(keeping)).verdict === "found";
    state.done = undefined;
    state.pending = undefined;
    return { text: cause, isOnline };
  }

  state.pending = "probe";
  const trouble = troubleIn(await probeSite(keeping));
  state.pending = undefined;
  return trouble;
}

/**
 * Another file under the item's name can be an edited copy, or somebody else's. Only a probe can
 * tell. Returns undefined if the file must be removed.
 */
async function spareOtherFile(
  keeping: Keeping,
  { action, now, dueAt }: Task,
): Promise<{ trouble?: Trouble } | undefined> {
  const { agent, record, jobRun } = keeping;
  const { state } = jobRun;
  if (!(await agent.site.holdsOther(record))) return undefined;
  state.done = undefined;
  let trouble: string | undefined;
  if (state.pending !== "compare") {
    trouble = await clearWayForProbe(keeping, action);
    state.pending = trouble === undefined ? "compare" : undefined;
  }
  const seen = await probeSite(keeping);
  state.pending = undefined;
  // In the end, a doubt must not cost the penalty.
  const isUrgent = dueAt - now <= record.terms.grace / 2;
  if (seen.verdict === "inconclusive" && !isUrgent) return { trouble: { text: seen.reason } };
  if (seen.verdict !== "gone") return undefined;
  if (trouble !== undefined) return { trouble: { text: trouble } };
  const text = `Other content has taken the place of item ${shortId(record.id)}, and is left online.`;
  await tell(agent, { type: "replaced", item: record.id, text });
  state.done = action;
  return {};
}

/** Discards the hidden copy and purges caches, but leaves the other file. Returns what failed, if anything. */
async function clearWayForProbe(
  keeping: Keeping,
  action: Task["action"],
): Promise<string | undefined> {
  const { agent, record } = keeping;
  try {
    if (action === "delete") await agent.site.discard(record);
    await purge(keeping);
    return undefined;
  } catch (error) {
    agent.signal.throwIfAborted();
    return causeOf(error, agent.session.advice);
  }
}

async function remove(keeping: Keeping, task: Task): Promise<void> {
  const { action } = task;
  const { agent, record, jobRun } = keeping;
  if (agent.site.isInDirectory(record)) jobRun.leaveLane();
  else enter(keeping, "site's webhook");
  await agent.site.apply(action, record, agent);
  jobRun.state.done = action;
  jobRun.state.pending = "purge";
  const fields = { item: record.id, ...(task.isUnchecked && { withoutNode: true }) };
  agent.log.info(fields, action === "delete" ? "deleted" : "hid");
  agent.metrics.events.inc({ event: action });
}

async function purge(keeping: Keeping): Promise<void> {
  const { agent, record } = keeping;
  if (!agent.site.hasCaches) return;
  enter(keeping, "purges");
  await agent.site.purge(record, agent);
}

function troubleIn({ verdict, reason }: ProbeResult): Trouble | undefined {
  return verdict === "gone" ? undefined : { text: reason, isOnline: verdict === "found" };
}
