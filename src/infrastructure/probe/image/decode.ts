import { Semaphore } from "async-mutex";
import type { Metadata, Sharp } from "sharp";
import { NoAnswer } from "../../http/no-answer";
import { LIMITS } from "../limits";
import { type Pixels, isTransparent, toLuma, toManagedGrey } from "./luma";
import type { Luma } from "./pdq";

export interface Frame {
  /**
   * The ways to see it: on a white page and, if it is transparent, on a black one. A small picture
   * also comes enlarged, since PDQ samples a fine pattern differently at every size.
   */
  views: Luma[];
  /** For an opaque frame: how it looks once a site has turned it grey. */
  grey?: Luma;
  /** The longer side of the picture as it came, in pixels. */
  side: number;
}

/** PDQ's reference implementation also shrinks to this first. */
const WORKING_SIDE = 512;
const SAMPLE_BYTES: Partial<Record<string, number>> = { uchar: 1, ushort: 2 };

// By their first bytes, since Content-Type lies. SVG is left out: drawing one can take any time.
const SIGNATURES: [string, RegExp][] = [
  ["image/jpeg", /^ffd8ff/],
  ["image/png", /^89504e470d0a1a0a/],
  ["image/gif", /^474946383[79]61/],
  ["image/webp", /^52494646.{8}57454250/],
  ["image/avif", /^.{8}66747970(.{8}){0,7}6176696[36]|^.{8}6674797061766973/],
  ["image/tiff", /^(49492a00|4d4d002a)/],
];

// One large image at a time or a few small ones, so that the limit on memory holds however many
// probes run.
const SLOTS = 4;
const decoding = new Semaphore(SLOTS);

export function imageTypeOf(bytes: Buffer): string | undefined {
  const start = bytes.toString("hex", 0, 40);
  return SIGNATURES.find(([, signature]) => signature.test(start))?.[0];
}

/** Decodes the frames that `choose` picks by number, upright and in sRGB. */
export async function decodeFrames(
  bytes: Buffer,
  choose: (count: number) => number[],
): Promise<Frame[]> {
  const { default: sharp } = await import("sharp");

  async function renderPages(pages: number[], side: number): Promise<Frame[]> {
    const frames: Frame[] = [];
    for (const page of new Set(pages)) {
      const image = sharp(bytes, { page, autoOrient: true, failOn: "error" });
      const enlarged = side < WORKING_SIDE ? [await render(image.clone(), true)] : [];
      frames.push({ ...toFrame(await render(image, false), enlarged), side });
    }
    return frames;
  }

  try {
    const metadata = await decoding.runExclusive(() =>
      sharp(bytes, { limitInputPixels: false }).metadata(),
    );
    // The pages of other formats are thumbnails and layers.
    const count = ["gif", "webp"].includes(metadata.format) ? (metadata.pages ?? 1) : 1;
    checkSize(metadata, count);
    const side = Math.max(metadata.width, metadata.height);
    return await decoding.runExclusive(() => renderPages(choose(count), side), slotsFor(metadata));
  } catch (error) {
    throw error instanceof NoAnswer ? error : new NoAnswer("the image is damaged or cut off");
  }
}

/** Even a decoder that works row by row holds some rows, so every pixel counts for something. */
function slotsFor(metadata: Metadata): number {
  const held = metadata.width * metadata.height * Math.max(bytesHeldPerPixel(metadata), 4);
  return held <= LIMITS.imageBytes / SLOTS ? 1 : SLOTS;
}

async function render(image: Sharp, enlarge: boolean): Promise<Pixels> {
  const { data, info } = await image
    .resize(WORKING_SIDE, WORKING_SIDE, { fit: "inside", withoutEnlargement: !enlarge })
    .toColourspace("srgb")
    .ensureAlpha()
    .raw({ depth: "uchar" })
    .timeout({ seconds: LIMITS.decodeSeconds })
    .toBuffer({ resolveWithObject: true });
  return { rgba: data, width: info.width, height: info.height };
}

function toFrame(pixels: Pixels, enlarged: Pixels[]): Omit<Frame, "side"> {
  const sizes = [pixels, ...enlarged];
  if (isTransparent(pixels)) {
    return { views: sizes.flatMap((size) => [toLuma(size, 255), toLuma(size, 0)]) };
  }
  return { views: sizes.map((size) => toLuma(size, 255)), grey: toManagedGrey(pixels) };
}

/** Refuses, from the header alone, what would take too much memory or time. */
function checkSize(metadata: Metadata, frames: number): void {
  const { width, height } = metadata;
  const pixels = width * height;
  const isTooLarge =
    pixels > LIMITS.pixels ||
    Math.max(width, height) > LIMITS.imageSide ||
    pixels * bytesHeldPerPixel(metadata) > LIMITS.imageBytes ||
    pixels * frames > LIMITS.animationPixels;
  if (isTooLarge) throw new NoAnswer(`the image has too many pixels (${width} × ${height})`);
}

/** What the decoder holds for the whole picture at once. Zero where it works row by row. */
function bytesHeldPerPixel({
  format,
  isProgressive,
  channels,
  depth,
  chromaSubsampling,
}: Metadata): number {
  const sample = SAMPLE_BYTES[depth] ?? 8;
  if (format === "jpeg") {
    if (!isProgressive) return 0;
    return chromaSubsampling === "4:2:0" ? 3 : 2 * channels;
  }
  if (format === "png") return isProgressive ? channels * sample : 0;
  return (format === "heif" ? 16 : 6) * sample;
}
