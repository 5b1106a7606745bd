/** The money side of one item: reporting its payouts, and releasing its exposure in the end. */
import { HOUR, MINUTE } from "../../base/time";
import { readRules } from "../../infrastructure/chain/rules";
import { type StateOf, wholeNumber } from "../../infrastructure/jobs/job-state";
import { formatAmount } from "../../protocol/amounts";
import { shortId } from "../../protocol/ids";
import type { ItemRecord } from "../../protocol/request";
import { type JobRun, type Next, doneOnceFinal } from "../daemon/daemon";
import { sendNotice } from "../daemon/notices";
import type { ItemSnapshot } from "../item/snapshot";
import { releaseWhenReady } from "../reserve/release";
import type { Batcher } from "./batcher";
import { BOOKS_JOB } from "./books-job";

export const SETTLEMENT = { payouts: wholeNumber, endedIn: wholeNumber };
export type Settlement = StateOf<typeof SETTLEMENT>;

/** Releases have no deadline, and can wait for their receipts for as long as gas is expensive. */
export const RELEASE_LANE = "releases";

/** Raises an alert for a new payout, and returns whether there was one. */
export async function notePayouts(
  agent: Batcher,
  { id, terms }: ItemRecord,
  { item: { payouts } }: ItemSnapshot,
  state: Partial<Settlement>,
): Promise<boolean> {
  const isNew = payouts > (state.payouts ?? 0);
  if (isNew) {
    await sendNotice(agent, {
      type: "penalty-paid",
      isAlert: true,
      item: id,
      id: `penalty-${id}-${payouts}`,
      text: `A violation of item ${shortId(id)} was proven, which costs ${formatAmount(terms.penalty)} and the oracles' fees.`,
    });
    await agent.add([BOOKS_JOB]);
  }
  state.payouts = payouts || undefined;
  return isNew;
}

/** Ends a run of an item's job. `next` is when its content needs one again, if ever: zero for now. */
export async function settle(
  agent: Batcher,
  record: ItemRecord,
  { now, item }: ItemSnapshot,
  { jobRun, next }: { jobRun: JobRun<Settlement>; next: number | undefined },
): Promise<Next> {
  if (next === 0) return { afterMs: 0 };
  const isOpen = !item.isInBatch && (item.state === "active" || item.state === "offered");
  // An item that has left its batch is released by itself.
  const releaseAt =
    isOpen && now >= Math.min(item.quietAt, item.closesAt, record.terms.expiry)
      ? await releaseWhenReady(agent.session, record, () => jobRun.enterLane(RELEASE_LANE))
      : undefined;
  // One that is still in its batch can leave it with a late claim, whose event must find this job.
  const claimsEndAt = item.closesAt + (await readRules(agent.session.contract)).filingPeriod;
  const isClaimable = item.isInBatch && item.state === "active" && now < claimsEndAt;
  const at = Math.min(next ?? (isClaimable ? claimsEndAt : Infinity), releaseAt ?? Infinity);
  if (at === Infinity) return doneOnceFinal(agent, jobRun.state, now + recheckPause(record));
  jobRun.state.endedIn = undefined;
  return { at };
}

/** Soon enough to leave most of the grace, should an event have been missed or undone. */
export function recheckPause({ terms }: ItemRecord): number {
  return Math.max(MINUTE / 4, Math.min(terms.grace / 8, HOUR));
}
