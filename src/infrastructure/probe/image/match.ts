import type { ImagePrint } from "../../../protocol/fingerprint";
import { type Frame, decodeFrames } from "./decode";
import { detailOf, hasDetail } from "./detail";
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
  orientations: string[];
}

/** An image's hashes: for each sampled frame, those of each way to see it. */
export type Picture = View[][];

/** The hashes of the first, middle and last frames, or undefined if the image is featureless. */
export async function printImage(bytes: Buffer, _version = 2): Promise<ImagePrint | undefined> {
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
  return {
    pdq: first.hash,
    pdqQuality: first.quality,
    ...(pdqViews.length > 0 && { pdqViews }),
    ...(pdqFrames.length > 0 && { pdqFrames }),
    ...(detail && { detail }),
  };
}

/** Samples around the registered frames, since converters drop and merge some. */
export async function readPicture(bytes: Buffer): Promise<Picture> {
  const frames = await decodeFrames(bytes, (count) => {
    const middle = Math.floor(count / 2);
    return [0, middle - 1, middle, middle + 1, count - 1].filter(
      (page) => page >= 0 && page < count,
    );
  });
  return frames.map(({ views, grey }) =>
    [...views, ...(grey ? [grey] : [])].map((luma) => ({
      ...pdq(luma),
      luma,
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
  const { detail } = print;
  const isMatch =
    farthest <= MAX_DISTANCE &&
    (detail === undefined || views.some(({ luma }) => hasDetail(luma, detail)));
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
    areIn(frames.flat(), print.pdqFrames ?? [])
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
