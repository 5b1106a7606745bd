import { extname } from "node:path";
import { messageWith } from "../../base/advice";
import { ForgetbondError, refused } from "../../base/errors";
import type { Session } from "../../core/session/session";
import { inspectUrl } from "../../infrastructure/probe/fingerprint";
import type { Fingerprint } from "../../protocol/fingerprint";

export interface SkippedMedia {
  url: string;
  reason: string;
}

/** Each one is a transaction. */
const MAX_IMAGES = 100;

/** Fingerprints a post's images. One that cannot be judged is skipped, with a warning. */
export async function inspectMedia(
  session: Session,
  urls: string[],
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
      const { fingerprint } = await inspectUrl(url, session.fetching);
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
