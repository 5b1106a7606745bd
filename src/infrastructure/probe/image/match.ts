import type { ImagePrint } from "../../../protocol/fingerprint";
import { type Frame, decodeFrames } from "./decode";
import { detailOf, hasDetail } from "./detail";
import { coversLettering, hasLettering, letteringOf } from "./lettering";
import { type Luma, type Pdq, distance, orientationsOf, pdq } from "./pdq";

/** Two hashes this close, of 256 bits, are the same picture. */
export const MAX_DISTANCE = 31;
const LEAST_QUALITY = 50;
/** Stripes have sharp edges, yet none of the frequencies that are hashed, so all would match. */
const MOST_EMPTY_BITS = 64;
/** A view this close to one that is kept adds nothing. */
const SAME_VIEW = 12;

interface View extends Pdq {
  luma: Luma;
  side: number;
  orientations: string[];
}

/** An image's hashes: for each sampled frame, those of each way to see it. */
export type Picture = View[][];

/**
 * The hashes of the first, middle and last frames, or undefined if the image is featureless.
 * `version` is the highest that is allowed. The result names its own if that is above 1.
 */
export async function printImage(
  bytes: Buffer,
  version = 2,
): Promise<(ImagePrint & { version?: 2 }) | undefined> {
  const frames = await decodeFrames(bytes, (count) => [0, Math.floor(count / 2), count - 1]);
  const [views = [], ...later] = frames
    .map(distinctiveHashes)
    .filter((distinctive) => distinctive.length > 0);
  const [first] = views;
  if (!first) return undefined;

  const isNew = ({ hash }: Pdq, index: number): boolean =>
    index > 0 && views.slice(0, index).every((other) => distance(hash, other.hash) > SAME_VIEW);
  const pdqViews = views.filter(isNew).map(({ hash }) => hash);
  const pdqFrames = later.map((frame) => frame[0]?.hash ?? "");
  // What moves or shows its background through has no one set of details.
  const still = frames.length === 1 ? frames[0] : undefined;
  const detail = still?.grey && still.views[0] && detailOf(still.views[0], still.grey);
  const lettering =
    still && version >= 2 ? letteringOfCard(still, detail !== undefined) : undefined;
  return {
    pdq: first.hash,
    pdqQuality: first.quality,
    ...(pdqViews.length > 0 && { pdqViews }),
    ...(pdqFrames.length > 0 && { pdqFrames }),
    ...(detail && { detail }),
    ...(lettering && { version: 2, lettering }),
  };
}

/** An ordinary photo gets none: twigs look like letters, and a copy may have a mark on them. */
function letteringOfCard({ views, grey, side }: Frame, isGraphic: boolean): string | undefined {
  const [view, onBlack] = views;
  const other = grey ?? onBlack;
  if (!view || !other) return undefined;
  const shape = view.width / view.height;
  const isCardShaped = shape === 1 || (shape >= 1.7 && shape <= 2.1);
  return isGraphic || isCardShaped ? letteringOf(view, other, side) : undefined;
}

/** Samples around the registered frames, since converters drop and merge some. */
export async function readPicture(bytes: Buffer): Promise<Picture> {
  const frames = await decodeFrames(bytes, (count) => {
    const middle = Math.floor(count / 2);
    return [0, middle - 1, middle, middle + 1, count - 1].filter(
      (page) => page >= 0 && page < count,
    );
  });
  return frames.map(({ views, grey, side }) =>
    [...views, ...(grey ? [grey] : [])].map((luma) => ({
      ...pdq(luma),
      luma,
      side,
      orientations: orientationsOf(luma),
    })),
  );
}

/**
 * Compares in any orientation. A still must be the first registered frame. An animation must have
 * them all, since different ones can share an opening.
 */
export function comparePicture(
  picture: Picture,
  print: ImagePrint,
): { isMatch: boolean; distance: number } {
  const views = picture.flat();
  const opening = Math.min(
    ...[print.pdq, ...(print.pdqViews ?? [])].map((hash) => nearest(views, hash)),
  );
  const later =
    picture.length > 1 ? (print.pdqFrames ?? []).map((hash) => nearest(views, hash)) : [];
  const farthest = Math.max(opening, ...later);
  const { detail, lettering } = print;
  const isMatch =
    farthest <= MAX_DISTANCE &&
    (detail === undefined || views.some(({ luma }) => hasDetail(luma, detail))) &&
    (lettering === undefined ||
      views.some(({ luma, side }) => hasLettering(luma, side, lettering)));
  return { isMatch, distance: farthest };
}

/** Whether it matches, and every single hash in the fingerprint is a distinctive view of it. */
export function accountsFor(picture: Picture, print: ImagePrint): boolean {
  const frames = picture
    .map((views) => views.filter(isDistinctive))
    .filter((views) => views.length > 0);
  const areIn = (views: View[], hashes: string[]): boolean =>
    hashes.every((hash) => nearest(views, hash) <= MAX_DISTANCE);
  return (
    comparePicture(picture, print).isMatch &&
    areIn(frames[0] ?? [], [print.pdq, ...(print.pdqViews ?? [])]) &&
    areIn(frames.flat(), print.pdqFrames ?? []) &&
    (print.lettering === undefined || isAllLettering(picture, print.lettering))
  );
}

/** A frame's last view is the grey one, or the one on black. */
function isAllLettering([views = []]: Picture, lettering: string): boolean {
  const [first] = views;
  const last = views.at(-1);
  return (
    first !== undefined &&
    last !== undefined &&
    coversLettering(first.luma, last.luma, first.side, lettering)
  );
}

/** A picture that is featureless as it is does not get a hash for how it looks in grey. */
function distinctiveHashes({ views, grey }: Frame): Pdq[] {
  const hashes = views.map(pdq).filter(isDistinctive);
  return grey && hashes.length > 0 ? [...hashes, ...[pdq(grey)].filter(isDistinctive)] : hashes;
}

function nearest(views: View[], hash: string): number {
  return Math.min(
    ...views.flatMap(({ orientations }) => orientations.map((it) => distance(it, hash))),
  );
}

function isDistinctive({ quality, emptyBits }: Pdq): boolean {
  return quality >= LEAST_QUALITY && emptyBits <= MOST_EMPTY_BITS;
}
