/** Reads the contract's new events into the index, for as long as a command may take. */
import { once } from "node:events";
import type { Session } from "../src/core/session/session";
import { createIndexer } from "../src/tools/history/indexer";
import type { History } from "../src/tools/history/tables";
import { clearProgress, showProgress } from "./progress";

export interface CatchUpOptions {
  /** Seconds to spend on reading events. */
  timeout: number;
  fromBlock?: number;
}

/** Resolves to whether it reached the latest block. */
export function catchUp(
  session: Session,
  history: History,
  { timeout, fromBlock }: CatchUpOptions,
): Promise<boolean> {
  const signal = AbortSignal.timeout(Math.min(timeout * 1000, 2 ** 31 - 1));
  const onProgress = (done: number, total: number): void => showProgress("Reading", done, total);
  // A request that the node leaves hanging ends with the session.
  return Promise.race([
    createIndexer(session, history)({ fromBlock, signal, onProgress }),
    once(signal, "abort").then(() => false),
  ]).finally(clearProgress);
}
