import { type Advice, adviseOn } from "../../base/advice";
import type { Hint } from "../../base/errors";
import { type Fingerprint, parseFingerprint } from "../../protocol/fingerprint";
import type { Verdict } from "../../protocol/report";
import { requireWebUrl } from "../../protocol/url";
import type { FetchOptions } from "../http/connections";
import { NoAnswer } from "../http/no-answer";
import { type CacheTrail, cacheTrailOf, describeCache } from "./cache";
import { type Comparison, compareContent, destinationOf, isSameBytes } from "./compare";
import { sniffType } from "./content";
import { runControl } from "./control";
import { doubtAbout, mayBeCutOff } from "./doubt";
import { type Answer, type Hop, isSuccess } from "./fetch/answer";
import { type VisitOptions, visit } from "./fetch/visit";
import { MAX_DISTANCE } from "./image/match";

export interface ProbeOptions extends FetchOptions {
  /**
   * Set this for a fingerprint that somebody else made. An exact match must then bear out its
   * picture or text too, or its maker could pair a real post with the hash of the site's tombstone.
   */
  untrusted?: boolean;
  /** Adds the caller's own advice to the result's `reason`. */
  advice?: Advice;
}

/** How a verdict came about. Unlike the reason, it holds URLs. */
export interface Trail {
  hops: Hop[];
  cache?: CacheTrail;
  match?: Comparison;
  /** The made-up sibling that was fetched before a match that is not exact. */
  control?: { url: string; status?: number; delivers: boolean };
}

export interface ProbeResult {
  verdict: Verdict;
  /** For people. It never holds the URL. */
  reason: string;
  /** The HTTP status, if a whole answer arrived. */
  status?: number;
  /** SHA-256 of that answer's body. */
  sha256?: string;
  trail: Trail;
}

/** A result whose `reason` has no advice yet. */
export interface HintedResult extends ProbeResult {
  hint?: Hint;
}

type Judgement = Pick<ProbeResult, "verdict" | "reason">;

/** Decides whether the URL delivers the content: for oracles, owners and providers alike. */
export async function probe(
  address: string,
  fingerprint: Fingerprint,
  options: ProbeOptions = {},
): Promise<ProbeResult> {
  return withAdvice(await probeWithHint(address, fingerprint, options), options.advice);
}

export function withAdvice({ hint, ...result }: HintedResult, advice: Advice = {}): ProbeResult {
  return { ...result, reason: adviseOn(advice, result.reason, hint) };
}

export async function probeWithHint(
  address: string,
  fingerprint: Fingerprint,
  { untrusted = false, allowPrivate, proxy, signal, lane }: Omit<ProbeOptions, "advice">,
): Promise<HintedResult> {
  const print = parseFingerprint(fingerprint);
  const url = requireWebUrl(address);
  const trail: Trail = { hops: [] };
  const destination = destinationOf(print);
  const expectedBytes = print.size;
  const options = {
    allowPrivate,
    lane,
    proxy,
    signal,
    destination,
    expectedBytes,
    hops: trail.hops,
    isFinal,
  };

  async function isFinal(answer: Answer): Promise<boolean> {
    const isExact = isSameBytes(answer, print);
    const match = isExact && !untrusted ? undefined : await compareContent(answer, print);
    trail.match = isExact && match?.isMatch !== false ? { kind: "exact", isMatch: true } : match;
    return trail.match?.isMatch ?? false;
  }

  try {
    const answer = await visit(url, options);
    trail.cache = cacheTrailOf(answer);
    const { verdict, reason } = trail.match?.isMatch
      ? await confirmMatch(url, answer, print, trail, options)
      : explainAbsence(answer, print, trail.match);
    answer.release();
    return { verdict, reason, status: answer.status, sha256: answer.sha256, trail };
  } catch (error) {
    if (!(error instanceof NoAnswer)) throw error;
    return cannotBeJudged(error, trail);
  }
}

export function cannotBeJudged(cause: NoAnswer, trail: Trail): HintedResult {
  return {
    verdict: "inconclusive",
    reason: `The URL cannot be judged: ${cause.message}.`,
    trail,
    hint: cause.refusedAddress === "private" ? { reason: "private-address" } : undefined,
  };
}

async function confirmMatch(
  url: URL,
  answer: Answer,
  print: Fingerprint,
  trail: Trail,
  options: VisitOptions,
): Promise<Judgement> {
  const { match, cache } = trail;
  let what = "exactly this content";
  if (match && match.kind !== "exact") {
    const delivers = async (other: Answer): Promise<boolean> =>
      (await compareContent(other, print)).isMatch;
    const control = await runControl(url, delivers, options);
    trail.control = {
      url: control.url.href,
      status: control.answer?.status,
      delivers: control.delivers,
    };
    if (control.delivers) {
      const reason =
        "A made-up URL beside it delivers a match too, so this may be the site's placeholder or frame.";
      return { verdict: "inconclusive", reason };
    }
    what =
      match.kind === "image"
        ? `the same picture in other bytes, at a distance of ${match.distance}`
        : describeShare(match);
  }
  const cached = cache ? describeCache(answer, cache) : "";
  return { verdict: "found", reason: `The URL delivers ${what} (HTTP ${answer.status}).${cached}` };
}

function explainAbsence(
  answer: Answer,
  print: Fingerprint,
  match: Comparison | undefined,
): Judgement {
  const http = `(HTTP ${answer.status})`;
  const onlyIn = match?.kind === "text" ? match.onlyIn : undefined;
  if (onlyIn === "comments") {
    return {
      verdict: "inconclusive",
      reason: `The text is there only among comments, where anyone could have put it ${http}.`,
    };
  }
  const isCutOff = mayBeCutOff(answer, print.size) && sniffType(answer) === print.mediaType;
  const doubt = doubtAbout(answer) ?? (isCutOff ? "The answer may have been cut off" : undefined);
  if (doubt) return { verdict: "inconclusive", reason: `${doubt} ${http}.` };

  return { verdict: "gone", reason: `The URL ${describeMismatch(answer, match)} ${http}.` };
}

function describeMismatch({ status }: Answer, match: Comparison | undefined): string {
  if (match?.kind === "text" && match.onlyIn === "title") {
    return "has the text only as a title or a link, which can outlive a post";
  }
  if (!isSuccess(status)) return "does not deliver the content";
  if (match?.kind === "image") {
    const caveat = match.distance <= MAX_DISTANCE ? " but with other details" : "";
    return `delivers another picture, at a distance of ${match.distance}${caveat}`;
  }
  if (match?.kind !== "text") return "delivers something else";
  if (match.share === 0) return "delivers other text";
  return `delivers only ${describeShare(match)}`;
}

function describeShare({ share, inPreview }: Extract<Comparison, { kind: "text" }>): string {
  const where = inPreview ? ", in its preview tags" : "";
  return `${Math.floor(share * 100)}% of the registered text${where}`;
}
