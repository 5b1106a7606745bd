/** Taking content offline, and making sure of it the way an oracle would. */
import { causeOf } from "../../daemon/log";
import { look } from "../../daemon/look";
import { tell } from "../../daemon/notices";
import type { Position } from "../../item/position";
import type { ProbeResult } from "../../probe/verdict";
import { shortId } from "../../protocol/ids";
import type { ItemRecord } from "../../protocol/request";
import { DAY, HOUR, formatTime } from "../../protocol/times";
import type { Agent } from "./agent";

export interface Takedown {
  /** What the site has done, unless the content was seen since. */
  done: "delete" | "hide";
  /** When to probe again. */
  lookAt: number;
  /** How many looks in a row did not show that it is gone, and how many alerts that has raised. */
  tries: number;
  alerts: number;
}

interface Task {
  action: Takedown["done"];
  state: Partial<Takedown>;
}

const FIRST_RETRY = 5;
/** A cache gets about half a minute to act on a purge before anyone is woken. */
const TRIES_BEFORE_AN_ALERT = 4;
const LEAST_AUDITS = 10;

/** Returns when to come back. Content that was gone is looked for again, since backups get restored. */
export async function takeDown(
  agent: Agent,
  record: ItemRecord,
  position: Position,
  { action, state }: Task,
): Promise<number> {
  const { now, item } = position;
  const { id, terms } = record;
  if (state.done === action && now < (state.lookAt ?? 0)) return state.lookAt ?? 0;

  const isUrgent = item.dueAt - now <= terms.grace / 2;
  const trouble = await attempt(agent, record, { action, state, isUrgent });
  const audit = Math.min(7 * DAY, Math.ceil(terms.claimWindow / LEAST_AUDITS));
  if (trouble === undefined) {
    if (state.alerts) {
      await tell(agent, {
        type: "now-offline",
        item: id,
        text: `The content of item ${shortId(id)} is gone now.`,
      });
    }
    Object.assign(state, { tries: undefined, alerts: undefined });
    const beforeDue = item.dueAt - terms.grace / 4;
    return (state.lookAt = Math.ceil(
      now < beforeDue ? Math.min(beforeDue, now + audit) : now + audit,
    ));
  }

  const tries = (state.tries = (state.tries ?? 0) + 1);
  const left = item.dueAt - now;
  const urgency =
    left <= terms.grace / 4
      ? 2
      : Number(tries >= TRIES_BEFORE_AN_ALERT || left <= (3 * terms.grace) / 4);
  if (urgency > (state.alerts ?? 0)) {
    const deadline = `${left > 0 ? "It is due at" : "It has been due since"} ${formatTime(item.dueAt)}`;
    const text = `The content of item ${shortId(id)} is not known to be offline. ${trouble} ${deadline}.`;
    await tell(agent, { type: "still-online", isAlert: true, item: id, text });
    state.alerts = urgency;
  }
  const longest =
    left > 0 ? Math.min(HOUR, terms.grace / 10) : Math.min(audit, state.done ? DAY : HOUR);
  return (state.lookAt =
    now + Math.ceil(Math.min(FIRST_RETRY * 2 ** (tries - 1), Math.max(longest, 1))));
}

/** Says what is wrong, unless the content is gone. */
async function attempt(
  agent: Agent,
  record: ItemRecord,
  { action, state, isUrgent }: Task & { isUrgent: boolean },
): Promise<string | undefined> {
  const { id, opening } = record;
  const troubleIn = ({ verdict, reason }: ProbeResult): string | undefined =>
    verdict === "gone" ? undefined : reason;
  if (state.done === action) {
    const seen = await look(agent, id, opening);
    if (seen.verdict !== "found") return troubleIn(seen);
  }

  try {
    state.done = undefined;
    // Another file can be an edited copy, or somebody else's. Only a probe can tell.
    const spared = await agent.site.spare(action, record).catch(causeOf);
    const seen = spared === false ? undefined : await look(agent, id, opening);
    // In the end, a doubt must not cost the penalty.
    if (seen?.verdict === "inconclusive" && !isUrgent) return seen.reason;
    if (seen?.verdict === "gone") {
      if (typeof spared === "string") return spared;
      const text = `Other content has taken the place of item ${shortId(id)}, and is left online.`;
      await tell(agent, { type: "replaced", item: id, text });
      state.done = action;
      return undefined;
    }
    await agent.site.apply(action, record);
  } catch (error) {
    agent.signal.throwIfAborted();
    agent.log.warn({ item: id, cause: causeOf(error) }, `could not ${action}`);
    return causeOf(error);
  }
  state.done = action;
  agent.log.info({ item: id }, action === "delete" ? "deleted" : "hid");
  agent.metrics.events.inc({ event: action });
  return troubleIn(await look(agent, id, opening));
}
