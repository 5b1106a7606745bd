/** Keeps the index and the receipts as fresh as a page needs them. While nobody looks, the node is not asked. */
import { setTimeout as sleep } from "node:timers/promises";
import { causeOf } from "../../core/daemon/log";
import type { Session } from "../../core/session/session";
import { collectLateReceipts } from "../../roles/owner/late-receipts";
import { createIndexer } from "../../tools/history/indexer";
import { type Gaps, gapsIn } from "../../tools/history/providers";
import { type History, checkpointOf } from "../../tools/history/tables";

export interface Freshness extends Gaps {
  /** The last block that is in the index. */
  block?: number;
  /** From 0 to 1, while blocks are still being read. */
  progress?: number;
  /** Why the last reading stopped. */
  failure?: string;
}

export interface Feed {
  /** Reads the new blocks, and waits a moment for that. A long reading goes on in the background. */
  refresh(): Promise<Freshness>;
  /** The same for the receipts that sites have yet to give. */
  collectReceipts(): Promise<void>;
  stop(): Promise<void>;
}

const PATIENCE_MS = 1_500;

export function startFeed(session: Session, history: History, fromBlock?: number): Feed {
  const catchUp = createIndexer(session, history);
  const stopping = new AbortController();
  let reading: { done: Promise<void>; since: number; progress: number } | undefined;
  let failure: string | undefined;
  const fetching = { ...session.fetching, signal: stopping.signal };
  let collecting: Promise<void> | undefined;

  function read(): Promise<void> {
    if (reading) return reading.done;
    const state = { since: Date.now(), progress: 0 };
    const onProgress = (done: number, total: number): void => void (state.progress = done / total);
    const done = catchUp({ fromBlock, onProgress, signal: stopping.signal })
      .then(() => undefined, causeOf)
      .then((cause) => void ([failure, reading] = [cause, undefined]));
    reading = Object.assign(state, { done });
    return done;
  }

  void read();
  return {
    async refresh() {
      const left = (reading?.since ?? Date.now()) + PATIENCE_MS - Date.now();
      // One that began earlier may not see the block that this page is about.
      const fresh = Promise.resolve(reading?.done).then(() =>
        left > 0 && !stopping.signal.aborted ? read() : undefined,
      );
      if (left > 0) await Promise.race([fresh, sleep(left, null, { ref: false })]);
      const block = (await checkpointOf(history))?.block;
      return { block, progress: reading?.progress, failure, ...(await gapsIn(history)) };
    },
    async collectReceipts() {
      // Whatever fails here, the page says of each such item that its receipt has not come.
      collecting ??= collectLateReceipts({ ...session, fetching })
        .catch(() => {})
        .finally(() => (collecting = undefined));
      await Promise.race([collecting, sleep(PATIENCE_MS, null, { ref: false })]);
    },
    async stop() {
      stopping.abort();
      // A node that hangs must not hold up the end.
      await Promise.race([reading?.done, sleep(PATIENCE_MS, null, { ref: false })]);
    },
  };
}
