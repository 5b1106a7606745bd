/** Sending a proof to the contract. */
import type { ContractTransaction } from "ethers";
import { hasCode } from "../../../base/errors";
import { readItemState } from "../../../core/item/state";
import type { Session } from "../../../core/session/session";
import { isRevert } from "../../../infrastructure/chain/reverts";
import { formatAmount } from "../../../protocol/amounts";
import { unpackReceipt } from "../../../protocol/batch";
import { shortId } from "../../../protocol/ids";
import { keeperPart } from "../../../protocol/mandate";
import type { Dossier, Proof } from "./dossier";

/** If the reserve runs dry before it is mined, a debt is recorded for each party and each signer. */
const GAS_FOR_A_DEBT = 80_000n;

/** A contract wallet can take its signature back. `fileProof` then discards the mandate's reports. */
export function isMandateRefused(error: unknown): boolean {
  return isRevert(error, "InvalidSignature");
}

export function proofCall(
  { contract }: Session,
  { record: { terms }, item }: Pick<Dossier, "record" | "item">,
  { reports, mandate }: Proof,
): Promise<ContractTransaction> {
  const receipt = item.receipt && unpackReceipt(item.receipt);
  if (receipt) {
    return mandate
      ? contract.itemFoundInBatchByKeeper.populateTransaction(terms, receipt, reports, mandate)
      : contract.itemFoundInBatch.populateTransaction(terms, receipt, reports);
  }
  return mandate
    ? contract.itemFoundByKeeper.populateTransaction(terms, reports, mandate)
    : contract.itemFound.populateTransaction(terms, reports);
}

/** `maxFee` is the most wei that the gas may cost. Returns false if another proof was paid first. */
export async function fileProof(
  session: Session,
  dossier: Dossier,
  proof: Proof,
  maxFee?: bigint,
): Promise<boolean> {
  const { record, item } = dossier;
  const { id, terms } = record;
  const { reports, mandate } = proof;
  const share = keeperPart(terms.penalty, mandate?.share ?? 0);
  const toKeeper = mandate ? ` and the keeper ${formatAmount(share)}` : "";
  const sender = await session.sender();
  try {
    await sender.send(proofCall(session, dossier, proof), {
      action: `Prove that the content of item ${shortId(id)} is online, which pays its owner ${formatAmount(terms.penalty - share)}${toKeeper}`,
      purpose: `prove ${id} ${item.payouts}`,
      extraGas: GAS_FOR_A_DEBT * BigInt((mandate ? 2 : 1) + reports.length),
      maxFee,
    });
    return true;
  } catch (error) {
    if (mandate && isMandateRefused(error)) await dossier.discard(mandate);
    // Another watcher may have proven it first, which pays the owner just the same.
    const mayBeBeaten = hasCode(error, "REFUSED") || hasCode(error, "TRANSACTION_FAILED");
    if (!mayBeBeaten || (await readItemState(session.contract, record)).payouts <= item.payouts) {
      throw error;
    }
    return false;
  }
}
