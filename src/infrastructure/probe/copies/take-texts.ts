/** Fingerprints the copies of a post's text, after a second load of each. */
import { ForgetbondError, refused } from "../../../base/errors";
import type { Abilities } from "../../../protocol/abilities";
import { type Fingerprint, LEAST_SHINGLES, packShingles } from "../../../protocol/fingerprint";
import { type Place, entryKey } from "../../../protocol/places";
import type { FetchOptions } from "../../http/connections";
import { destinationOf } from "../compare";
import { documentOf } from "../content";
import { fetchLive, keepDistinctive, siblingText, whileOnline } from "../fairness";
import { inspectUrl } from "../fingerprint";
import { ownText } from "../shared/entry";
import { readListing } from "../shared/listing";
import { sitePreviewFor } from "../site-preview";
import { countedText } from "../text/document";
import { type TextCopy, among } from "./findings";

export function takeText(
  copy: TextCopy,
  fetching: FetchOptions,
  abilities?: Abilities,
): Promise<Place> {
  const { lead, body, shared, entry } = copy;
  const url = lead.url.href;
  return whileOnline(async () => {
    const own = copy.hasOwnText ? await textOfItsOwn(copy, fetching, abilities) : undefined;
    if (own) return { url, fingerprint: own };
    const printOf = (shingles: number[]): Fingerprint => ({
      version: 2,
      ...body,
      shingles: packShingles(shingles),
    });
    const shingles = await lastingShingles(copy, printOf(copy.shingles), fetching);
    if (shingles.length < LEAST_SHINGLES) {
      throw refused(
        "copy-text-not-lasting",
        "Too little of the post's text is there at every load.",
      );
    }
    return {
      url,
      fingerprint: printOf(shingles),
      ...(shared && { shared }),
      ...(entry && { entry }),
    };
  });
}

/** Undefined for a revision whose own text is not clear, and which is covered for what it shares with the post. */
async function textOfItsOwn(
  { lead, shingles }: TextCopy,
  fetching: FetchOptions,
  abilities?: Abilities,
): Promise<Fingerprint | undefined> {
  try {
    const { fingerprint } = await inspectUrl(lead.url.href, { ...fetching, abilities });
    if (fingerprint.shingles !== undefined) return fingerprint;
    throw refused("copy-has-no-text", "It has no distinctive text of its own.");
  } catch (error) {
    const sharesText = lead.kind === "revision" && shingles.length >= LEAST_SHINGLES;
    if (sharesText && error instanceof ForgetbondError) return undefined;
    throw error;
  }
}

/** Loads it as a probe will, and leaves out what could outlive the post. */
async function lastingShingles(
  { lead: { url }, shingles, shared, entry }: TextCopy,
  print: Fingerprint,
  fetching: FetchOptions,
): Promise<number[]> {
  const options = { ...fetching, destination: destinationOf(print), expectedBytes: print.size };
  const live = await fetchLive(url, options);
  if (shared) {
    const listing = readListing(live, (link) => entryKey(link) === entry);
    const own = ownText(listing, print.inComments === true);
    return among(entry === undefined ? (listing?.rest ?? "") : own, shingles);
  }
  const page = documentOf(live);
  if (!page) return [];
  const present = among(countedText(page, false), shingles);
  const sibling = await siblingText(url, present, options);
  const sitePreview = await sitePreviewFor(url, page, present, options);
  const { kept, refusal } = keepDistinctive(present, {
    page,
    sibling,
    urls: [url, live.url],
    version: 2,
    sitePreview,
  });
  if (kept.length < LEAST_SHINGLES && present.length >= LEAST_SHINGLES) throw refusal();
  return kept;
}
