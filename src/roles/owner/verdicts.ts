/** Saves what the oracles saw, which the chain shows only if it pays. A failure to save is ignored. */
import { type CheckStatus, seenInCheck } from "../../core/item/check";
import { oraclesProbe } from "../../core/item/looks";
import { readCheckOf } from "../../core/item/status";
import type { Session } from "../../core/session/session";
import { atBlock } from "../../infrastructure/chain/one-block";
import { saveDueProbe } from "../../infrastructure/database/tables/looks";
import { placesOf, savePlace } from "../../infrastructure/database/tables/places";
import type { Sighting } from "../../protocol/opening";
import type { Verdict } from "../../protocol/report";
import type { ItemRecord } from "../../protocol/request";

interface Answer {
  at: number;
  verdict: Verdict | "unanswered";
  sighting: Sighting;
}

export async function saveVerdict(
  { db }: Session,
  { id }: ItemRecord,
  { at, verdict, sighting }: Answer,
): Promise<void> {
  const url = sighting.place;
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
  const sighting = { ...opening, place: place.url };
  await saveVerdict(session, record, { at: check.openedAt, verdict, sighting });
}

/** For a site-wide item, notes which URL the public check that opened in this block is about. */
export async function savePlaceOfCheck(
  session: Session,
  record: ItemRecord,
  { sighting, block }: { sighting: Sighting; block: number },
): Promise<void> {
  if (record.opening.prefix === undefined) return;
  const { address } = await session.sender();
  const check = await readCheckOf(atBlock(session, block), record, address).catch(() => undefined);
  if (!check) return;
  const place = { url: sighting.place ?? sighting.url, checkedAt: check.openedAt };
  await savePlace(session.db, record.id, place).catch(() => {});
}
