import { decodeItemProposed, proposalsTo } from "../chain/events";
import { logsBackwards } from "../chain/logs";
import { type ItemState, readCommittee, readItem } from "../chain/reads";
import { FULL_RATIO } from "../protocol/amounts";
import { allFees } from "../protocol/committee";
import type { ItemRecord } from "../protocol/request";
import { type Terms, closesAt, quietAt } from "../protocol/terms";
import { plural } from "../protocol/text";
import type { Session } from "../session/session";
import { expiredItems } from "../store/items";
import { type ProviderStatus, providerStatus } from "./reserve";

export interface Release extends ProviderStatus {
  /** Items that ended, and no longer count at all. */
  released: string[];
  /** Items that now count at a quarter of their weight. */
  reduced: string[];
}

type Step = "released" | "reduced";

/** Keeps a transaction far below the limits on gas and on size. */
const ITEMS_AT_ONCE = 100;

/** Frees all the exposure that can be freed now, or that of the `chosen` items. */
export async function release(
  session: Session,
  { chosen, scan }: { chosen?: ItemRecord[]; scan?: boolean },
): Promise<Release> {
  const { provider, ratio, exposure } = await providerStatus(session);
  const sender = await session.sender();
  const now = await session.node.now();
  const done: Record<Step, string[]> = { released: [], reduced: [] };
  const ready = new Map<string, Terms>();

  const known = scan
    ? openItemsOnChain(session, provider, exposure)
    : expiredItems(session.db, session.deployment, now);

  for await (const { id, terms } of chosen ?? known) {
    if (ready.has(id) || (!chosen && terms.provider !== provider)) continue;
    const step = stepFor(terms, await readItem(session.contract, id), ratio, now);
    // A chosen item goes to the contract even if it is not ready, and the contract says why not.
    if (step || chosen) ready.set(id, terms);
    if (step) done[step].push(id);
  }

  const all = [...ready.values()];
  for (let start = 0; start < all.length; start += ITEMS_AT_ONCE) {
    const some = all.slice(start, start + ITEMS_AT_ONCE);
    await sender.send(session.contract.release.populateTransaction(some), {
      action: `Release the exposure of ${plural(some.length, "item")}`,
    });
  }
  return { ...(await providerStatus(session)), ...done };
}

/** Reads the logs backwards, and stops once the items found add up to the whole exposure. */
async function* openItemsOnChain(
  { node, contract, deployment }: Session,
  provider: string,
  exposure: bigint,
): AsyncGenerator<{ id: string; terms: Terms }> {
  let unexplained = exposure;
  if (unexplained === 0n) return;
  for await (const log of logsBackwards(node, {
    address: deployment.contract,
    topics: proposalsTo(provider),
  })) {
    const { id, terms } = decodeItemProposed(log);
    const { state, payouts } = await readItem(contract, id);
    if (state !== "offered" && state !== "active") continue;
    yield { id, terms };
    const payout = terms.penalty + allFees(await readCommittee(contract, terms.committee));
    unexplained -= payout * BigInt(terms.maxPayouts - payouts);
    if (unexplained <= 0n) return;
  }
}

/** Mirrors `_release` in the contract. */
function stepFor(terms: Terms, item: ItemState, ratio: number, now: number): Step | undefined {
  if (item.state === "offered") return now >= terms.expiry ? "released" : undefined;
  if (item.state !== "active") return undefined;
  if (now >= closesAt(terms)) return "released";
  return !item.reduced && ratio < FULL_RATIO && now >= quietAt(terms, item) ? "reduced" : undefined;
}
