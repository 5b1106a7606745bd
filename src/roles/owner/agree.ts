import { ForgetbondError, inContext, invalidInput, refused } from "../../base/errors";
import { type When, formatTime } from "../../base/time";
import { requireJudgeable } from "../../core/committee/abilities";
import { requireNotMet } from "../../core/condition/known";
import { writeRequest } from "../../core/item/request-file";
import { signItem } from "../../core/item/signature";
import { readSnapshot } from "../../core/item/snapshot";
import { type ItemStatus, itemStatus } from "../../core/item/status";
import type { Session } from "../../core/session/session";
import { saveCommittee } from "../../infrastructure/database/tables/committees";
import { saveItem } from "../../infrastructure/database/tables/items";
import { unlapsed } from "../../protocol/agreement";
import { formatAmount } from "../../protocol/amounts";
import { deadlineOf } from "../../protocol/draft";
import { shortId } from "../../protocol/ids";
import type { ItemRecord } from "../../protocol/request";
import { describeRule } from "../../protocol/rule";

export interface AgreeOptions {
  /** Sign the request and send nothing, so that only the provider needs ether. */
  sign?: boolean;
  /** Until when that signature is good. Default 7 days, and never past the expiry. */
  deadline?: When;
  /** A file to which the request for the provider is written. */
  out?: string;
}

/** Gives the owner's agreement, once the opening is safely on disk. */
export async function agree(
  session: Session,
  record: ItemRecord,
  { sign, deadline, out }: AgreeOptions,
  notes?: string[],
): Promise<ItemStatus> {
  const { id, terms } = record;
  if (deadline && !sign) {
    throw invalidInput("deadline-needs-signature", "A deadline is for a signature.");
  }
  const { now, item, condition } = await readSnapshot(session, record);
  const { state, isInBatch } = item;
  if (isInBatch) {
    throw refused(
      "item-has-receipt",
      `Item ${shortId(id)} has a receipt, and needs no agreement.`,
      { item: id },
    );
  }
  if (["none", "requested", "offered"].includes(state)) {
    requireNotMet(condition);
    await requireJudgeable(session, terms.committee, record.opening);
  } else if (sign) {
    throw refused(
      "item-not-signable",
      `Item ${shortId(id)} is ${state}, so there is nothing to sign.`,
      { item: id, state },
    );
  }

  const under = record.rule ? `, under a privacy rule (${describeRule(record.rule)})` : "";
  const what = `an item that expires at ${formatTime(terms.expiry)}, with a penalty of ${formatAmount(terms.penalty)}${under}`;
  if (!sign) return send(session, record, { action: `Register ${what}`, out, notes, now });

  if (terms.expiry <= now) {
    throw refused("item-expired", `Item ${shortId(id)} has expired; register it again.`, {
      item: id,
      expiry: terms.expiry,
    });
  }
  const signing = {
    deadline: deadlineOf(deadline, terms, now),
    action: `Sign ${what}`,
    notes,
    out,
  };
  const signed = await signItem(session, record, { by: "owner", ...signing });
  await saveCommittee(session.db, terms.committee);
  return itemStatus(session, signed);
}

/** With the provider's signature at hand, the one transaction makes the item active. */
async function send(
  session: Session,
  record: ItemRecord,
  { action, out, notes, now }: { action: string; out?: string; notes?: string[]; now: number },
): Promise<ItemStatus> {
  const { id, terms } = record;
  const { contract } = session;
  const sender = await session.sender();
  const offer = unlapsed(record.agreement, now);
  const call =
    offer?.by === "provider"
      ? contract.countersignItem.populateTransaction(terms, offer.deadline, offer.signature)
      : contract.addItem.populateTransaction(terms);
  const stored = { isSaved: false };
  try {
    await sender.send(call, {
      action,
      notes,
      async beforeBroadcast() {
        if (out !== undefined) writeRequest(out, record);
        await saveItem(session.db, record);
        await saveCommittee(session.db, terms.committee);
        stored.isSaved = true;
      },
    });
    return await itemStatus(session, record);
  } catch (error) {
    if (!stored.isSaved || !(error instanceof ForgetbondError)) throw error;
    throw inContext(error, {
      after: `The item is saved as ${shortId(id)}.`,
      hint: { reason: "item-saved", details: { item: id, shortId: shortId(id) } },
      // Its transaction may be on its way.
      retryable: false,
    });
  }
}
