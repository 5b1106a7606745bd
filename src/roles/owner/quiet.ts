/** A quiet claim: the oracles are asked over HTTP, and the chain hears of it only when it pays. */
import { setTimeout as sleep } from "node:timers/promises";
import { messageWith } from "../../base/advice";
import { ForgetbondError, refused } from "../../base/errors";
import { backoff } from "../../base/retry";
import type { Session } from "../../core/session/session";
import { type Listing, readListing } from "../../infrastructure/chain/reads";
import {
  type ApiAnswer,
  type ApiCall,
  callApi,
  withDeadline,
} from "../../infrastructure/http/json-client";
import { LIMITS } from "../../infrastructure/probe/limits";
import type { Mandate } from "../../protocol/mandate";
import { REPORTS_PATH, quietContext, reportAnswerSchema } from "../../protocol/quiet";
import { type SignedReport, VERDICTS, type Verdict } from "../../protocol/report";
import { isUsableKey, sealOpening } from "../../protocol/sealing";
import type { Sighting } from "../../protocol/sighting";
import { webUrl } from "../../protocol/url";
import type { Dossier, Testimony } from "./proof/dossier";

/** How many members gave each answer. One whose report is of no use counts as silent. */
export type Tally = Record<Verdict | "silent", number>;

export interface QuietOutcome {
  /** `unanswered` if the members who were silent could have changed the outcome. */
  verdict: Verdict | "unanswered";
  reports: Tally;
}

export interface QuietOptions {
  sighting: Sighting;
  /** Seconds to wait for the oracles. By default, as long as a probe of this content can take. */
  timeout?: number;
  /** For a keeper's claim. */
  mandate?: Mandate;
  /** Is called with the reason why a member gave no report, in words that are not the member's own. */
  onSilence?: (oracle: string, cause: string) => void;
}

interface Member {
  address: string;
  url: URL;
  encryptionKey: string;
}

/** The least that a settlement takes. */
export const SETTLEMENT_GAS = 85_000n;

/** Seconds to wait for the oracles, beside the time that their download may take. */
const BASE_TIMEOUT = 90;
const ATTEMPTS = 4;

/**
 * Asks about one place after another, until the dossier holds a proof or the oracles do not answer.
 * It sends no transaction. Returns undefined if too few members list an endpoint.
 */
export async function askAboutAny(
  session: Session,
  dossier: Dossier,
  sightings: Sighting[],
  options: Omit<QuietOptions, "sighting">,
): Promise<(QuietOutcome & { sighting: Sighting }) | undefined> {
  const { members, threshold } = dossier.committee;
  const listed = await Promise.all(members.map((address) => memberAt(session, address)));
  const reachable = listed.filter((member) => member !== undefined);
  if (reachable.length + dossier.witnesses() < threshold) return undefined;

  let worst: (QuietOutcome & { sighting: Sighting }) | undefined;
  for (const sighting of sightings) {
    const question = { ...options, sighting };
    let outcome = await askMembers(session, dossier, reachable, question);
    // An oracle of 0.7 names no keeper, and the two kinds of report cannot be filed together.
    if (options.mandate && !dossier.proof() && dossier.witnesses() >= threshold) {
      outcome = await askMembers(session, dossier, reachable, { ...question, mandate: undefined });
    }
    const isFinal = outcome.verdict === "found" || outcome.verdict === "unanswered";
    if (isFinal || worst?.verdict !== "inconclusive") worst = { ...outcome, sighting };
    if (isFinal) break;
  }
  return worst;
}

/** Adds each "found" report to the dossier. */
async function askMembers(
  session: Session,
  dossier: Dossier,
  reachable: Member[],
  options: QuietOptions,
): Promise<QuietOutcome> {
  const { members, threshold } = dossier.committee;
  const reports = { found: 0, gone: 0, inconclusive: 0, silent: members.length };
  const found: Testimony[] = [];
  const isLost = (): boolean => reports.found + reports.silent < threshold;
  /** A keeper waits for the reports that name it, as long as enough of them can still come. */
  function isWon(): boolean {
    const asAsked = found.filter(({ mandate }) => mandate === options.mandate).length;
    const isShareLost = asAsked + reports.silent < threshold;
    return asAsked >= threshold || (isShareLost && found.length >= threshold);
  }
  const download = options.sighting.fingerprint.size / LIMITS.earningRate;
  const timeoutMs = Math.min((options.timeout ?? BASE_TIMEOUT + download) * 1000, LIMITS.longestMs);

  try {
    await withDeadline(timeoutMs, session.fetching.signal, (signal, stopAsking) =>
      Promise.all(
        reachable.map(async (member) => {
          const answer = await askMember(session, dossier, member, { ...options, signal }).catch(
            (error: unknown) => {
              if (!signal.aborted) noteSilence(session, member, error, options);
            },
          );
          if (!answer || signal.aborted) return;
          reports[answer.verdict]++;
          reports.silent--;
          if (answer.verdict === "found") found.push(answer);
          if (isWon() || isLost()) stopAsking();
        }),
      ),
    );
  } finally {
    await dossier.add(found);
  }
  session.fetching.signal?.throwIfAborted();

  if (dossier.proof()) return { verdict: "found", reports };
  const verdict = reports.gone > reports.found + reports.inconclusive ? "gone" : "inconclusive";
  return { verdict: isLost() ? verdict : "unanswered", reports };
}

async function memberAt({ contract }: Session, address: string): Promise<Member | undefined> {
  const { endpoint = "", encryptionKey }: Listing = await readListing(contract, address);
  const url = webUrl(endpoint.replace(/\/$/, "") + REPORTS_PATH);
  if (!url || !encryptionKey || !(await isUsableKey(encryptionKey))) return undefined;
  return { address, url, encryptionKey };
}

async function askMember(
  session: Session,
  dossier: Dossier,
  { address, url, encryptionKey }: Member,
  { sighting, mandate, signal }: QuietOptions & { signal: AbortSignal },
): Promise<Testimony & { verdict: Verdict }> {
  const { node, deployment, fetching } = session;
  const { record, item } = dossier;
  const keeper = mandate && { keeper: mandate.keeper, share: mandate.share };
  const sealed = await sealOpening(quietContext(record.id), sighting, [encryptionKey]);
  const call = {
    name: "It",
    signal,
    timeoutMs: LIMITS.longestMs,
    proxy: fetching.proxy,
    body: { version: 1, ...deployment, terms: record.terms, receipt: item.receipt, keeper, sealed },
    // A local chain's oracles are on this machine too.
    allowPrivate: node.isLocal || fetching.allowPrivate,
  };
  const answer = await callWithRetries(session, url, call);
  if (answer.status !== 200) {
    throw refused(
      "oracle-refused-request",
      `It answers with HTTP ${answer.status}: ${answer.errorMessage}`,
      { status: answer.status },
    );
  }

  const report = reportAnswerSchema.safeParse(answer.data).data?.report;
  const verdict = report && VERDICTS[report.verdict];
  const now = report && (await headTimeFrom(session, report, signal));
  if (verdict && now !== undefined) {
    for (const finding of mandate ? [{ report, mandate }, { report }] : [{ report }]) {
      const member = await dossier.memberFor(finding, now);
      if (member === address) return { ...finding, member, verdict };
    }
  }
  throw refused("oracle-report-unusable", "Its report is not one that the contract would take.");
}

/** A rate limit that says when it ends uses up no attempt. Only the call's signal ends that wait. */
async function callWithRetries({ node }: Session, url: URL, call: ApiCall): Promise<ApiAnswer> {
  const { signal } = call;
  let attempts = 0;
  for (;;) {
    const answer = await callApi(url, call);
    if (!answer.isTransient) return answer;
    const askedMs = answer.status === 429 ? answer.retryAfterMs : undefined;
    if (askedMs === undefined) attempts++;
    if (attempts > ATTEMPTS) return answer;
    const pauseMs = askedMs ?? backoff(attempts, 2 * node.pollMs);
    await sleep(Math.min(Math.max(pauseMs, node.pollMs), LIMITS.longestMs), null, { signal });
  }
}

/** The head block's time, once it has reached the report's. The oracle's node can be ahead of ours. */
async function headTimeFrom(
  { node }: Session,
  { observedAt }: SignedReport,
  signal: AbortSignal,
): Promise<number | undefined> {
  for (let polls = 0; polls < 10; polls++) {
    const head = await node.block("latest").catch(() => undefined);
    if (head && observedAt <= head.timestamp) return head.timestamp;
    await sleep(node.pollMs, null, { signal });
  }
  return undefined;
}

function noteSilence(
  session: Session,
  { address }: Member,
  error: unknown,
  { onSilence }: QuietOptions,
): void {
  if (!(error instanceof ForgetbondError)) throw error;
  const why = messageWith(session.advice, error);
  session.notify(`Warning: no report came from the oracle ${address}. ${why}`);
  onSilence?.(address, causeOfSilence(error));
}

/** For logs. An oracle's own words could quote the URL, so no text that may hold them is used. */
function causeOfSilence({ code, reason, details, message }: ForgetbondError): string {
  if (reason === "oracle-refused-request") return `It answers with HTTP ${Number(details.status)}.`;
  if (reason === "oracle-report-unusable") return message;
  return code === "SERVER_ERROR" ? "It cannot be reached." : `It cannot be asked (${reason}).`;
}
