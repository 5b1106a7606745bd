/**
 * Judges a place that many posts share. Anyone could post the same words again, the owner too, so
 * they count only in the entry that links to the post.
 */
import { unpackShingles } from "../../../protocol/fingerprint";
import { type Place, entryKey } from "../../../protocol/places";
import { requireWebUrl } from "../../../protocol/url";
import { NoAnswer } from "../../http/no-answer";
import { cacheTrailOf, describeCache } from "../cache";
import { destinationOf } from "../compare";
import { doubtAbout, mayBeCutOff } from "../doubt";
import type { Answer } from "../fetch/answer";
import { visit } from "../fetch/visit";
import { findShingles } from "../text/shingles";
import { neededOf } from "../text/threshold";
import { type HintedResult, type ProbeOptions, type Trail, cannotBeJudged } from "../verdict";
import { ownText } from "./entry";
import { readListing } from "./listing";

/** How many of a fingerprint's shingles stand where. */
export interface Presence {
  inEntry: Set<number>;
  elsewhere: Set<number>;
  isExact: boolean;
}

export async function probeShared(
  place: Place,
  { allowPrivate, proxy, signal, lane }: Omit<ProbeOptions, "advice">,
): Promise<HintedResult> {
  const { fingerprint } = place;
  const trail: Trail = { hops: [] };
  try {
    const answer = await visit(requireWebUrl(place.url), {
      allowPrivate,
      proxy,
      signal,
      lane,
      destination: destinationOf(fingerprint),
      expectedBytes: fingerprint.size,
      hops: trail.hops,
    });
    trail.cache = cacheTrailOf(answer);
    const judgement = judge(answer, place, trail);
    answer.release();
    return { ...judgement, status: answer.status, sha256: answer.sha256, trail };
  } catch (error) {
    if (!(error instanceof NoAnswer)) throw error;
    return cannotBeJudged(error, trail);
  }
}

export function presenceIn(answer: Answer, { fingerprint, entry }: Place): Presence {
  const shingles = unpackShingles(fingerprint.shingles ?? "");
  const listing = readListing(answer, (link) => entryKey(link) === entry);
  const own = ownText(listing, fingerprint.inComments === true);
  const elsewhere = findShingles(listing?.rest ?? "", shingles);
  // Where entries have no links, any of them can be the post's.
  if (entry === undefined) return { inEntry: elsewhere, elsewhere: new Set(), isExact: true };
  return { inEntry: findShingles(own, shingles), elsewhere, isExact: listing?.isExact ?? true };
}

function judge(
  answer: Answer,
  place: Place,
  trail: Trail,
): Pick<HintedResult, "verdict" | "reason"> {
  const { fingerprint } = place;
  const http = `(HTTP ${answer.status})`;
  const { inEntry, elsewhere, isExact } = presenceIn(answer, place);
  const count = unpackShingles(fingerprint.shingles ?? "").length;
  const needed = neededOf(count, fingerprint.version);
  const share = inEntry.size / count;
  const isMatch = inEntry.size >= needed;
  const percent = `${Math.floor(share * 100)}%`;
  trail.match = { kind: "text", isMatch, share };
  if (isMatch) {
    const cached = describeCache(answer, cacheTrailOf(answer));
    const reason = `The shared place lists the post, with ${percent} of the text that it had ${http}.${cached}`;
    return { verdict: "found", reason };
  }
  if (!isExact && elsewhere.size >= needed) {
    const reason = `The shared place has the text only outside the post's entry, where anyone could have put it ${http}.`;
    return { verdict: "inconclusive", reason };
  }
  const isCutOff = mayBeCutOff(answer, fingerprint.size) && !endsAsFeed(answer);
  const doubt = doubtAbout(answer) ?? (isCutOff ? "The answer may have been cut off" : undefined);
  if (doubt) return { verdict: "inconclusive", reason: `${doubt} ${http}.` };
  const left = share > 0 ? `has only ${percent} of the post's text` : "does not carry the post";
  return { verdict: "gone", reason: `The shared place ${left} ${http}.` };
}

/** A listing shrinks when the post leaves it, so it is its end that shows that it is whole. */
function endsAsFeed(answer: Answer): boolean {
  const end = answer.bytes()?.subarray(-4_096).toString() ?? "";
  return /<\/(rss|feed|rdf:RDF|html)>|\]\s*$/i.test(end);
}
