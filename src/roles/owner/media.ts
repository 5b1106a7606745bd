import { extname } from "node:path";
import { messageWith } from "../../base/advice";
import { ForgetbondError, refused } from "../../base/errors";
import type { Session } from "../../core/session/session";
import { isPictureUrl, originalOf } from "../../infrastructure/probe/copies/file-names";
import type { Sizes } from "../../infrastructure/probe/copies/survey";
import { inspectUrl } from "../../infrastructure/probe/fingerprint";
import type { Abilities } from "../../protocol/abilities";
import type { Fingerprint } from "../../protocol/fingerprint";

export interface SkippedMedia {
  url: string;
  reason: string;
}

/** Each one is a transaction. */
const MAX_IMAGES = 100;

/** Adds to the pictures inside a post its featured one, and of each the original where that is named. */
export function picturesOf(inPost: string[], files: Sizes[]): string[] {
  const pictures = files.filter(({ urls }) => urls.some(isPictureUrl));
  const more = pictures.flatMap(({ urls }) => {
    const isListed = urls.some(({ href }) => inPost.includes(href));
    const originals = urls.map((url) => originalOf(url)?.href);
    const original = urls.find(({ href }) => originals.includes(href));
    return [...(isListed ? [] : urls.slice(0, 1)), ...(original ? [original] : [])];
  });
  return [...new Set([...inPost, ...more.map(({ href }) => href)])];
}

/** Fingerprints a post's images. One that cannot be judged is skipped, with a warning. */
export async function inspectMedia(
  session: Session,
  urls: string[],
  abilities: Abilities,
): Promise<{ images: { url: string; fingerprint: Fingerprint }[]; skipped: SkippedMedia[] }> {
  if (urls.length > MAX_IMAGES) {
    throw refused(
      "too-many-images",
      `The post has ${urls.length} images, above the limit of ${MAX_IMAGES}; register them by their URLs.`,
      { count: urls.length, limit: MAX_IMAGES },
    );
  }
  const images = [];
  const skipped = [];
  for (const url of urls) {
    try {
      const { fingerprint } = await inspectUrl(url, { ...session.fetching, abilities });
      // A format that is not read as a picture, such as SVG, has no type.
      if (!(fingerprint.mediaType ?? "image/").startsWith("image/")) {
        throw refused("media-not-a-picture", "It is not a picture.");
      }
      images.push({ url, fingerprint });
    } catch (error) {
      if (!(error instanceof ForgetbondError)) throw error;
      const reason = messageWith(session.advice, error);
      skipped.push({ url, reason });
      session.notify(`Warning: the image ${url} is not covered. ${reason}`);
    }
  }
  return { images, skipped };
}

/** `request.json` becomes `request.media-1.json`, and so on. */
export function mediaRequestPath(out: string, index: number): string {
  const extension = extname(out);
  return `${out.slice(0, out.length - extension.length)}.media-${index + 1}${extension}`;
}
