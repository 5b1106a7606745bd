/** Notes what the oracles saw, which the chain shows only if it pays. A claim never fails over a note. */
import { atBlock } from "../chain/one-block";
import { oraclesProbe } from "../item/looks";
import { readCheckOf } from "../item/status";
import type { Sighting } from "../protocol/opening";
import type { Verdict } from "../protocol/report";
import type { ItemRecord } from "../protocol/request";
import type { Session } from "../session/session";
import { saveDueProbe } from "../store/looks";
import { savePlace } from "../store/places";

interface Answer {
  at: number;
  verdict: Verdict | "unanswered";
  sighting: Sighting;
}

export async function keepVerdict(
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

/** For a site-wide item, notes which URL the public check that opened in this block is about. */
export async function keepPlaceOfCheck(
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
