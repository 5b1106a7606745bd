/** What the agent remembers of an item between two runs of its job, and the deadline that follows. */
import { z } from "zod";
import type { Turn } from "../../daemon/daemon";
import { itemJob } from "../../daemon/items";
import { type StateOf, stateFormat, wholeNumber } from "../../daemon/job-state";
import { type Terms, scheduleOf } from "../../protocol/terms";
import type { Deadline, NewJob } from "../../store/jobs";
import { SETTLEMENT } from "../promiser/settle";

const FIELDS = {
  ...SETTLEMENT,
  /** What the site has done, unless the content was seen since. */
  done: z.enum(["delete", "hide"]),
  /** The next step of an attempt that had to wait its turn. `compare` is for a replaced file. */
  pending: z.enum(["compare", "purge", "probe"]),
  /** When to probe again. */
  lookAt: wholeNumber,
  /** How many looks in a row did not show that it is gone, and how many alerts that has raised. */
  tries: wholeNumber,
  alerts: wholeNumber,
  /** Whether the content may be hidden. This is stored before it is. */
  mayBeHidden: z.boolean(),
  hidingFailed: z.boolean(),
  /** The last end of the owner's silence that was read, and when to read it once more. */
  silence: z.object({ endsAt: z.number(), recheckAt: z.number() }),
  /** From when its condition asks for it to be offline, as last read, if that is before the expiry. */
  offlineFrom: wholeNumber,
  /** What the chain last said: that it must be deleted, or that it asks for nothing any more. */
  duty: z.enum(["delete", "none"]),
  /** Its job had ended, perhaps by a wrong clock and perhaps because it was cancelled. */
  isRevived: z.boolean(),
};

export type ItemState = StateOf<typeof FIELDS>;
export type ItemTurn = Turn<ItemState>;
export const ITEM_STATE = stateFormat(FIELDS, { version: 2 });

const REVIVED = ITEM_STATE.write({ isRevived: true });

/**
 * The first job of an item, or a replacement for one that may have ended too soon. With `askNow`,
 * it first reads the item's condition, which may have been met before its events were followed.
 */
export function firstJobs(
  { id, terms }: { id: string; terms: Terms },
  { now, askNow, isRepeat }: { now: number; askNow: boolean; isRepeat: boolean },
): NewJob[] {
  if (isRepeat && now >= scheduleOf(terms).closesAt) return [];
  const { at, riskAt } = deadlineFrom(terms.expiry, terms);
  return [
    {
      ...itemJob(id, terms, askNow ? 0 : terms.expiry),
      deadline: { at: askNow ? Math.min(at, now + terms.grace) : at, riskAt },
      state: isRepeat ? REVIVED : undefined,
    },
  ];
}

/** The end of the grace, until the content is known to be offline or no penalty is at stake. */
export function deadlineOf(terms: Terms, state: Partial<ItemState>): Deadline | undefined {
  const { done, pending = "probe", tries } = state;
  const isOffline = done !== undefined && pending === "probe" && tries === undefined;
  if (isOffline || state.duty === "none") return undefined;
  return deadlineFrom(state.offlineFrom ?? terms.expiry, terms);
}

function deadlineFrom(offlineFrom: number, { grace }: Terms): Required<Deadline> {
  return { at: offlineFrom + grace, riskAt: offlineFrom + grace / 2 };
}
