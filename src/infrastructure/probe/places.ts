/** One verdict on all the places of a post: it is online if any of them delivers its content. */
import { isObject } from "../../base/json";
import { mapAtOnce } from "../../base/lists";
import { plural } from "../../base/text";
import {
  type Place,
  type PostFingerprint,
  judgedPlaces,
  parsePostFingerprint,
  splitFingerprint,
} from "../../protocol/places";
import type { Verdict } from "../../protocol/report";
import { requireWebUrl } from "../../protocol/url";
import { LIMITS } from "./limits";
import {
  type HintedResult,
  type ProbeOptions,
  type ProbeResult,
  probe,
  probeWithHint,
  withAdvice,
} from "./verdict";

export interface PlaceVerdict {
  url: string;
  verdict: Verdict;
  reason: string;
}

/** All but `places` is of the place that decided the verdict. */
export interface PostResult extends ProbeResult {
  /** For a fingerprint with places: the verdict on each one that was probed. */
  places?: PlaceVerdict[];
}

export type HintedPostResult = HintedResult & PostResult;

export interface PlacesOptions extends Omit<ProbeOptions, "advice"> {
  /** Starts no further probe once one has found its content. */
  stopAtFirst?: boolean;
}

/** Decides whether the URL, or any place of the fingerprint, delivers its content. */
export async function probePost(
  url: string,
  fingerprint: PostFingerprint,
  options: ProbeOptions = {},
): Promise<PostResult> {
  if (!isObject(fingerprint) || !("places" in fingerprint)) return probe(url, fingerprint, options);
  const places = judgedPlaces({ url, ...splitFingerprint(parsePostFingerprint(fingerprint)) });
  requireWebUrl(url);
  return withAdvice(await probePlaces(places, options), options.advice);
}

export async function probePlace(
  place: Place,
  options: Omit<ProbeOptions, "advice">,
): Promise<HintedResult> {
  if (!place.shared) return probeWithHint(place.url, place.fingerprint, options);
  const { probeShared } = await import("./shared/verdict.js");
  return probeShared(place, options);
}

/** There must be a place. */
export async function probePlaces(
  places: Place[],
  { stopAtFirst, ...options }: PlacesOptions,
): Promise<HintedPostResult> {
  let isFound = false;
  const probed = await mapAtOnce(places, LIMITS.requestsPerHost, async (place) => {
    if (isFound && stopAtFirst) return undefined;
    const result = await probePlace(place, options);
    if (result.verdict === "found") isFound = true;
    return { url: place.url, result };
  });
  const results = probed.filter((it) => it !== undefined);
  const having = (verdict: Verdict): HintedResult[] =>
    results.map(({ result }) => result).filter((result) => result.verdict === verdict);
  const deciding = having("found")[0] ?? having("inconclusive")[0] ?? having("gone")[0];
  if (!deciding) throw new TypeError("There is no place to probe.");
  const count = having(deciding.verdict).length;
  const summary = summarise(deciding.verdict, count, results.length, places.length);
  return {
    ...deciding,
    reason: places.length > 1 ? `${summary} ${deciding.reason}` : deciding.reason,
    places: results.map(({ url, result: { verdict, reason } }) => ({ url, verdict, reason })),
  };
}

function summarise(verdict: Verdict, count: number, probed: number, total: number): string {
  const places = plural(total, "place");
  if (verdict === "gone") return `The content is gone from all ${places}.`;
  if (verdict === "inconclusive") return `${count} of ${places} cannot be judged.`;
  return `The content is still at ${probed < total ? "at least " : ""}${count} of ${places}.`;
}
