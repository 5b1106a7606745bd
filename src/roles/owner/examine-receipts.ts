/** Does what `importItem` does before it saves, for receipts that share their reads of the chain. */
import { entryOf } from "../../base/lists";
import {
  type CommitteeStatus,
  committeeStatus,
  warningNotes,
} from "../../core/committee/committees";
import { conditionOf } from "../../core/condition/known";
import { createBackingReader } from "../../core/item/backing";
import { statusInBatch } from "../../core/item/describe-status";
import { warnOfShortfall } from "../../core/item/guarantee";
import { createBatchReader, createSnapshotReader } from "../../core/item/snapshot-reader";
import { type ItemStatus, itemStatus } from "../../core/item/status";
import { type Session, holdingNotes, requireDeployment } from "../../core/session/session";
import { readRules, requireFeature } from "../../infrastructure/chain/rules";
import { isRevert } from "../../infrastructure/chain/reverts";
import type { Receipt } from "../../protocol/batch";
import type { Keccak } from "../../protocol/crypto/keccak";
import { createReceiptCheck } from "../../protocol/receipt-check";
import type { ItemRecord } from "../../protocol/request";
import { hasCondition } from "../../protocol/terms";
import { requireValid, reviewNewItem } from "./import";

export type PromisedItem = ItemRecord & { receipt: Receipt };

export interface Examined {
  record: PromisedItem;
  status: ItemStatus;
  warnings: string[];
  /** For a new item. Many items share them, and they are told once. */
  committeeWarnings: string[];
}

/** Throws if the receipt is bad. */
export type Examine = (record: PromisedItem, isNew: boolean) => Promise<Examined>;

/** It keeps the time, the batches and the committees that it reads, so it is for one group of receipts. */
export async function createExaminer(session: Session, keccak: Keccak): Promise<Examine> {
  const now = await session.node.now();
  const rules = await readRules(session.contract);
  const isMirrored = rules.isKnown && rules.has("batches");
  const batchOf = createBatchReader(session);
  const snapshotOf = createSnapshotReader(session, now, batchOf);
  const backingOf = createBackingReader(session, batchOf);
  const check = createReceiptCheck(keccak);
  const committees = new Map<string, Promise<CommitteeStatus>>();

  function committeeOf({ terms }: ItemRecord): Promise<CommitteeStatus> {
    return entryOf(committees, terms.committee, () => committeeStatus(session, terms.committee));
  }

  async function isPlainlyValid(record: PromisedItem): Promise<boolean> {
    // The contract asks an item's condition too, and that can fail.
    if (!isMirrored || hasCondition(record.terms)) return false;
    const { state } = await batchOf(record.receipt.batch);
    const committee = await committeeOf(record).catch((error: unknown) => {
      if (!isRevert(error, "UnknownCommittee")) throw error;
      return undefined;
    });
    return committee !== undefined && check(record, { committedAt: state?.committedAt, committee });
  }

  /** The contract has the last word on any that is not plainly valid, and says what is wrong. */
  async function statusOf(record: PromisedItem): Promise<ItemStatus> {
    if (!(await isPlainlyValid(record))) {
      if (!isMirrored) await requireFeature(session.contract, "receipts or signatures");
      await requireValid(session, record.terms, record.receipt);
      return itemStatus(session, record);
    }
    const { id: batch } = await batchOf(record.receipt.batch);
    const snapshot = await snapshotOf(record);
    const backing = await backingOf(record, snapshot);
    return statusInBatch(record, snapshot, { batch, backing }) ?? itemStatus(session, record);
  }

  return async (record, isNew) => {
    requireDeployment(session, record);
    await conditionOf(session, record);
    const status = await statusOf(record);
    const { session: quiet, notes: warnings } = holdingNotes(session);
    const committee = isNew ? await committeeOf(record) : undefined;
    if (committee) await reviewNewItem(quiet, { record, status, committee });
    warnOfShortfall(quiet, status);
    return { record, status, warnings, committeeWarnings: warningNotes(committee ?? {}) };
  };
}
