import { refused } from "../protocol/errors";
import { type Fingerprint, hasImage, unpackShingles } from "../protocol/fingerprint";
import { LEAST_SHARE, destinationOf, isSameBytes } from "./compare";
import { documentOf } from "./content";
import {
  fetchLive,
  keepDistinctive,
  requireOwnContent,
  siblingText,
  unavailable,
  whileOnline,
} from "./fairness";
import type { Answer, Hop } from "./fetch/answer";
import type { FetchOptions } from "./fetch/connections";
import type { VisitOptions } from "./fetch/visit";
import { imageTypeOf } from "./image/decode";
import { accountsFor, readPicture } from "./image/match";
import { blocksWith, excerpt, presentIn } from "./passage";
import { joinBlocks } from "./text/document";

const MISMATCH =
  "The live content does not match the fingerprint: the URL delivers something else.";

/**
 * Checks somebody else's fingerprint before money is put on it, and says what it covers. A `found`
 * is not enough: every hash in it must belong to the live content, and to nothing that stays behind.
 */
export async function vetFingerprint(
  address: string,
  print: Fingerprint,
  fetching: FetchOptions,
): Promise<{ covers: string; hops: Hop[] }> {
  const url = new URL(address);
  const hops: Hop[] = [];
  const options = { ...fetching, destination: destinationOf(print), expectedBytes: print.size };
  const covers = await whileOnline(async () => {
    const live = await fetchLive(url, { ...options, hops });
    if (print.shingles !== undefined) {
      return vetText(url, live, unpackShingles(print.shingles), options);
    }

    const bytes = live.bytes();
    const matches = hasImage(print)
      ? bytes && imageTypeOf(bytes) && accountsFor(await readPicture(bytes), print)
      : isSameBytes(live, print);
    if (!matches) throw unavailable(MISMATCH);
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
  shingles: number[],
  options: VisitOptions,
): Promise<string> {
  const page = documentOf(live);
  const present = page ? presentIn(page, shingles) : [];
  const least = LEAST_SHARE * shingles.length;
  if (!page || present.length < least) throw unavailable(MISMATCH);

  const sibling = await siblingText(url, shingles, options);
  const { kept, refusal } = keepDistinctive(present, { page, sibling, urls: [url, live.url] });
  if (kept.length < least) throw refused(refusal);
  const text = joinBlocks(blocksWith(page, kept));
  return text === "" ? "Covers text at that URL." : `Covers text in: ${excerpt(text)}`;
}
