/** A provider's check of each place of a post, before it puts money on them. */
import { ForgetbondError, inContext, refused } from "../../../base/errors";
import { mapAtOnce } from "../../../base/lists";
import { unpackShingles } from "../../../protocol/fingerprint";
import { type Coverage, isPartOfPage } from "../../../protocol/opening";
import { type Place, entryKey } from "../../../protocol/places";
import { LEAST_SHARE, destinationOf } from "../compare";
import { documentOf } from "../content";
import { fetchLive, unavailable, whileOnline } from "../fairness";
import type { Hop } from "../fetch/answer";
import { LIMITS } from "../limits";
import { readListing } from "../shared/listing";
import { presenceIn } from "../shared/verdict";
import { deliveredText } from "../text/document";
import { findShingles } from "../text/shingles";
import { type VetOptions, vetFingerprint } from "../vet";
import { hasNoLinks } from "./read-listing";
import { type Survey, surveyPost } from "./survey";
import { variantOf } from "./variants";

export interface PlacesVetOptions extends VetOptions {
  /** The provider's sites. */
  origins: string[];
  /** Whether the site has listed the places itself, and so knows whose they are. */
  areListed?: boolean;
  /** Refuses a URL to which a place leads, by throwing. */
  checkHop(url: string): void;
}

/** The post's own page, and what its site shows around it. */
interface Surroundings {
  text: string;
  survey: Survey;
}

export async function vetPlaces(coverage: Coverage, options: PlacesVetOptions): Promise<void> {
  const { places = [] } = coverage;
  const surroundings = await whileOnline(() => readSurroundings(coverage, options));
  await mapAtOnce(places, LIMITS.requestsPerHost, async (place) => {
    try {
      if (isPartOfPage(coverage)) requireListedComment(place, coverage);
      const vet = place.shared ? vetShared : vetOwn;
      const hops = await whileOnline(() => vet(place, surroundings, options));
      for (const { url } of hops) options.checkHop(url);
    } catch (error) {
      if (!(error instanceof ForgetbondError)) throw error;
      throw inContext(error, { before: `For the copy at ${place.url}: ` });
    }
  });
}

/** The post stays when a comment on it goes, and so does every copy of the post. */
function requireListedComment(place: Place, { quote = "" }: Coverage): void {
  if (place.entry !== undefined && place.fingerprint.inComments && isTextOfPost(place, quote)) {
    return;
  }
  throw refused(
    "copy-is-not-the-comments",
    "A comment's only copies are its own entries in shared places.",
  );
}

async function readSurroundings(
  { url: address, fingerprint, onlyPlaces }: Coverage,
  options: PlacesVetOptions,
): Promise<Surroundings> {
  const url = new URL(address);
  const hops: Hop[] = [];
  const destination = onlyPlaces ? "document" : destinationOf(fingerprint);
  const page = await fetchLive(url, { ...options, destination, hops });
  for (const hop of hops) options.checkHop(hop.url);
  const document = documentOf(page);
  const origins = [url.origin, page.url.origin, ...options.origins];
  const shingles = unpackShingles(fingerprint.shingles ?? "");
  const survey = await surveyPost(url, page, {
    ...options,
    origins,
    shingles,
    isPart: false,
    onlyPage: options.areListed,
  });
  return { text: document ? deliveredText(document) : "", survey };
}

async function vetOwn(
  place: Place,
  { text, survey }: Surroundings,
  options: PlacesVetOptions,
): Promise<Hop[]> {
  if (place.fingerprint.shingles === undefined && survey.isForeign(new URL(place.url))) {
    throw refused(
      "copy-is-not-the-posts",
      "It is part of the site's frame, or another post uses it too, so it would not go with the post.",
    );
  }
  // An embed or an API holds the post's words without the marks of a post.
  const anyText = options.anyText === true || isTextOfPost(place, text);
  const { hops } = await vetFingerprint(place.url, place.fingerprint, { ...options, anyText });
  return hops;
}

/**
 * It is never deleted, so it must be one of the site's own listings, and not a page that the owner
 * has written. Its text must be in the post's entry, which goes with the post.
 */
async function vetShared(
  place: Place,
  { text, survey }: Surroundings,
  options: PlacesVetOptions,
): Promise<Hop[]> {
  const { fingerprint, entry } = place;
  const lead = survey.listings.find(({ url }) => url.href === place.url);
  if (!lead && !options.areListed) {
    throw refused(
      "shared-place-not-a-listing",
      "It is not one of the listings or feeds that the post's page leads to.",
    );
  }
  const hops: Hop[] = [];
  const destination = destinationOf(fingerprint);
  const live = await fetchLive(new URL(place.url), { ...options, destination, hops });
  const isOwnText = isTextOfPost(place, text);
  const listing = readListing(live, (link) => variantOf(link, survey.post.aliases) !== undefined);
  const hasEntry = listing?.own.some(({ link }) => entryKey(link) === entry) ?? false;
  const isPostsKey = survey.post.aliases.some((alias) => entryKey(alias) === entry);
  // Newer posts may have pushed it off the listing since, which puts the provider at no risk.
  if (!hasEntry && isOwnText && isPostsKey) return hops;

  const isDeclared = lead?.isDeclared ?? options.areListed ?? false;
  const needsNoEntry = isOwnText && isDeclared && listing !== undefined && hasNoLinks(listing);
  if (entry === undefined ? !needsNoEntry : !hasEntry) {
    throw refused("shared-entry-of-other-post", "Its entry is not one that links to this post.");
  }
  const { inEntry, elsewhere } = presenceIn(live, place);
  const distinct = [...inEntry].filter((shingle) => !elsewhere.has(shingle));
  if (distinct.length >= LEAST_SHARE * unpackShingles(fingerprint.shingles ?? "").length) {
    return hops;
  }
  throw unavailable(
    "shared-place-does-not-match",
    "The post's entry there does not have the fingerprint's text, or other entries have it too.",
  );
}

function isTextOfPost({ fingerprint }: Place, text: string): boolean {
  const shingles = unpackShingles(fingerprint.shingles ?? "");
  return findShingles(text, shingles).size >= LEAST_SHARE * shingles.length;
}
