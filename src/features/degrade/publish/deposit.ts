/** Hands one key holder its shares, and makes sure that it serves them and has promised to stop. */
import { randomInt } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { ForgetbondError, refused } from "../../../base/errors";
import { groupsOf } from "../../../base/lists";
import { compareText } from "../../../base/text";
import { formatDuration } from "../../../base/time";
import type { Session } from "../../../core/session/session";
import { REMOVED_TOPIC, subjectOfLog } from "../../../infrastructure/chain/events";
import { logsBackwards } from "../../../infrastructure/chain/logs/block-range";
import { readBatch } from "../../../infrastructure/chain/reads";
import { cleanServerMessage } from "../../../infrastructure/http/json-client";
import { type Batch, type Receipt, batchId } from "../../../protocol/batch";
import { type BulkItem, createItemMaker } from "../../../protocol/bulk-hashing";
import type { Keccak } from "../../../protocol/crypto/keccak";
import { scheduleOf } from "../../../protocol/terms";
import { createRootFinder } from "../../../protocol/tree";
import { checkShares, fetchReceipts, nameOf, uploadShares } from "../holder/client";
import { SHARES_AT_ONCE, type Share, itemOfShare } from "../holder/wire";
import type { Holder } from "../publication";
import type { Parties } from "./parties";

export type BondedItem = BulkItem & { receipt: Receipt };

export interface PublishRun extends Parties {
  session: Session;
  keccak: Keccak;
  /** Seconds to wait for the receipts. */
  timeout: number;
}

/** Reading all shares back would double the work. This many catch the loss of 5% in 99 of 100 cases. */
const SAMPLE = 100;

export async function deposit(
  run: PublishRun,
  holder: Holder,
  shares: Share[],
): Promise<BondedItem[]> {
  const { session, owner, bond } = run;
  const { node, deployment } = session;
  const since = (await node.block("latest")).number - node.finality;
  // In this order, a key holder is not told which shares belong to one record.
  shares.sort((a, b) => compareText(a.address, b.address));
  for (const some of groupsOf(shares, SHARES_AT_ONCE)) {
    await uploadShares(session, holder, { bond, shares: some });
  }
  await checkShares(session, holder, sampleOf(shares), (wrapped, share) => {
    if (wrapped?.toString("base64") === share.wrapped) return;
    throw refused("share-not-served", `${nameOf(holder)} does not serve a share as it was given.`, {
      holder: holder.address,
    });
  });

  const makeItem = createItemMaker(deployment, run.keccak);
  const items = shares.map((share) => itemOfShare(makeItem, { owner, holder, bond }, share));
  const bonded = await awaitReceipts(run, holder, items);
  // An item that its provider declined before the batch has a receipt that adds up, and is void.
  const ids = new Set(items.map(({ id }) => id));
  const filter = { address: deployment.contract, topics: [REMOVED_TOPIC] };
  for await (const log of logsBackwards(node, filter, since)) {
    if (ids.has(subjectOfLog(log))) {
      throw refused(
        "share-declined-on-chain",
        `${nameOf(holder)} has declined a share's item on chain.`,
        { holder: holder.address },
      );
    }
  }
  return bonded;
}

/** A random sample, so that the key holder cannot foresee it. */
function sampleOf(shares: Share[]): Share[] {
  const left = [...shares];
  return shares.slice(0, SAMPLE).flatMap(() => left.splice(randomInt(left.length), 1));
}

async function awaitReceipts(
  run: PublishRun,
  holder: Holder,
  items: BulkItem[],
): Promise<BondedItem[]> {
  const { session, timeout } = run;
  const check = createReceiptCheck(run, holder);
  const deadline = performance.now() + 1000 * timeout;
  const bonded: BondedItem[] = [];

  for (let open of groupsOf(items, SHARES_AT_ONCE)) {
    for (;;) {
      const ids = open.map(({ id }) => id);
      const {
        batches,
        refused: [refusal],
      } = await fetchReceipts(session, holder, ids);
      if (refusal) {
        throw refused(
          "key-holder-gives-no-promise",
          `${nameOf(holder)} gives no promise: ${cleanServerMessage(refusal.message)}`,
          { holder: holder.address, item: refusal.item },
        );
      }
      const waiting: BulkItem[] = [];
      for (const item of open) {
        const { batch, proofs } = batches.find((it) => item.id in it.proofs) ?? {};
        const receipt = batch && { batch, proof: proofs?.[item.id] ?? "" };
        if (receipt && (await check(item, receipt))) bonded.push({ ...item, receipt });
        else waiting.push(item);
      }
      open = waiting;
      if (open.length === 0) break;
      if (performance.now() > deadline) {
        const message = `${nameOf(holder)} has put no promise on chain within ${formatDuration(timeout)}.`;
        throw new ForgetbondError("TIMEOUT", message, {
          reason: "key-holder-promise-timed-out",
          details: { holder: holder.address, timeout },
          retryable: true,
        });
      }
      await sleep(session.node.pollMs, null, { signal: session.fetching.signal });
    }
  }
  return bonded;
}

/**
 * Returns a function that refuses a receipt as `_verifyReceipt` in the contract would, with one call
 * for each batch. It returns false while this node does not have the batch.
 */
function createReceiptCheck(
  { session, keccak, exposure }: PublishRun,
  holder: Holder,
): (item: BulkItem, receipt: Receipt) => Promise<boolean> {
  const rootOf = createRootFinder(keccak);
  const states = new WeakMap<Batch, ReturnType<typeof readBatch>>();
  return async ({ id, terms }, { batch, proof }) => {
    const root = rootOf(id, exposure, proof);
    const { quietAt, closesAt } = scheduleOf(terms);
    const isProven =
      root?.digest === batch.root && root.count === batch.count && root.exposure === batch.exposure;
    const isCovered =
      batch.provider === holder.address &&
      exposure <= batch.largestPayout &&
      quietAt <= batch.quietAt &&
      closesAt <= batch.closesAt;
    if (!isProven || !isCovered) {
      throw refused(
        "share-receipt-invalid",
        `${nameOf(holder)} gives a receipt that does not cover the share that it was given.`,
        { holder: holder.address, item: id },
      );
    }
    const reading =
      states.get(batch) ?? readBatch(session.contract, batchId(session.deployment, batch));
    states.set(batch, reading);
    const state = await reading;
    if (!state) return false;
    if (state.committedAt < terms.expiry && !state.released) return true;
    throw refused(
      "share-promised-too-late",
      `${nameOf(holder)} made its promise only after a state had expired.`,
      { holder: holder.address, item: id },
    );
  };
}
