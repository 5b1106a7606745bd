/** Waits for any version of a transaction to be mined. `wait()` in ethers can miss a replacement. */
import { setTimeout as sleep } from "node:timers/promises";
import type { TransactionReceipt } from "ethers";
import { ForgetbondError } from "../../../base/errors";
import { monotonicNow } from "../../../base/monotonic-time";
import { type Account, type Version, transactionCount } from "./versions";

/** A transaction that has been broadcast, and is not known to be mined. */
export interface PendingTransaction {
  first: Version;
  /** Its versions, some of which another process may have made. */
  versions(): Promise<Version[]>;
  /** Broadcasts again or reprices whatever holds it up. */
  rebroadcast(): Promise<void>;
}

export const NONCE_ATTEMPTS = 5;
/** Nodes behind one address can disagree for a moment, so one poll proves no replacement. */
const POLLS_BEFORE_REPLACED = 10;
const REBROADCASTS_BEFORE_STUCK = 5;

export function rebroadcastInterval({ stuckAfterMs }: Account): number {
  return stuckAfterMs / REBROADCASTS_BEFORE_STUCK;
}

export async function waitForReceipt(
  account: Account,
  transaction: PendingTransaction,
  timeoutMs: number,
  signal?: AbortSignal,
): Promise<TransactionReceipt> {
  const { rpc, pollMs } = account.node;
  const deadline = monotonicNow() + timeoutMs;
  const hashes = new Set([transaction.first.hash]);
  const newest = (): string => [...hashes].at(-1) ?? transaction.first.hash;
  let rebroadcastAt = monotonicNow() + rebroadcastInterval(account);

  async function poll(): Promise<TransactionReceipt | "waiting" | "replaced"> {
    for (const { hash } of await transaction.versions()) hashes.add(hash);
    for (const hash of [...hashes].reverse()) {
      const receipt = await rpc.getTransactionReceipt(hash);
      if (receipt) return receipt;
    }
    if ((await transactionCount(account, "latest")) <= transaction.first.nonce) return "waiting";
    // A node may know that a transaction is mined before it can give the receipt.
    for (const hash of hashes) if ((await rpc.getTransaction(hash))?.blockHash) return "waiting";
    return "replaced";
  }

  let timesReplaced = 0;
  for (;;) {
    // A node that is away for a moment does not undo the transaction, so keep asking.
    const state = await poll().catch(() => "unknown" as const);
    if (typeof state !== "string") return state;
    if (state === "replaced") timesReplaced++;
    if (timesReplaced === POLLS_BEFORE_REPLACED) throw replaced(newest());
    if (monotonicNow() > deadline || rpc.destroyed) throw notMined(newest());
    signal?.throwIfAborted();
    if (state === "waiting" && monotonicNow() >= rebroadcastAt) {
      await transaction.rebroadcast().catch(() => {});
      rebroadcastAt = monotonicNow() + rebroadcastInterval(account);
    }
    await sleep(pollMs, null, { signal });
  }
}

export function broadcastUnconfirmed(hash: string): ForgetbondError {
  return new ForgetbondError(
    "TIMEOUT",
    `Transaction ${hash} may or may not have reached the node and may still go through; check the status before you try again.`,
    { reason: "broadcast-unconfirmed", details: { transaction: hash } },
  );
}

function notMined(hash: string): ForgetbondError {
  return new ForgetbondError(
    "TIMEOUT",
    `Transaction ${hash} has not been mined yet and may still go through; check the status before you try again.`,
    { reason: "transaction-not-mined", details: { transaction: hash } },
  );
}

function replaced(hash: string): ForgetbondError {
  return new ForgetbondError(
    "TRANSACTION_FAILED",
    `Transaction ${hash} was replaced by another from the same key; check the status before you try again.`,
    { reason: "transaction-replaced", details: { transaction: hash } },
  );
}
