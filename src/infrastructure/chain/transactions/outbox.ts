/** The daemons' broadcaster: it stores every transaction before sending, and keeps it until final. */
import { monotonicNow } from "../../../base/monotonic-time";
import { NodeRefusal } from "../rpc/replies";
import type { Broadcaster, SendPlan } from "./broadcaster";
import { raise, readMarket } from "./fees";
import {
  NONCE_ATTEMPTS,
  type PendingTransaction,
  rebroadcastInterval,
} from "./pending-transaction";
import { unblock } from "./stuck-transactions";
import {
  type Account,
  type Draft,
  type Intent,
  type Version,
  type VersionStore,
  broadcastFirst,
  draftOf,
  isPricedOut,
  latestOfEach,
  makesCall,
  sign,
  storeAndBroadcast,
  transactionCount,
} from "./versions";

/** The stored transactions of one key on one chain, which several processes may share. */
export interface Outbox extends VersionStore {
  /** Runs `work` while no other process does. It cannot be nested. */
  exclusive<Result>(work: () => Promise<Result>): Promise<Result>;
  /** The versions of one nonce or of all, by nonce and then oldest first. */
  list(nonce?: number): Promise<Version[]>;
  removeBelow(nonce: number): Promise<void>;
}

export function createOutboxBroadcaster(account: Account, outbox: Outbox): Broadcaster {
  const { node } = account;
  let rebroadcastAt = 0;
  /** The lowest count of mined transactions that the node has shown since this block. */
  let watched: { since: number; count: number } | undefined;

  /** For each nonce, the last version that makes this call. It may be mined even if replaced. */
  function matching(stored: Version[], intent: Intent): Version[] {
    return latestOfEach(stored.filter((version) => makesCall(version, intent)));
  }

  async function planSend(intent: Intent): Promise<SendPlan> {
    const stored = await outbox.list();
    const earlier = matching(stored, intent);
    const mined = earlier.length > 0 ? await transactionCount(account, "latest") : 0;
    for (const version of earlier.filter(({ nonce }) => nonce >= mined)) {
      const latest = stored.findLast(({ nonce }) => nonce === version.nonce) ?? version;
      // The count may come from a node that lags.
      if (await node.rpc.getTransactionReceipt(latest.hash)) continue;
      const transaction = track(version, intent);
      if (!isPricedOut(account, latest, await readMarket(node))) return { existing: transaction };
      return {
        pricedOut: transaction,
        async submit(draft, signal) {
          await outbox.exclusive(() => reprice(draft, latest, signal));
          return transaction;
        },
      };
    }
    const settled = new Set(earlier.map(({ nonce }) => nonce));
    return {
      submit: (draft, signal) => outbox.exclusive(() => sendWithNewNonce(draft, settled, signal)),
    };
  }

  /**
   * Replaces a version that is priced out, under the draft's limit. Whatever the node says, the call
   * takes no other nonce, since any of its earlier versions may still be mined.
   */
  async function reprice(draft: Draft, old: Version, signal?: AbortSignal): Promise<void> {
    const latest = (await outbox.list(old.nonce)).at(-1);
    // Another worker may have done so while this one simulated.
    if (!latest || latest.priceLimit > old.priceLimit) return;
    const fees = raise(draftOf(latest).fees, draft.fees, draft.priceLimit);
    if (!fees) return;
    const version = await sign(account, { ...draft, fees }, latest.nonce, latest);
    signal?.throwIfAborted();
    await storeAndBroadcast(account, outbox, version, draft);
  }

  /** The lock is held through the broadcast, so that a refused nonce is still the last one. */
  async function sendWithNewNonce(
    draft: Draft,
    settled: Set<number>,
    signal?: AbortSignal,
  ): Promise<PendingTransaction> {
    signal?.throwIfAborted();
    const stored = await outbox.list();
    // Another worker may have sent it while this one simulated, and it may even be mined by now.
    const duplicate = matching(stored, draft).find(({ nonce }) => !settled.has(nonce));
    if (duplicate) return track(duplicate, draft);

    let lowest = (stored.at(-1)?.nonce ?? -1) + 1;
    for (let attempt = 1; ; attempt++) {
      const pending = await transactionCount(account, "pending");
      if (attempt === 1 && pending < lowest) await unblock(account, outbox, stored);
      const version = await sign(account, draft, Math.max(pending, lowest));
      signal?.throwIfAborted();
      await outbox.add(version, draft);
      const outcome = await broadcastFirst(account, version);
      // One that may be lost, or is early for a node that keeps no queue, is broadcast again later.
      if (!(outcome instanceof NodeRefusal) || outcome.kind === "nonce-ahead") {
        return track(version, draft);
      }
      await outbox.remove(version);
      if (outcome.kind !== "nonce-taken" || attempt === NONCE_ATTEMPTS) throw outcome;
      lowest = version.nonce + 1;
    }
  }

  function track(first: Version, intent: Intent): PendingTransaction {
    return {
      first,
      versions: async () =>
        (await outbox.list(first.nonce)).filter((version) => makesCall(version, intent)),
      async rebroadcast() {
        // One pass serves every transaction that this process waits for.
        if (monotonicNow() < rebroadcastAt) return;
        rebroadcastAt = Infinity;
        try {
          await unblockAll();
        } finally {
          rebroadcastAt = monotonicNow() + rebroadcastInterval(account);
        }
      },
    };
  }

  function unblockAll(): Promise<void> {
    return outbox.exclusive(async () => unblock(account, outbox, await outbox.list()));
  }

  async function rebroadcast(): Promise<void> {
    // Taking the lock makes the outbox store what it could not before. It also creates SQLite's
    // lock files while the disk has room.
    const last = (await outbox.exclusive(() => outbox.list())).at(-1);
    if (!last) return;
    const mined = await transactionCount(account, "latest");
    if (last.nonce >= mined) await unblockAll();
    const final = Math.min(mined, await finalCount(mined));
    // Rows of final transactions do no harm, and the next call that can write removes them.
    await outbox.removeBelow(final).catch(() => {});
  }

  /** How many of the account's transactions are final. */
  async function finalCount(mined: number): Promise<number> {
    const head = (await node.block("latest")).number;
    if (head < node.finality) return 0;
    try {
      return await transactionCount(account, head - node.finality);
    } catch (error) {
      if (!(error instanceof NodeRefusal)) throw error;
    }
    // Most nodes keep the state of 128 blocks only. What has stayed mined for long enough is final.
    const since = watched?.since ?? head;
    const count = Math.min(watched?.count ?? mined, mined);
    const isFinal = head - since >= node.finality;
    watched = isFinal ? undefined : { since, count };
    return isFinal ? count : 0;
  }

  return { planSend, rebroadcast };
}
