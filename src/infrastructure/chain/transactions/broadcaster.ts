/** Gives transactions their nonces and broadcasts them, keeping nothing on disk. */
import { Mutex } from "async-mutex";
import {
  NONCE_ATTEMPTS,
  type PendingTransaction,
  broadcastUnconfirmed,
} from "./pending-transaction";
import {
  type Account,
  type Draft,
  type Intent,
  type Version,
  type VersionStore,
  broadcastFirst,
  repriceOrResend,
  sign,
  transactionCount,
} from "./versions";

/** Either a pending transaction that makes the same call, or the means to send a new one. */
export type SendPlan = { existing: PendingTransaction } | Submitter;

export interface Submitter {
  submit(draft: Draft, signal?: AbortSignal): Promise<PendingTransaction>;
  /** The same call, if it is pending but priced out. `submit` then keeps its nonce. */
  pricedOut?: PendingTransaction;
}

export interface Broadcaster {
  /** Looks for a pending transaction that makes this call. It sends nothing. */
  planSend(intent: Intent): Promise<SendPlan>;
  rebroadcast(): Promise<void>;
}

export function createBroadcaster(account: Account): Broadcaster {
  // One broadcast at a time, so that two sends from this process never take the same nonce.
  const mutex = new Mutex();

  async function sendWithNewNonce(draft: Draft, signal?: AbortSignal): Promise<PendingTransaction> {
    for (let attempt = 1; ; attempt++) {
      const version = await sign(account, draft, await transactionCount(account, "pending"));
      signal?.throwIfAborted();
      const outcome = await broadcastFirst(account, version);
      if (outcome === "accepted") return track(version);
      if (outcome === "unsure") throw broadcastUnconfirmed(version.hash);
      if (outcome.kind !== "nonce-taken" || attempt === NONCE_ATTEMPTS) throw outcome;
    }
  }

  function track(first: Version): PendingTransaction {
    const versions = new Set([first]);
    const store: VersionStore = {
      add(version) {
        versions.add(version);
        return Promise.resolve();
      },
      remove(version) {
        versions.delete(version);
        return Promise.resolve();
      },
    };
    return {
      first,
      versions: () => Promise.resolve([...versions]),
      async rebroadcast() {
        const mined = await transactionCount(account, "latest");
        if (mined > first.nonce) return;
        const pending = await transactionCount(account, "pending");
        await repriceOrResend(account, store, [...versions].at(-1) ?? first, { mined, pending });
      },
    };
  }

  const submit = (draft: Draft, signal?: AbortSignal): Promise<PendingTransaction> =>
    mutex.runExclusive(() => sendWithNewNonce(draft, signal));
  return { planSend: () => Promise.resolve({ submit }), rebroadcast: () => Promise.resolve() };
}
