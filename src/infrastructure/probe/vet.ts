import { type ForgetbondError, refused } from "../../base/errors";
import { type Fingerprint, hasImage, unpackShingles } from "../../protocol/fingerprint";
import type { FetchOptions } from "../http/connections";
import { LEAST_SHARE, compareContent, destinationOf, isSameBytes } from "./compare";
import { documentOf } from "./content";
import { isTurnedAway } from "./doubt";
import {
  fetchLive,
  keepDistinctive,
  requireOwnContent,
  siblingText,
  unavailable,
  whileOnline,
} from "./fairness";
import type { Answer, Hop } from "./fetch/answer";
import { type VisitOptions, visit } from "./fetch/visit";
import { imageTypeOf } from "./image/decode";
import { accountsFor, readPicture } from "./image/match";
import { excerpt, keepInPost, presentIn, sentencesWith } from "./passage";
import { sitePreviewFor } from "./site-preview";
import { neededOf } from "./text/threshold";

/**
 * By version, the share of a text that no tombstone may have. With the fifth that may lie outside
 * the post, less than this is still no match.
 */
const TOMBSTONE_SHARE = { 1: 0.5, 2: 0.25 };

export interface VetOptions extends FetchOptions {
  /** URLs that show what the site leaves of deleted content. A fingerprint must match none. */
  tombstones?: string[];
  /** Accept text that does not look like the post, such as a comment. */
  anyText?: boolean;
  /** The site will delete only this text, and keep the page. So the post must not have it too. */
  isPartOfPage?: boolean;
}

/**
 * Checks somebody else's fingerprint before money is put on it, and says what it covers. A `found`
 * is not enough: whatever in it can match must belong to the live post, and to nothing that stays.
 */
export async function vetFingerprint(
  address: string,
  print: Fingerprint,
  { tombstones = [], anyText = false, isPartOfPage, ...fetching }: VetOptions,
): Promise<{ covers: string; hops: Hop[] }> {
  const url = new URL(address);
  const hops: Hop[] = [];
  const options = {
    ...fetching,
    destination: destinationOf(print),
    expectedBytes: print.size,
    guessesCharset: print.version >= 2,
  };
  const covers = await whileOnline(async () => {
    const live = await fetchLive(url, { ...options, hops });
    for (const tombstone of tombstones) await requireUnlike(new URL(tombstone), print, options);
    if (print.shingles !== undefined) {
      return vetText(url, live, print, { ...options, anyText, isPartOfPage });
    }

    const bytes = live.bytes();
    const matches = hasImage(print)
      ? bytes && imageTypeOf(bytes) && accountsFor(await readPicture(bytes), print)
      : isSameBytes(live, print);
    if (!matches) throw mismatch();
    await requireOwnContent(url, live, print, options);
    return hasImage(print)
      ? "Covers the picture at that URL."
      : "Covers exactly the bytes at that URL.";
  });
  return { covers, hops };
}

async function vetText(
  url: URL,
  live: Answer,
  print: Fingerprint,
  options: VisitOptions & Pick<VetOptions, "anyText" | "isPartOfPage">,
): Promise<string> {
  const shingles = unpackShingles(print.shingles ?? "");
  const { version } = print;
  const page = documentOf(live);
  const present = page ? presentIn(page, shingles, version) : [];
  const least = Math.max(LEAST_SHARE * shingles.length, neededOf(shingles.length, version));
  if (!page || present.length < least) throw mismatch();

  const sibling = await siblingText(url, shingles, options);
  const sitePreview = version === 1 ? "" : await sitePreviewFor(url, page, shingles, options);
  const surroundings = { page, sibling, urls: [url, live.url], version, sitePreview };
  const { kept, refusal } = keepDistinctive(present, surroundings);
  if (kept.length < least) throw refusal();
  // Most of a text in a preview is not enough for a probe, so such a bond could never pay.
  if (version > 1 && !(await compareContent(live, print)).isMatch) throw mismatch();
  const text = excerpt(sentencesWith(page, kept));
  const inPost = keepInPost(kept, surroundings).length;
  if (options.isPartOfPage && inPost >= neededOf(shingles.length, version)) {
    throw refused(
      "part-of-page-is-in-post",
      `The text ${text} is in the post itself, which would stay when only these words are deleted.`,
    );
  }
  if (!options.anyText && (print.inComments || inPost < least)) {
    throw refused(
      "text-outside-post",
      `The text ${text} does not look like the post itself, and could outlive it.`,
    );
  }
  return `Covers this text: ${text}`;
}

/** An owner can put a copy of the site's "deleted" notice or placeholder into a post. */
async function requireUnlike(
  tombstone: URL,
  print: Fingerprint,
  options: VisitOptions,
): Promise<void> {
  async function isFinal(answer: Answer): Promise<boolean> {
    const match = await compareContent(answer, print);
    if (
      isSameBytes(answer, print) ||
      match.isMatch ||
      (match.kind === "text" && match.share >= TOMBSTONE_SHARE[print.version])
    ) {
      throw refused(
        "content-matches-tombstone",
        "The fingerprint matches one of your tombstones, so deleting the content would not end it.",
      );
    }
    return false;
  }
  const answer = await visit(tombstone, { ...options, isFinal });
  if (isTurnedAway(answer)) {
    throw unavailable(
      "tombstone-unavailable",
      `One of your tombstones answers with HTTP ${answer.status}; try again later.`,
      { details: { status: answer.status }, retryable: true },
    );
  }
}

function mismatch(): ForgetbondError {
  return unavailable(
    "content-does-not-match",
    "The live content does not match the fingerprint: the URL delivers something else.",
  );
}
