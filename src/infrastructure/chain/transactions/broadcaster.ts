/** Gives transactions their nonces and puts them on their way, keeping nothing on disk. */
import { Mutex } from "async-mutex";
import { type Flight, NONCE_ATTEMPTS, undecided } from "./pending-transaction";
import {
  type Account,
  type Draft,
  type Intent,
  type Ledger,
  type Version,
  broadcastFirst,
  countOf,
  revive,
  sign,
} from "./versions";

/** Either the same call, which is on its way already, or the means to send it. */
export type Booking = { joined: Flight } | Launcher;

export interface Launcher {
  launch(draft: Draft, signal?: AbortSignal): Promise<Flight>;
  /** The same call, if it is on its way but priced out. `launch` then keeps its nonce. */
  pricedOut?: Flight;
}

export interface Courier {
  book(intent: Intent): Promise<Booking>;
  rebroadcast(): Promise<void>;
}

export function createCourier(account: Account): Courier {
  // One broadcast at a time, so that two sends from this process never take the same nonce.
  const turn = new Mutex();

  async function place(draft: Draft, signal?: AbortSignal): Promise<Flight> {
    for (let attempt = 1; ; attempt++) {
      const version = await sign(account, draft, await countOf(account, "pending"));
      signal?.throwIfAborted();
      const outcome = await broadcastFirst(account, version);
      if (outcome === "taken") return flightOf(version);
      if (outcome === "unsure") {
        throw undecided(version.hash, "may or may not have reached the node");
      }
      if (outcome.reason !== "nonce taken" || attempt === NONCE_ATTEMPTS) throw outcome;
    }
  }

  function flightOf(first: Version): Flight {
    const versions = new Set([first]);
    const ledger: Ledger = {
      add: (version) => Promise.resolve(void versions.add(version)),
      remove: (version) => Promise.resolve(void versions.delete(version)),
    };
    return {
      first,
      versions: () => Promise.resolve([...versions]),
      async nudge() {
        const mined = await countOf(account, "latest");
        if (mined > first.nonce) return;
        const pending = await countOf(account, "pending");
        await revive(account, ledger, [...versions].at(-1) ?? first, { mined, pending });
      },
    };
  }

  const launch = (draft: Draft, signal?: AbortSignal): Promise<Flight> =>
    turn.runExclusive(() => place(draft, signal));
  return { book: () => Promise.resolve({ launch }), rebroadcast: () => Promise.resolve() };
}
