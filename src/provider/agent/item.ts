/** The agent's job for one item, from its promise until its exposure is released. */
import { type Handler, type Turn, doneOnceFinal } from "../../daemon/daemon";
import { causeOf } from "../../daemon/log";
import { look } from "../../daemon/look";
import { tell } from "../../daemon/notices";
import { type Position, readPosition } from "../../item/position";
import { formatAmount } from "../../protocol/amounts";
import { shortId } from "../../protocol/ids";
import type { ItemRecord } from "../../protocol/request";
import { HOUR, MINUTE } from "../../protocol/times";
import { findItems, itemsAt } from "../../store/items";
import { releaseWhenReady } from "../release";
import type { Agent } from "./agent";
import { BOOKS_JOB } from "./books";
import { type Takedown, takeDown } from "./takedown";

interface State extends Takedown {
  /** Whether the content may be hidden for weekly hours. This is stored before it is. */
  mayBeHidden: boolean;
  payouts: number;
  endedIn: number;
}

const ITEMS_AT_ONCE = 8;

export function keepPromises(agent: Agent): Handler {
  return {
    slots: ITEMS_AT_ONCE,
    async run({ key, state }: Turn<State>) {
      const [record] = await findItems(agent.session.db, key);
      if (!record) return "done";
      const position = await readPosition(agent.session, record);
      await notePayouts(agent, record, position, state);

      const next = await keepPromise(agent, record, position, state);
      const { now, item } = position;
      const isOpen = !item.isInBatch && (item.state === "active" || item.state === "offered");
      // An item that has left its batch is released by itself.
      const releaseAt =
        isOpen && now >= Math.min(item.quietAt, record.terms.expiry)
          ? await releaseWhenReady(agent.session, record)
          : undefined;
      const at = Math.min(next ?? Infinity, releaseAt ?? Infinity);
      if (at === Infinity) return doneOnceFinal(agent, state, now + recheckPause(record));
      state.endedIn = undefined;
      return at === 0 ? { afterMs: 0 } : { at };
    },
  };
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
    return wasPromised ? Math.min(expiry, condition?.expiresAt ?? Infinity) : undefined;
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

async function notePayouts(
  agent: Agent,
  { id, terms }: ItemRecord,
  { item }: Position,
  state: Partial<State>,
): Promise<void> {
  if (item.payouts > (state.payouts ?? 0)) {
    const text = `A violation of item ${shortId(id)} was proven, which costs ${formatAmount(terms.penalty)} and the oracles' fees.`;
    await tell(agent, {
      type: "penalty-paid",
      isAlert: true,
      item: id,
      id: `penalty-${id}-${item.payouts}`,
      text,
    });
    await agent.add([BOOKS_JOB]);
    // The oracles saw it, whatever the agent saw.
    Object.assign(state, { done: undefined, lookAt: undefined });
  }
  state.payouts = item.payouts || undefined;
}

/** Soon enough to leave most of the grace, should an event have been missed or undone. */
function recheckPause({ terms }: ItemRecord): number {
  return Math.max(MINUTE / 4, Math.min(terms.grace / 8, HOUR));
}
