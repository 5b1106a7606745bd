/** Mirrors `_verifyReceipt` in the contract, for many receipts. */
import { ZeroAddress, ZeroHash } from "ethers";
import type { Receipt } from "./batch";
import { type Committee, payoutCost } from "./committee";
import type { Keccak } from "./crypto/keccak";
import { type Terms, hasCondition, scheduleOf } from "./terms";
import { createRootFinder } from "./tree";

/** What only the chain can say of a receipt. */
export interface ChainFacts {
  /** When its batch was mined, if it was. */
  committedAt: number | undefined;
  /** The one that its terms name. */
  committee: Committee;
}

/** The id must be that of the terms. */
export type ReceiptCheck = (
  item: { id: string; terms: Terms; receipt: Receipt },
  facts: ChainFacts,
) => boolean;

/** Returns a function that says whether the contract would take a receipt. */
export function createReceiptCheck(keccak: Keccak): ReceiptCheck {
  const rootOf = createRootFinder(keccak);
  return ({ id, terms, receipt: { batch, proof } }, { committedAt, committee }) => {
    if (committedAt === undefined || terms.expiry <= committedAt || !isValid(terms)) return false;
    const payout = payoutCost(terms.penalty, committee);
    const root = rootOf(id, payout * BigInt(terms.maxPayouts), proof);
    const { quietAt, closesAt } = scheduleOf(terms);
    const isProven =
      root?.digest === batch.root && root.count === batch.count && root.exposure === batch.exposure;
    const isCovered =
      terms.provider === batch.provider &&
      payout <= batch.largestPayout &&
      quietAt <= batch.quietAt &&
      closesAt <= batch.closesAt;
    return isProven && isCovered;
  };
}

/** Mirrors `TermsLib.validate`. */
function isValid(terms: Terms): boolean {
  return (
    terms.owner !== ZeroAddress &&
    terms.provider !== ZeroAddress &&
    terms.subject !== ZeroHash &&
    terms.claimWindow > 0 &&
    terms.penalty > 0n &&
    terms.maxPayouts > 0 &&
    (terms.maxPayouts === 1 || terms.repeatInterval > 0) &&
    (terms.conditionData === ZeroHash || hasCondition(terms))
  );
}
