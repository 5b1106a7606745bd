import { requireRevision2 } from "../chain/contract";
import { readReceipt } from "../chain/reads";
import { committeeStatus } from "../committee/committees";
import { conditionOf } from "../condition/known";
import { requireGenuine } from "../item/signature";
import { type ItemStatus, itemStatus } from "../item/status";
import { probe } from "../probe/verdict";
import { unlapsed } from "../protocol/agreement";
import { shortId } from "../protocol/ids";
import { type ItemRecord, parseItemFile } from "../protocol/request";
import { HOUR } from "../protocol/times";
import { type Session, requireDeployment } from "../session/session";
import { saveCommittee } from "../store/committees";
import { findItems, saveItem } from "../store/items";

/** Checks a receipt or a signed request against the chain, and keeps it. This needs no key. */
export async function importItem(session: Session, file: unknown): Promise<ItemStatus> {
  const { agreement, ...item } = parseItemFile(file);
  const { id, terms, receipt } = item;
  requireDeployment(session, item);
  await conditionOf(session, item);
  if (receipt ?? agreement) await requireRevision2(session.contract, "receipts or signatures");
  if (receipt) await readReceipt(session.contract, terms, receipt);
  // A lapsed signature is of no use, but the salt beside it may be.
  const signed = unlapsed(agreement, await session.node.now());
  if (signed) await requireGenuine(session, terms, signed);
  const committee = await committeeStatus(session, terms.committee);

  const isNew = (await findItems(session.db, id)).length === 0;
  await saveItem(session.db, { ...item, agreement: signed });
  await saveCommittee(session.db, terms.committee);
  const [record = item] = await findItems(session.db, id);
  const status = await itemStatus(session, record);
  if (!isNew) return status;

  // The provider chose all of this, and a valid receipt can still be worth nothing.
  const warn = (text: string): void => session.notify(`Warning: item ${shortId(id)} ${text}`);
  const { trusted, members, unlisted, threshold } = committee;
  if (!trusted) {
    warn(
      `is judged by a committee that you have not trusted; see \`forgetbond committee show ${shortId(terms.committee)}\`.`,
    );
  }
  if (members.includes(terms.provider)) warn("has its provider on its committee.");
  if (members.length - unlisted.length < threshold) warn("has too few oracles who can be reached.");
  if (terms.claimWindow < HOUR) warn("has a claim window that leaves oracles under an hour.");
  if (status.state === "active" && !status.condition?.isMet) {
    await checkContent(session, record, warn);
  }
  return status;
}

async function checkContent(
  { fetching }: Session,
  { opening }: ItemRecord,
  warn: (text: string) => void,
): Promise<void> {
  const options = { ...fetching, untrusted: true };
  const { verdict, reason } = await probe(opening.url, opening.fingerprint, options);
  if (verdict !== "found") warn(`has a fingerprint that may not be of your content. ${reason}`);
}
