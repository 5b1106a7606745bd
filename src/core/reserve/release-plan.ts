/** What a release would do to one item or batch now, and when it can next do something. */
import type { ForgetbondError } from "../../base/errors";
import { HOUR, MINUTE } from "../../base/time";
import type { Contract } from "../../infrastructure/chain/contract";
import { type Books, readBatch } from "../../infrastructure/chain/reads";
import { isRevert } from "../../infrastructure/chain/reverts";
import type { Rules } from "../../protocol/revisions";
import { readItemState } from "../item/state";
import type { OpenPromise } from "./open-promises";

export type Step = "released" | "reduced";

/** An open item or batch. It can be reduced from `quietAt` until `closesAt`, and ended from `endsAt`. */
export interface Releasable {
  quietAt: number;
  closesAt: number;
  endsAt: number;
  reduced: boolean;
  /** Whether it is a batch in which a violation was proven, or has left one. */
  isViolatedBatch: boolean;
}

export interface Circumstances {
  rules: Rules;
  books: Pick<Books, "ratio" | "debt">;
  now: number;
}

/** The time that a daemon allows for a reduction to be mined. */
const MINING_MARGIN = 10 * MINUTE;
/** No event about an item or a batch tells that its provider's debts are paid. */
const PAUSE_IN_DEBT = HOUR;

async function readStored(
  contract: Contract,
  rules: Rules,
  promise: OpenPromise,
): Promise<Releasable | undefined> {
  const timesOf = ({ quietAt, closesAt }: { quietAt: number; closesAt: number }): Times => ({
    quietAt,
    closesAt,
    endsAt: closesAt + rules.filingPeriod,
  });
  if ("batch" in promise) {
    const state = await readBatch(contract, promise.id);
    if (!state || state.released) return undefined;
    const isViolatedBatch =
      rules.has("record of violated batches") && (await contract.isBatchViolated(promise.id));
    return { ...timesOf(promise.batch), reduced: state.reduced, isViolatedBatch };
  }
  const { id, terms } = promise;
  const item = await readItemState(contract, { id, terms });
  const flags = { reduced: item.reduced, isViolatedBatch: false };
  if (item.state === "active") return { ...timesOf(item), ...flags };
  if (item.state !== "offered") return undefined;
  // Nothing can be claimed for an offer, so it ends at its expiry.
  return { quietAt: terms.expiry, closesAt: terms.expiry, endsAt: terms.expiry, ...flags };
}

/**
 * Undefined unless it is open. An item that left a violated batch cannot be reduced. No view says
 * so, so the contract is asked whether it would reduce the item.
 */
export async function readReleasable(
  contract: Contract,
  promise: OpenPromise,
  circumstances: Circumstances,
): Promise<Releasable | undefined> {
  const { rules } = circumstances;
  const open = await readStored(contract, rules, promise);
  if (!open || "batch" in promise || !rules.has("record of violated batches")) return open;
  if (stepAt(open, circumstances) !== "reduced") return open;
  try {
    await contract.release.staticCall([promise.terms], { from: promise.terms.provider });
    return open;
  } catch (error) {
    if (!isRevert(error, "NotReleasable")) throw error;
    // The node's last block can also be from before the item was quiet.
    const { releasableAt } = (error as ForgetbondError).details;
    return { ...open, isViolatedBatch: releasableAt === open.endsAt };
  }
}

type Times = Pick<Releasable, "quietAt" | "closesAt" | "endsAt">;

/** Mirrors `_releasableAt` in the contract. */
export function stepAt(open: Releasable, { rules, books, now }: Circumstances): Step | undefined {
  if (now >= open.endsAt) return "released";
  const isQuiet = now >= open.quietAt && now < open.closesAt;
  return isQuiet && isReducible(open, rules, books) ? "reduced" : undefined;
}

/** As `stepAt`, but without a reduction that would revert if it were mined a little later. */
export function safeStepAt(open: Releasable, circumstances: Circumstances): Step | undefined {
  const step = stepAt(open, circumstances);
  const later = { ...circumstances, now: circumstances.now + MINING_MARGIN };
  return stepAt(open, later) === undefined ? undefined : step;
}

/** When to look again at a promise that allows no step now. */
export function nextStepAt(open: Releasable, { rules, books, now }: Circumstances): number {
  if (open.reduced) return open.endsAt;
  if (now < open.quietAt) return open.quietAt < open.closesAt ? open.quietAt : open.endsAt;
  const waitsForRepayment =
    !isReducible(open, rules, books) && isReducible(open, rules, { ...books, debt: 0n });
  const retryAt = now + PAUSE_IN_DEBT;
  return waitsForRepayment && retryAt < open.closesAt ? retryAt : open.endsAt;
}

function isReducible(
  { reduced, isViolatedBatch }: Releasable,
  rules: Rules,
  { ratio, debt }: Circumstances["books"],
): boolean {
  return !reduced && rules.mayReduce({ ratio, debt, isViolatedBatch });
}
