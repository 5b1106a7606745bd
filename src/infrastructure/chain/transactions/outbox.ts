/** The courier of daemons: every transaction is stored before it leaves, and kept until final. */
import { monotonicNow } from "../../../base/monotonic-time";
import { NodeRefusal } from "../rpc/replies";
import type { Booking, Courier } from "./broadcaster";
import { raise, readMarket } from "./fees";
import { type Flight, NONCE_ATTEMPTS, nudgeInterval } from "./pending-transaction";
import { unblock } from "./stuck-transactions";
import {
  type Account,
  type Draft,
  type Intent,
  type Ledger,
  type Version,
  broadcastFirst,
  carries,
  countOf,
  draftOf,
  isPricedOut,
  latestOfEach,
  offer,
  sign,
} from "./versions";

/** The stored transactions of one key on one chain, which several processes may share. */
export interface Outbox extends Ledger {
  /** Runs `work` while no other process does. It cannot be nested. */
  exclusive<Result>(work: () => Promise<Result>): Promise<Result>;
  /** The versions of one nonce or of all, by nonce and then oldest first. */
  list(nonce?: number): Promise<Version[]>;
  removeBelow(nonce: number): Promise<void>;
}

export function createOutboxCourier(account: Account, outbox: Outbox): Courier {
  const { node } = account;
  let nudgeAt = 0;
  /** The lowest count of mined transactions that any look has shown since this block. */
  let watched: { since: number; count: number } | undefined;

  /** For each nonce, the last version that makes this call. It may be mined even if replaced. */
  function matching(stored: Version[], intent: Intent): Version[] {
    return latestOfEach(stored.filter((version) => carries(version, intent)));
  }

  async function book(intent: Intent): Promise<Booking> {
    const stored = await outbox.list();
    const earlier = matching(stored, intent);
    const mined = earlier.length > 0 ? await countOf(account, "latest") : 0;
    for (const version of earlier.filter(({ nonce }) => nonce >= mined)) {
      const latest = stored.findLast(({ nonce }) => nonce === version.nonce) ?? version;
      // The count may come from a node that lags.
      if (await node.rpc.getTransactionReceipt(latest.hash)) continue;
      const flight = flightOf(version, intent);
      if (!isPricedOut(account, latest, await readMarket(node))) return { joined: flight };
      return {
        pricedOut: flight,
        async launch(draft, signal) {
          await outbox.exclusive(() => renew(draft, latest, signal));
          return flight;
        },
      };
    }
    const settled = new Set(earlier.map(({ nonce }) => nonce));
    return {
      launch: (draft, signal) => outbox.exclusive(() => place(draft, settled, signal)),
    };
  }

  /**
   * Replaces a version that is priced out, under the draft's limit. Whatever the node says, the call
   * takes no other nonce, since any of its earlier versions may still be mined.
   */
  async function renew(draft: Draft, old: Version, signal?: AbortSignal): Promise<void> {
    const latest = (await outbox.list(old.nonce)).at(-1);
    // Another worker may have done so while this one simulated.
    if (!latest || latest.priceLimit > old.priceLimit) return;
    const fees = raise(draftOf(latest).fees, draft.fees, draft.priceLimit);
    if (!fees) return;
    const version = await sign(account, { ...draft, fees }, latest.nonce, latest);
    signal?.throwIfAborted();
    await offer(account, outbox, version, draft);
  }

  /** The lock is held through the broadcast, so that a refused nonce is still the last one. */
  async function place(draft: Draft, settled: Set<number>, signal?: AbortSignal): Promise<Flight> {
    signal?.throwIfAborted();
    const stored = await outbox.list();
    // Another worker may have sent it while this one simulated, and it may even be mined by now.
    const twin = matching(stored, draft).find(({ nonce }) => !settled.has(nonce));
    if (twin) return flightOf(twin, draft);

    let lowest = (stored.at(-1)?.nonce ?? -1) + 1;
    for (let attempt = 1; ; attempt++) {
      const pending = await countOf(account, "pending");
      if (attempt === 1 && pending < lowest) await unblock(account, outbox, stored);
      const version = await sign(account, draft, Math.max(pending, lowest));
      signal?.throwIfAborted();
      await outbox.add(version, draft);
      const outcome = await broadcastFirst(account, version);
      // One that may be lost, or is early for a node that keeps no queue, is broadcast again later.
      if (!(outcome instanceof NodeRefusal) || outcome.reason === "nonce ahead") {
        return flightOf(version, draft);
      }
      await outbox.remove(version);
      if (outcome.reason !== "nonce taken" || attempt === NONCE_ATTEMPTS) throw outcome;
      lowest = version.nonce + 1;
    }
  }

  function flightOf(first: Version, intent: Intent): Flight {
    return {
      first,
      versions: async () =>
        (await outbox.list(first.nonce)).filter((version) => carries(version, intent)),
      async nudge() {
        // One pass serves every transaction that this process waits for.
        if (monotonicNow() < nudgeAt) return;
        nudgeAt = Infinity;
        await unblockAll().finally(() => (nudgeAt = monotonicNow() + nudgeInterval(account)));
      },
    };
  }

  function unblockAll(): Promise<void> {
    return outbox.exclusive(async () => unblock(account, outbox, await outbox.list()));
  }

  async function rebroadcast(): Promise<void> {
    // Under the lock, the outbox stores what it could not before. SQLite's lock also gets its files
    // this way while the disk has room.
    const last = (await outbox.exclusive(() => outbox.list())).at(-1);
    if (!last) return;
    const mined = await countOf(account, "latest");
    if (last.nonce >= mined) await unblockAll();
    const final = Math.min(mined, await finalCount(mined));
    // What is final does no harm where it is, and goes with the next call that can write.
    await outbox.removeBelow(final).catch(() => {});
  }

  /** How many of the account's transactions are final. */
  async function finalCount(mined: number): Promise<number> {
    const head = (await node.block("latest")).number;
    if (head < node.finality) return 0;
    try {
      return await countOf(account, head - node.finality);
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

  return { book, rebroadcast };
}
