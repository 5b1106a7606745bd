/** What one item asks of the agent's site: to delete its content, hide it or put it back. */
import type { Handler } from "../../daemon/daemon";
import { causeOf } from "../../daemon/log";
import { look } from "../../daemon/look";
import { tell } from "../../daemon/notices";
import { type Position, readPosition } from "../../item/position";
import { shortId } from "../../protocol/ids";
import type { ItemRecord } from "../../protocol/request";
import { HOUR } from "../../protocol/times";
import { itemsAt } from "../../store/items";
import { type Settlement, recheckPause, tendItems } from "../promiser/settle";
import type { Agent } from "./agent";
import { type Takedown, takeDown } from "./takedown";

interface State extends Takedown, Settlement {
  /** Whether the content may be hidden for weekly hours. This is stored before it is. */
  mayBeHidden: boolean;
  /** The last end of the owner's silence that was read, and when to read it once more. */
  silence: { endsAt: number; recheckAt: number };
}

export function keepPromises(agent: Agent): Handler {
  return tendItems<State>(agent, {
    keep: (record, position, state) => keepPromise(agent, record, position, state),
    // The oracles saw it, whatever the agent saw.
    onPayout: (state) => Object.assign(state, { done: undefined, lookAt: undefined }),
  });
}

/** Does what the item asks for now. Returns when to come back, unless it asks for nothing more. */
async function keepPromise(
  agent: Agent,
  record: ItemRecord,
  position: Position,
  state: Partial<State>,
): Promise<number | undefined> {
  const { now, stage, item, condition } = position;
  const { expiry } = record.terms;
  if (["unsent", "signed", "requested", "offered"].includes(stage)) {
    return Math.min(expiry, now + recheckPause(record));
  }
  // An offer that was never taken up ends as released too, and asks for nothing.
  const wasPromised =
    ["active", "paid"].includes(item.state) || (stage === "released" && item.receipt);
  const mustBeOffline = wasPromised && (now >= expiry || condition?.isMet);
  if (!mustBeOffline) {
    if (state.mayBeHidden) await restore(agent, record, state);
    return wasPromised ? Math.min(expiry, nextForCondition(record, position, state)) : undefined;
  }

  if (now >= item.closesAt) {
    // It costs nothing any more, and the URL may have been used again, but a promise is a promise.
    if (state.done === "delete") return undefined;
    const isFound = (await look(agent, record.id, record.opening)).verdict === "found";
    const finish = async (): Promise<void> => {
      const isSpared = !isFound && (await agent.site.spare("delete", record));
      if (!isSpared) await agent.site.apply("delete", record);
    };
    if (isFound || state.mayBeHidden) {
      // A failure must not keep the exposure from being released.
      await finish().catch((error: unknown) => {
        agent.signal.throwIfAborted();
        const text = `The content of item ${shortId(record.id)} has outlived its claim window. ${causeOf(error)}`;
        return tell(agent, { type: "still-online", isAlert: true, item: record.id, text });
      });
    }
    state.done = "delete";
    return undefined;
  }
  if (now >= expiry || condition?.kind !== "weekly") {
    return Math.min(
      await takeDown(agent, record, position, { action: "delete", state }),
      item.closesAt,
    );
  }
  if (!state.mayBeHidden) {
    state.mayBeHidden = true;
    return 0;
  }
  // A period ends on one of its own full hours.
  const nextHour = now + HOUR - ((now - (condition.expiresAt ?? now)) % HOUR);
  return Math.min(
    await takeDown(agent, record, position, { action: "hide", state }),
    nextHour,
    expiry,
  );
}

/** When to come back for a condition that is not met. */
function nextForCondition(
  record: ItemRecord,
  { now, condition }: Position,
  state: Partial<State>,
): number {
  const endsAt = condition?.expiresAt ?? Infinity;
  if (condition?.kind !== "inactivity") return endsAt;
  // No event tells of a check-in that a reorganisation has undone.
  if (state.silence?.endsAt !== endsAt) {
    state.silence = { endsAt, recheckAt: now + recheckPause(record) };
  }
  const { recheckAt } = state.silence;
  return now < recheckAt ? Math.min(recheckAt, endsAt) : endsAt;
}

/** Puts hidden content back, unless another item at its URL wants it offline. */
async function restore(agent: Agent, record: ItemRecord, state: Partial<State>): Promise<void> {
  const { session } = agent;
  if (state.done === "delete") return;
  for (const other of await itemsAt(session.db, session.deployment, record.opening.url)) {
    if (other.id === record.id || other.terms.provider !== agent.address) continue;
    if (["grace", "due"].includes((await readPosition(session, other)).stage)) return;
  }
  await agent.site.apply("restore", record);
  agent.log.info({ item: record.id }, "restored");
  Object.assign(state, {
    mayBeHidden: undefined,
    done: undefined,
    lookAt: undefined,
    tries: undefined,
    alerts: undefined,
  });
}
