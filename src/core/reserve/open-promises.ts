/** Finding a provider's open items and batches: in its home, or in the chain's logs. */
import {
  decodePromise,
  decodeRedemption,
  promisesOf,
  redemptionsFrom,
} from "../../infrastructure/chain/events";
import { logsBackwards } from "../../infrastructure/chain/logs/block-range";
import { readBatch, readCommittee, readItem } from "../../infrastructure/chain/reads";
import {
  type StoredBatch,
  finishBatch,
  unfinishedBatches,
} from "../../infrastructure/database/tables/batches";
import {
  findItems,
  itemsThatLeft,
  releaseCandidates,
  saveItem,
} from "../../infrastructure/database/tables/items";
import type { Batch } from "../../protocol/batch";
import { payoutCost } from "../../protocol/committee";
import type { Terms } from "../../protocol/terms";
import type { Session } from "../session/session";

export type OpenPromise = { id: string; terms: Terms } | { id: string; batch: Batch };

/** What this home holds that may be ready for release, with the items that have left its batches. */
export async function* promisesInHome(session: Session, now: number): AsyncGenerator<OpenPromise> {
  const { db, contract, deployment } = session;
  for (const stored of await unfinishedBatches(db, deployment)) {
    const state = await readBatch(contract, stored.id);
    const isTraced = !state || (await traceRedeemed(session, stored, state.remaining));
    if (state && !state.released) yield stored;
    else if (isTraced && now >= stored.batch.closesAt) await finishBatch(db, stored.number);
  }
  yield* releaseCandidates(db, deployment, now);
}

/** Reads the logs backwards, and stops once the promises found add up to the whole exposure. */
export async function* promisesOnChain(
  session: Session,
  provider: string,
  exposure: bigint,
): AsyncGenerator<OpenPromise> {
  const { node, deployment } = session;
  const seen = new Set<string>();
  let unexplained = exposure;
  if (unexplained === 0n) return;
  for await (const log of logsBackwards(node, {
    address: deployment.contract,
    topics: promisesOf(provider),
  })) {
    const promise = decodePromise(log);
    // An offer that was withdrawn is announced again when its receipt is used.
    if (seen.has(promise.id)) continue;
    seen.add(promise.id);
    const open = await openExposure(session, promise);
    if (open === undefined) continue;
    yield promise;
    unexplained -= open;
    if (unexplained <= 0n) return;
  }
}

async function openExposure(session: Session, promise: OpenPromise): Promise<bigint | undefined> {
  if ("batch" in promise) {
    const state = await readBatch(session.contract, promise.id);
    return state?.released === false ? state.remaining : undefined;
  }
  const { state, payouts } = await readItem(session.contract, promise.id);
  const isOpen = state === "offered" || state === "active";
  return isOpen ? exposureOf(session, promise.terms, payouts) : undefined;
}

/** Saves the items that have left the batch by themselves, until they add up. Returns whether they do. */
export async function traceRedeemed(
  session: Session,
  stored: StoredBatch,
  remaining: bigint,
): Promise<boolean> {
  const { db, node, deployment } = session;
  let unexplained = stored.batch.exposure - remaining;
  if (unexplained === 0n) return true;
  const known = new Set<string>();
  for (const { id, terms } of await itemsThatLeft(db, stored.number)) {
    known.add(id);
    unexplained -= await exposureOf(session, terms, 0);
  }
  if (unexplained <= 0n) return true;

  const filter = { address: deployment.contract, topics: redemptionsFrom(stored.id) };
  for await (const log of logsBackwards(node, filter)) {
    const [item] = await findItems(db, decodeRedemption(log));
    if (!item || known.has(item.id)) continue;
    await saveItem(db, item, { batch: stored.number, hasLeft: true });
    unexplained -= await exposureOf(session, item.terms, 0);
    if (unexplained <= 0n) return true;
  }
  return false;
}

async function exposureOf({ contract }: Session, terms: Terms, payouts: number): Promise<bigint> {
  const payout = payoutCost(terms.penalty, await readCommittee(contract, terms.committee));
  return payout * BigInt(terms.maxPayouts - payouts);
}
