/** Which of an item's places the oracles are asked about. They are shown no other. */
import { adviseOn } from "../../base/advice";
import { refused } from "../../base/errors";
import { isReplacedOver } from "../../core/item/replaced";
import type { Session } from "../../core/session/session";
import { requireFairPlace } from "../../infrastructure/probe/place";
import type { PlaceVerdict } from "../../infrastructure/probe/places";
import { shortId } from "../../protocol/ids";
import type { Opening } from "../../protocol/opening";
import type { ItemRecord } from "../../protocol/request";
import { type Sighting, sightingsOf } from "../../protocol/sighting";
import { canonicalUrl } from "../../protocol/url";

export interface Inquiry {
  /** The likeliest first. */
  sightings: [Sighting, ...Sighting[]];
  /** Whether the answers speak for the whole item, and not only for a URL that was named. */
  isWhole: boolean;
}

/** For a URL that the claimant names. Undefined if that is the item's own, or if it names none. */
export function inquiryAt(opening: Opening, at: string | undefined): Inquiry | undefined {
  const url = at === undefined ? opening.url : canonicalUrl(at);
  if (url === opening.url) return undefined;
  const sightings = sightingsOf(opening);
  const listed = sightings.find((sighting) => sighting.url === url);
  if (listed) return { sightings: [listed], isWhole: false };
  if (opening.places && opening.prefix === undefined) {
    throw refused("place-not-listed", "That URL is not one of the item's places.");
  }
  requireFairPlace(opening, url);
  return { sightings: [{ ...firstOf(sightings), place: url }], isWhole: false };
}

/** Looks at the item's places from here, to learn which ones the oracles need to see. */
export async function wholeInquiry(session: Session, { opening }: ItemRecord): Promise<Inquiry> {
  const all = sightingsOf(opening);
  if (all.length === 1) return { sightings: [firstOf(all)], isWhole: true };
  // An item with one place needs no probe from here, so the probe's libraries are loaded late.
  const { probePlaces } = await import("../../infrastructure/probe/places.js");
  const { places = [], reason } = await probePlaces(all, { ...session.fetching, untrusted: true });
  session.notify(`From here: ${reason}`);
  const [first, ...others] = suspectsAmong(all, places);
  if (first) return { sightings: [first, ...others], isWhole: true };
  const note =
    "The oracles are shown only the first place, so the others are judged from here alone.";
  session.notify(adviseOn(session.advice, note, { reason: "oracles-see-one-place" }));
  return { sightings: [firstOf(all)], isWhole: true };
}

/** Those at which the content was found, and then those that could not be judged. */
export function suspectsAmong(sightings: Sighting[], seen: PlaceVerdict[]): Sighting[] {
  const having = (verdict: string): Sighting[] =>
    sightings.filter(({ url }) => seen.some((it) => it.url === url && it.verdict === verdict));
  return [...having("found"), ...having("inconclusive")];
}

/** A public check is about one place. Its answer is the item's only if no other is in doubt. */
export function firstOnly({ sightings, isWhole }: Inquiry): Inquiry {
  return { sightings: [sightings[0]], isWhole: isWhole && sightings.length === 1 };
}

/** The URL for which the answers speak, unless they do for the whole item. */
export function urlOf({ sightings: [first], isWhole }: Inquiry): string | undefined {
  return isWhole ? undefined : (first.place ?? first.url);
}

/** The oracles would not answer, and a public check would cost its gas for nothing. */
export async function requireInForce(session: Session, { id, opening }: ItemRecord): Promise<void> {
  if (await isReplacedOver(session, opening)) return;
  const replaced = opening.replaces ?? "";
  throw refused(
    "replaced-item-not-ended",
    `Item ${shortId(id)} is not in force, since item ${shortId(replaced)}, which it was to replace, has not ended unpaid.`,
    { item: id, replaced, shortId: shortId(replaced) },
  );
}

function firstOf([first]: Sighting[]): Sighting {
  if (!first) throw new TypeError("An opening has a place that is judged.");
  return first;
}
