/** The job for one item, from its promise until its exposure is released. */
import { type Handler, type Turn, doneOnceFinal } from "../../daemon/daemon";
import { tell } from "../../daemon/notices";
import { type Position, readPosition } from "../../item/position";
import { formatAmount } from "../../protocol/amounts";
import { shortId } from "../../protocol/ids";
import type { ItemRecord } from "../../protocol/request";
import { HOUR, MINUTE } from "../../protocol/times";
import { findItems } from "../../store/items";
import { releaseWhenReady } from "../release";
import { BOOKS_JOB } from "./books";
import type { Promiser } from "./promiser";

export interface Settlement {
  payouts: number;
  endedIn: number;
}

/** What becomes of the item's content. */
export interface Keeping<State> {
  /** Does what the item asks for now. Returns when to come back, unless it asks for nothing more. */
  keep(record: ItemRecord, position: Position, state: Partial<State>): Promise<number | undefined>;
  onPayout?(state: Partial<State>): void;
}

const ITEMS_AT_ONCE = 8;

export function tendItems<State extends Settlement>(
  agent: Promiser,
  keeping: Keeping<State>,
): Handler {
  return {
    slots: ITEMS_AT_ONCE,
    async run({ key, state }: Turn<State>) {
      const [record] = await findItems(agent.session.db, key);
      if (!record) return "done";
      const position = await readPosition(agent.session, record);
      const { now, item } = position;
      if (item.payouts > (state.payouts ?? 0)) {
        await tellOfPayout(agent, record, item.payouts);
        keeping.onPayout?.(state);
      }
      state.payouts = item.payouts || undefined;

      const next = await keeping.keep(record, position, state);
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

/** Soon enough to leave most of the grace, should an event have been missed or undone. */
export function recheckPause({ terms }: ItemRecord): number {
  return Math.max(MINUTE / 4, Math.min(terms.grace / 8, HOUR));
}

async function tellOfPayout(
  agent: Promiser,
  { id, terms }: ItemRecord,
  payouts: number,
): Promise<void> {
  await tell(agent, {
    ...{ type: "penalty-paid", isAlert: true, item: id, id: `penalty-${id}-${payouts}` },
    text: `A violation of item ${shortId(id)} was proven, which costs ${formatAmount(terms.penalty)} and the oracles' fees.`,
  });
  await agent.add([BOOKS_JOB]);
}
