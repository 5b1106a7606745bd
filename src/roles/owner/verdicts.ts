/** Saves what the oracles saw, which the chain shows only if it pays. A failure to save is ignored. */
import { type CheckStatus, seenInCheck } from "../../core/item/check";
import { oraclesProbe } from "../../core/item/looks";
import { readCheckOf } from "../../core/item/status";
import type { Session } from "../../core/session/session";
import { atBlock } from "../../infrastructure/chain/one-block";
import { saveDueProbe } from "../../infrastructure/database/tables/looks";
import { placesOf, savePlace } from "../../infrastructure/database/tables/places";
import { hasOneUrl } from "../../protocol/opening";
import type { Verdict } from "../../protocol/report";
import type { ItemRecord } from "../../protocol/request";

interface Answer {
  at: number;
  verdict: Verdict | "unanswered";
  /** The URL that it is about, unless it is about the whole item. */
  url?: string;
}

export async function saveVerdict(
  { db }: Session,
  { id }: ItemRecord,
  { at, verdict, url }: Answer,
): Promise<void> {
  if (verdict === "unanswered") return;
  if (url === undefined) {
    await saveDueProbe(db, id, oraclesProbe(at, verdict)).catch(() => {});
  } else if (verdict !== "inconclusive") {
    const time = verdict === "found" ? { foundAt: at } : { goneAt: at };
    await savePlace(db, id, { url, ...time }).catch(() => {});
  }
}

/** The contract keeps only a requester's last check, so this comes before a new one opens. */
export async function saveVerdictOfCheck(
  session: Session,
  record: ItemRecord,
  check: CheckStatus,
): Promise<void> {
  const { id, opening } = record;
  const places = await placesOf(session.db, id).catch(() => []);
  const place = places.find(({ checkedAt }) => checkedAt === check.openedAt);
  const verdict = seenInCheck(check);
  if (!place || !verdict || place.url === opening.url) return;
  const isOutdated = Math.max(place.foundAt ?? 0, place.goneAt ?? 0) > check.openedAt;
  if (isOutdated) return;
  await saveVerdict(session, record, { at: check.openedAt, verdict, url: place.url });
}

/** For an item with several URLs, notes which URL the public check that opened in this block is about. */
export async function savePlaceOfCheck(
  session: Session,
  record: ItemRecord,
  { url, block }: { url?: string; block: number },
): Promise<void> {
  // A check that is noted under the item's own URL counts for the whole item.
  if (hasOneUrl(record.opening) || url === record.opening.url) return;
  const { address } = await session.sender();
  const check = await readCheckOf(atBlock(session, block), record, address).catch(() => undefined);
  if (!check) return;
  const place = { url: url ?? record.opening.url, checkedAt: check.openedAt };
  await savePlace(session.db, record.id, place).catch(() => {});
}
