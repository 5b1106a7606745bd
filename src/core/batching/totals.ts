/** Adds up the items of a batch: its leaves, and what the provider must reserve for them. */
import { refused } from "../../base/errors";
import { MAX_AMOUNT } from "../../protocol/amounts";
import type { Batch } from "../../protocol/batch";
import type { BulkItem } from "../../protocol/bulk-hashing";
import type { ItemRecord } from "../../protocol/request";
import { hasCondition, scheduleOf } from "../../protocol/terms";
import { NODE_LENGTH, writeLeaf } from "../../protocol/tree";

/** An item that has passed the provider's checks. */
export interface Accepted {
  item: BulkItem;
  /** The most that one payout can cost. */
  payout: bigint;
  /** A request with a condition, which is also saved by itself so that it can be watched. */
  watched?: ItemRecord;
}

export interface Gathered {
  totals: Omit<Batch, "provider" | "root">;
  leaves: Buffer[];
  earliestExpiry: number;
  hasConditions: boolean;
  watched: ItemRecord[];
}

/** A batch is put together in memory. The store has 24 bits for a leaf. */
const MAX_ITEMS = 10_000_000;

export function emptyGathered(): Gathered {
  const totals = { count: 0, exposure: 0n, largestPayout: 0n, quietAt: 0, closesAt: 0 };
  return { totals, leaves: [], earliestExpiry: Infinity, hasConditions: false, watched: [] };
}

export function addItems(gathered: Gathered, items: Accepted[]): void {
  const { totals } = gathered;
  const leaves = Buffer.alloc(items.length * NODE_LENGTH);
  for (const [index, { item, payout, watched }] of items.entries()) {
    const { id, terms } = item;
    const exposure = payout * BigInt(terms.maxPayouts);
    totals.exposure += exposure;
    if (totals.exposure > MAX_AMOUNT) {
      throw refused("batch-exposure-too-large", "The amounts are too large for the contract.", {
        max: MAX_AMOUNT,
      });
    }
    totals.count++;
    if (totals.count > MAX_ITEMS) {
      throw refused("batch-too-large", "A batch holds up to ten million items; split it.", {
        max: MAX_ITEMS,
      });
    }
    writeLeaf(leaves, index, id, exposure);

    const { quietAt, closesAt } = scheduleOf(terms);
    if (payout > totals.largestPayout) totals.largestPayout = payout;
    totals.quietAt = Math.max(totals.quietAt, quietAt);
    totals.closesAt = Math.max(totals.closesAt, closesAt);
    gathered.earliestExpiry = Math.min(gathered.earliestExpiry, terms.expiry);
    gathered.hasConditions ||= hasCondition(terms);
    if (watched) gathered.watched.push(watched);
  }
  gathered.leaves.push(leaves);
}
