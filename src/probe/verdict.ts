import { type Fingerprint, parseFingerprint } from "../protocol/fingerprint";
import type { Verdict } from "../protocol/report";
import { canonicalUrl } from "../protocol/url";
import { NoAnswer } from "./body";
import { type Answer, type FetchOptions, fetchDigest } from "./fetch";

export interface ProbeResult {
  verdict: Verdict;
  /** One sentence for people. It never holds the URL. */
  reason: string;
  /** The HTTP status, if a whole answer arrived. */
  status?: number;
  /** SHA-256 of that answer's body. */
  sha256?: string;
}

/** Decides whether the URL delivers the content: for oracles, owners and providers alike. */
export async function probe(
  url: string,
  fingerprint: Fingerprint,
  options: FetchOptions = {},
): Promise<ProbeResult> {
  const expected = parseFingerprint(fingerprint);
  try {
    const answer = await fetchDigest(canonicalUrl(url), options);
    return { ...judge(answer, expected), status: answer.status, sha256: answer.sha256 };
  } catch (error) {
    if (!(error instanceof NoAnswer)) throw error;
    return { verdict: "inconclusive", reason: `The URL gave no answer: ${error.message}.` };
  }
}

/** Whether an answer is the content itself, as it must be when an item is registered. */
export function isSuccess(status: number): boolean {
  return status >= 200 && status < 300;
}

function judge(answer: Answer, expected: Fingerprint): Pick<ProbeResult, "verdict" | "reason"> {
  const http = `HTTP ${answer.status}`;
  // A fingerprint's size is never zero, so an empty body is never found.
  if (answer.sha256 === expected.sha256 && answer.size === expected.size) {
    return { verdict: "found", reason: `The URL delivers exactly this content (${http}).` };
  }
  if (answer.challenged) {
    return { verdict: "inconclusive", reason: `The site answered with a bot challenge (${http}).` };
  }
  if (answer.status >= 500 || [408, 425, 429].includes(answer.status)) {
    return { verdict: "inconclusive", reason: `The site gave no definite answer (${http}).` };
  }
  const reason = isSuccess(answer.status)
    ? `The URL delivers something else (${http}).`
    : `The URL does not deliver the content (${http}).`;
  return { verdict: "gone", reason };
}
