import { type ForgetbondError, refused } from "../../base/errors";
import { type ItemStatus, itemStatus, readCheckOf } from "../../core/item/status";
import type { Session } from "../../core/session/session";
import { collectedIn } from "../../infrastructure/chain/events";
import { readBooks } from "../../infrastructure/chain/reads";
import { isRevert } from "../../infrastructure/chain/reverts";
import { parseAddress } from "../../protocol/addresses";
import { formatAmount, formatRounded } from "../../protocol/amounts";
import { shortId } from "../../protocol/ids";
import type { ItemRecord } from "../../protocol/request";

export interface Claim extends ItemStatus {
  /** Wei that left the contract: repaid debts, refunded escrow and credit. */
  collected: bigint;
}

/**
 * Collects all that an item left outstanding: the escrow of a finished check, the provider's debt,
 * and payments that were rejected. Only those last ones can go to `to`.
 */
export async function claim(session: Session, record: ItemRecord, to?: string): Promise<Claim> {
  const { contract } = session;
  const { owner, provider } = record.terms;
  const recipient = to === undefined ? undefined : parseAddress("recipient", to);
  const sender = await session.sender();
  const me = sender.address;
  const amounts: bigint[] = [];

  if ((await readCheckOf(session, record, me))?.closable) {
    amounts.push(await settleEscrow(session, record));
  }

  // Whoever opened a proven check is owed its fees, just as the owner is owed the penalty.
  for (const creditor of new Set([owner, me])) {
    const debt = await contract.debtOf(provider, creditor);
    const canRepay = debt > 0n && (await readBooks(contract, provider)).reserve > 0n;
    const hasCredit = creditor !== me && (await contract.creditOf(creditor)) > 0n;
    if (!canRepay && !hasCredit) continue;
    const call = contract.claimPending.populateTransaction(provider, creditor);
    amounts.push(collectedIn(await sender.send(call, { action: `Collect for ${creditor}` })));
  }

  const credit = await contract.creditOf(me);
  if (credit > 0n) {
    const call = contract.withdrawCredit.populateTransaction(recipient ?? me);
    const action = `Collect ${formatAmount(credit)} at ${recipient ?? me}`;
    amounts.push(collectedIn(await sender.send(call, { action })));
  }

  const status = await itemStatus(session, record);
  if (amounts.length === 0) throw nothingToCollect(status);
  return { ...status, collected: amounts.reduce((sum, amount) => sum + amount) };
}

/** Closes the sender's own finished check, and returns what came back of the escrow. */
export async function settleEscrow(session: Session, { id, terms }: ItemRecord): Promise<bigint> {
  const sender = await session.sender();
  try {
    const call = session.contract.closeCheck.populateTransaction(terms, sender.address);
    const action = `Close the finished check of item ${shortId(id)} and take back the unused escrow`;
    return collectedIn(await sender.send(call, { action }));
  } catch (error) {
    // An oracle may have closed it in the meantime, which does just as well.
    if (!isRevert(error, "CheckNotOpen")) throw error;
    return 0n;
  }
}

function nothingToCollect({ id, debt, state }: ItemStatus): ForgetbondError {
  if (debt > 0n) {
    return refused(
      "debtor-reserve-empty",
      `The provider owes ${formatRounded(debt, "up")}, but its reserve is empty; try again once it has deposited.`,
      { item: id, debt },
    );
  }
  const nothing = `There is nothing to claim for item ${shortId(id)}`;
  if (state === "due") {
    return refused("violation-not-proven", `${nothing}: a violation must be proven first.`, {
      item: id,
      shortId: shortId(id),
    });
  }
  return refused("nothing-to-collect", `${nothing}: it is ${state} and nothing is outstanding.`, {
    item: id,
    state,
  });
}
