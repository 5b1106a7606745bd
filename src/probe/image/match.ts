import type { ImagePrint } from "../../protocol/fingerprint";
import { type Frame, decodeFrames } from "./decode";
import { type Pdq, distance, orientationsOf, pdq } from "./pdq";

/** Two hashes this close, of 256 bits, are the same picture. */
export const MAX_DISTANCE = 31;
const LEAST_QUALITY = 50;
/** Stripes have sharp edges, yet none of the frequencies that are hashed, so all would match. */
const MOST_EMPTY_BITS = 64;

interface View extends Pdq {
  orientations: string[];
}

/** An image's hashes: for each sampled frame, those of each way to see it. */
export type Picture = View[][];

/** The hashes of the first, middle and last frames, or nothing if the image is featureless. */
export async function printImage(bytes: Buffer): Promise<ImagePrint | undefined> {
  const frames = await decodeFrames(bytes, (count) => [0, Math.floor(count / 2), count - 1]);
  const [first, ...later] = frames.map(distinctiveViews).filter((views) => views.length > 0);
  if (!first?.[0]) return undefined;
  const pdqFrames = later.map((views) => views[0]?.hash ?? "");
  return {
    pdq: first[0].hash,
    pdqQuality: first[0].quality,
    ...(first[1] && { pdqOnBlack: first[1].hash }),
    ...(pdqFrames.length > 0 && { pdqFrames }),
  };
}

/** Samples around the registered frames, since converters drop and merge some. */
export async function readPicture(bytes: Buffer): Promise<Picture> {
  const choose = (count: number): number[] => {
    const middle = Math.floor(count / 2);
    return [0, middle - 1, middle, middle + 1, count - 1].filter(
      (page) => page >= 0 && page < count,
    );
  };
  const frames = await decodeFrames(bytes, choose, true);
  return frames.map((frame) =>
    frame.map((luma) => ({ ...pdq(luma), orientations: orientationsOf(luma) })),
  );
}

/**
 * How far the picture is from the fingerprint, in any orientation. A still may be any registered
 * frame. An animation must have them all, since different ones can share an opening.
 */
export function distanceTo(picture: Picture, print: ImagePrint): number {
  const views = picture.flat();
  const opening = Math.min(
    ...[print.pdq, print.pdqOnBlack ?? print.pdq].map((hash) => nearest(views, hash)),
  );
  const later = (print.pdqFrames ?? []).map((hash) => nearest(views, hash));
  return picture.length === 1 ? Math.min(opening, ...later) : Math.max(opening, ...later);
}

/** Whether every single hash in the fingerprint is a distinctive view of this picture. */
export function accountsFor(picture: Picture, print: ImagePrint): boolean {
  const views = picture.flat().filter(isDistinctive);
  const hashes = [print.pdq, print.pdqOnBlack ?? print.pdq, ...(print.pdqFrames ?? [])];
  return hashes.every((hash) => nearest(views, hash) <= MAX_DISTANCE);
}

function nearest(views: View[], hash: string): number {
  return Math.min(
    ...views.flatMap(({ orientations }) => orientations.map((it) => distance(it, hash))),
  );
}

function distinctiveViews(frame: Frame): Pdq[] {
  return frame.map(pdq).filter(isDistinctive);
}

function isDistinctive({ quality, emptyBits }: Pdq): boolean {
  return quality >= LEAST_QUALITY && emptyBits <= MOST_EMPTY_BITS;
}
