import { type ForgetbondError, refused } from "../../base/errors";
import { plural } from "../../base/text";
import { type ItemStatus, itemStatus, readCheckOf } from "../../core/item/status";
import type { Session } from "../../core/session/session";
import { collectedIn } from "../../infrastructure/chain/events";
import { isRevert } from "../../infrastructure/chain/reverts";
import { parseAddress } from "../../protocol/addresses";
import { formatAmount, formatRounded } from "../../protocol/amounts";
import { shortId } from "../../protocol/ids";
import type { ItemRecord } from "../../protocol/request";
import { collectDebt } from "./collect/debt";
import { freeEnded } from "./collect/free";
import { type Turn, describeDebt, readTurn } from "./collect/turn";

export interface Claim extends ItemStatus {
  /** Wei that left the contract: repaid debts, refunded escrow and credit. */
  collected: bigint;
  /** While the owner is still owed something: the wei of others' debts that must be paid before it. */
  ahead?: bigint;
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
  const creditors = [...new Set([owner, me])];
  await freeForDebts(session, provider, creditors);
  for (const creditor of creditors) {
    const repaid = await collectDebt(
      session,
      provider,
      await readTurn(session, provider, creditor),
    );
    if (repaid !== undefined) amounts.push(repaid);
    else if (creditor !== me && (await contract.creditOf(creditor)) > 0n) {
      const call = contract.claimPending.populateTransaction(provider, creditor);
      amounts.push(collectedIn(await sender.send(call, { action: `Collect for ${creditor}` })));
    }
  }

  const credit = await contract.creditOf(me);
  if (credit > 0n) {
    const call = contract.withdrawCredit.populateTransaction(recipient ?? me);
    const action = `Collect ${formatAmount(credit)} at ${recipient ?? me}`;
    amounts.push(collectedIn(await sender.send(call, { action })));
  }

  const status = await itemStatus(session, record);
  const turn = await readTurn(session, provider, owner);
  if (amounts.length === 0) {
    throw turn.debt > 0n ? notPayable(status, turn) : nothingToCollect(status);
  }
  const collected = amounts.reduce((sum, amount) => sum + amount);
  if (turn.ahead > 0n) session.notify(`The provider still owes ${describeDebt(turn)}.`);
  return { ...status, collected, ...(turn.debt > 0n && { ahead: turn.ahead }) };
}

async function freeForDebts(
  session: Session,
  provider: string,
  creditors: string[],
): Promise<void> {
  const turns = await Promise.all(creditors.map((it) => readTurn(session, provider, it)));
  const { released, position } = await freeEnded(session, provider, turns);
  if (released > 0) {
    session.notify(
      `Released ${plural(released, "ended promise")} of the provider, to pay its debts.`,
    );
  }
  if (position) {
    session.notify(
      "Only the provider's newer promises were searched for ended ones. A watcher goes through all.",
    );
  }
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

function notPayable({ id }: ItemStatus, turn: Turn): ForgetbondError {
  const { debt, ahead, surplus, books } = turn;
  const owes = `The provider owes ${describeDebt(turn)}`;
  const details = { item: id, debt, ahead, surplus };
  if (surplus > ahead) {
    return refused(
      "debt-not-worth-gas",
      `${owes}, but the gas would now cost more than can be collected; try again later.`,
      details,
    );
  }
  const lack =
    books.reserve === 0n
      ? "is empty"
      : `has ${formatRounded(surplus, "down")} that is not set aside for open promises`;
  return refused(
    "debtor-reserve-empty",
    `${owes}, but its reserve ${lack}; try again once it has deposited.`,
    details,
  );
}

function nothingToCollect({ id, state }: ItemStatus): ForgetbondError {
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
