/** Waits for any version of a transaction to be mined. `wait()` in ethers can miss a replacement. */
import { setTimeout as sleep } from "node:timers/promises";
import type { TransactionReceipt } from "ethers";
import { ForgetbondError } from "../../../base/errors";
import { monotonicNow } from "../../../base/monotonic-time";
import { type Account, type Version, countOf } from "./versions";

/** A transaction on its way. */
export interface Flight {
  first: Version;
  /** Its versions, some of which another process may have made. */
  versions(): Promise<Version[]>;
  /** Broadcasts again or reprices whatever holds it up. */
  nudge(): Promise<void>;
}

export const NONCE_ATTEMPTS = 5;
/** Nodes behind one address can disagree for a moment, so one look proves no replacement. */
const LOOKS_BEFORE_REPLACED = 10;
const NUDGES_BEFORE_STUCK = 5;

export function nudgeInterval({ stuckAfterMs }: Account): number {
  return stuckAfterMs / NUDGES_BEFORE_STUCK;
}

export async function waitForReceipt(
  account: Account,
  flight: Flight,
  timeoutMs: number,
  signal?: AbortSignal,
): Promise<TransactionReceipt> {
  const { rpc, pollMs } = account.node;
  const deadline = monotonicNow() + timeoutMs;
  const hashes = new Set([flight.first.hash]);
  const newest = (): string => [...hashes].at(-1) ?? flight.first.hash;
  let nudgeAt = monotonicNow() + nudgeInterval(account);

  async function look(): Promise<TransactionReceipt | "waiting" | "replaced"> {
    for (const { hash } of await flight.versions()) hashes.add(hash);
    for (const hash of [...hashes].reverse()) {
      const receipt = await rpc.getTransactionReceipt(hash);
      if (receipt) return receipt;
    }
    if ((await countOf(account, "latest")) <= flight.first.nonce) return "waiting";
    // A node may know that a transaction is mined before it can give the receipt.
    for (const hash of hashes) if ((await rpc.getTransaction(hash))?.blockHash) return "waiting";
    return "replaced";
  }

  for (let timesReplaced = 0; ; await sleep(pollMs, null, { signal })) {
    // A node that is away for a moment does not undo the transaction, so keep asking.
    const state = await look().catch(() => "unknown" as const);
    if (typeof state !== "string") return state;
    if (state === "replaced" && ++timesReplaced === LOOKS_BEFORE_REPLACED) {
      throw new ForgetbondError(
        "TRANSACTION_FAILED",
        `Transaction ${newest()} was replaced by another from the same key; check the status before you try again.`,
      );
    }
    if (monotonicNow() > deadline || rpc.destroyed) {
      throw undecided(newest(), "has not been mined yet");
    }
    signal?.throwIfAborted();
    if (state === "waiting" && monotonicNow() >= nudgeAt) {
      await flight.nudge().catch(() => {});
      nudgeAt = monotonicNow() + nudgeInterval(account);
    }
  }
}

export function undecided(hash: string, what: string): ForgetbondError {
  return new ForgetbondError(
    "TIMEOUT",
    `Transaction ${hash} ${what} and may still go through; check the status before you try again.`,
  );
}
