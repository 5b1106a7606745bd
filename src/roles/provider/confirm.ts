import { invalidInput } from "../../base/errors";
import { plural } from "../../base/text";
import { type When, formatDuration, formatTime } from "../../base/time";
import { signItem } from "../../core/item/signature";
import { type ItemStatus, itemStatus, warnOfDuplicate } from "../../core/item/status";
import { readSolventBooks, topUpFor } from "../../core/reserve/reserve";
import { type Session, holdingNotes } from "../../core/session/session";
import { signatureLapsed } from "../../infrastructure/chain/reverts";
import { readRules } from "../../infrastructure/chain/rules";
import { saveItem } from "../../infrastructure/database/tables/items";
import { type Sites, sitesOf } from "../../infrastructure/database/tables/sites";
import { describePlaces } from "../../infrastructure/probe/copies/describe";
import type { Agreement } from "../../protocol/agreement";
import { formatAmount } from "../../protocol/amounts";
import { deadlineOf } from "../../protocol/draft";
import { shortId } from "../../protocol/ids";
import { deletedUrls } from "../../protocol/places";
import { type ItemRecord, parseRequest } from "../../protocol/request";
import { scheduleOf } from "../../protocol/terms";
import { vetExtension } from "./extension";
import { vetContent, warnOfNoOrigin } from "./vet-content";
import {
  type VettingOptions,
  alreadyConfirmed,
  readOpenRequest,
  requireAddressee,
  vetTerms,
} from "./vetting";

export interface ConfirmOptions extends VettingOptions {
  /** Deposit whatever the reserve lacks for this promise, in the same transaction. */
  topUp?: boolean;
  /** Sign the request and send nothing: the owner sends the one transaction. */
  sign?: boolean;
  /** Until when that signature is good. Default 7 days, and never past the expiry. */
  deadline?: When;
  /** A file to which the signed request is written. */
  out?: string;
}

/** Checks a request, its opening and the live content, and only then makes the promise. */
export async function confirm(
  outer: Session,
  request: unknown,
  options: ConfirmOptions,
): Promise<ItemStatus> {
  const { sign, deadline, out, topUp } = options;
  if (sign ? topUp : (deadline ?? out) !== undefined) {
    throw invalidInput(
      "confirm-options-conflict",
      "The options `deadline` and `out` need `sign`, and `topUp` cannot go with it.",
    );
  }
  const { session, notes } = holdingNotes(outer);
  const { agreement, ...record } = parseRequest(request);
  const { terms, opening } = record;
  await requireAddressee(session, record);
  const now = await session.node.now();
  const ownerSigned = agreement?.by === "owner" && !sign ? agreement : undefined;
  const { signed, isReserved } = await checkState(session, record, ownerSigned, now);
  const books = await readSolventBooks(session);
  const payout = await vetTerms(session, record, options);
  const exposure = payout * BigInt(terms.maxPayouts);
  const rules = await readRules(session.contract);
  const value = isReserved ? 0n : topUpFor(rules, books, { payout, exposure }, topUp);
  const sites = await sitesOf(session.db, terms.provider);
  warnOfNoOrigin(session, sites);
  await vetWhatIsCovered(session, record, sites, options);

  const copies = opening.places ? ` and ${plural(opening.places.length, "copy")}` : "";
  const endsAt = scheduleOf(terms).closesAt + rules.filingPeriod;
  const action =
    `Promise ${terms.owner} to delete ${opening.url}${copies} by ${formatTime(terms.expiry)}, ` +
    `with ${formatDuration(terms.grace)} of grace, or pay up to ${formatAmount(exposure)} ` +
    `in ${plural(terms.maxPayouts, "payout")}; that stays at stake until ${formatTime(endsAt)}`;
  if (sign) {
    const signing = { deadline: deadlineOf(deadline, terms, now), action, notes, out };
    return itemStatus(session, await signItem(session, record, { by: "provider", ...signing }));
  }

  const { countersignItem, confirmItem } = session.contract;
  const call = signed
    ? countersignItem.populateTransaction(terms, signed.deadline, signed.signature, { value })
    : confirmItem.populateTransaction(terms, { value });
  const sender = await session.sender();
  await sender.send(call, { action, notes, beforeBroadcast: () => saveItem(session.db, record) });
  return itemStatus(session, record);
}

async function vetWhatIsCovered(
  session: Session,
  record: ItemRecord,
  sites: Sites,
  options: VettingOptions,
): Promise<void> {
  const { id, opening } = record;
  if (opening.replaces !== undefined) {
    await vetExtension(session, record);
    session.notify(
      `This moves the expiry of item ${shortId(opening.replaces)}, which holds until the owner cancels it. Only one of the two can ever be paid.`,
    );
    return;
  }
  session.notify(await vetContent(session, opening, sites, options));
  if (opening.places) {
    for (const line of describePlaces(opening.places)) session.notify(line);
    session.notify(
      "Make sure that all of them are the owner's. You must delete each one, or take the post off it if it is shared.",
    );
  }
  await warnOfDuplicate(session, deletedUrls(opening), id);
}

/** Says whether the owner's signature is needed, and whether the item already counts as exposure. */
async function checkState(
  session: Session,
  record: ItemRecord,
  signed: Agreement | undefined,
  now: number,
): Promise<{ signed?: Agreement; isReserved: boolean }> {
  const { state, isInBatch } = await readOpenRequest(session, record);
  if (state === "requested") return { isReserved: false };
  if (state === "active" || (state === "offered" && !signed)) {
    // The promise stands, so this home should know of it even if another one made it.
    if (!isInBatch) await saveItem(session.db, record);
    throw alreadyConfirmed(record.id);
  }
  if (signed && signed.deadline <= now) throw signatureLapsed(signed.deadline);
  return { signed, isReserved: state === "offered" };
}
