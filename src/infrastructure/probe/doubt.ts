import { documentOf } from "./content";
import { type Answer, isSuccess } from "./fetch/answer";
import { hasUnknownEncoding } from "./fetch/encodings";
import { isInMarkedPost, joinBlocks } from "./text/document";
import { wallIn } from "./walls/find";

/** Statuses below 500 that say nothing of whether the content exists. */
const UNDECIDED = new Set([202, 206, 304, 406, 407, 408, 421, 425, 429]);
const CHALLENGE_HEADER = /-mitigated$|waf-action$/;
const CHALLENGE_WORDS =
  /just a moment\.\.\.|checking your browser|(verify|confirm) (that )?you('re| are) (a human|human|not a (ro)?bot)|are you a (robot|human)|unusual traffic|enable javascript and cookies to continue|(complete|solve) the (captcha|security check)/i;
/** A challenge is a small page. A large one that uses such words is about them. */
const CHALLENGE_BYTES = 64 * 1024;

/** Whether the site did not answer for the URL. A plain 500 is how many answer for a bad id. */
export function isTurnedAway(answer: Answer): boolean {
  return [429, 502, 503, 504, 999].includes(answer.status) || isChallenge(answer);
}

/** Why an answer without the content does not show that it is gone, if it does not. */
export function doubtAbout(answer: Answer): string | undefined {
  const { status, headers } = answer;
  if (isChallenge(answer)) return "The site answered with a bot challenge";
  if (status === 429) return "The site is limiting requests";
  if (status === 999) return "The site turns automated visitors away";
  if (status >= 500 || UNDECIDED.has(status)) return "The site gave no definite answer";
  if (hasUnknownEncoding(headers["content-encoding"])) {
    return "The answer is compressed in an unknown way";
  }
  const wall = wallIn(answer);
  return wall && `The site shows ${wall}, behind which the content may be online`;
}

/** Without a length or chunks, a body that is cut off looks just like one that is whole. */
export function mayBeCutOff(answer: Answer, expectedBytes: number): boolean {
  const { status, headers, size } = answer;
  const isFramed = "content-length" in headers || "transfer-encoding" in headers;
  if (!isSuccess(status) || isFramed || size === 0 || size >= expectedBytes) return false;
  return !/(<\/html>|\})\s*$/i.test(answer.bytes()?.subarray(-32).toString() ?? "");
}

function isChallenge(answer: Answer): boolean {
  if (Object.keys(answer.headers).some((name) => CHALLENGE_HEADER.test(name))) return true;
  if (answer.size > CHALLENGE_BYTES || [404, 410, 451].includes(answer.status)) return false;
  if (!CHALLENGE_WORDS.test(answer.bytes()?.toString("latin1") ?? "")) return false;
  // A post can use such words, but a challenge has little else to say.
  const blocks = isSuccess(answer.status) ? (documentOf(answer)?.blocks ?? []) : [];
  return joinBlocks(blocks).length < 200 && !blocks.some(({ place }) => isInMarkedPost(place));
}
