/** A quiet claim: the oracles are asked over HTTP, and the chain hears of it only when it pays. */
import { setTimeout as sleep } from "node:timers/promises";
import { messageWith } from "../../base/advice";
import { ForgetbondError, hasCode, refused } from "../../base/errors";
import { backoff } from "../../base/retry";
import { MINUTE } from "../../base/time";
import { type ItemState, readItemState } from "../../core/item/state";
import type { Session } from "../../core/session/session";
import { type Listing, readCommittee, readListing } from "../../infrastructure/chain/reads";
import {
  type ApiAnswer,
  type ApiCall,
  callApi,
  withDeadline,
} from "../../infrastructure/http/json-client";
import { LIMITS } from "../../infrastructure/probe/limits";
import { formatAmount } from "../../protocol/amounts";
import { unpackReceipt } from "../../protocol/batch";
import { shortId } from "../../protocol/ids";
import { REPORTS_PATH, quietContext, reportAnswerSchema } from "../../protocol/quiet";
import { type SignedReport, type Verdict, verdictBy } from "../../protocol/report";
import type { ItemRecord } from "../../protocol/request";
import { isUsableKey, sealOpening } from "../../protocol/sealing";
import type { Sighting } from "../../protocol/sighting";
import { webUrl } from "../../protocol/url";

/** How many members gave each answer. One whose report is of no use counts as silent. */
export type Tally = Record<Verdict | "silent", number>;

export interface QuietOutcome {
  /** `unanswered` if the members who were silent could have changed the outcome. */
  verdict: Verdict | "unanswered";
  reports: Tally;
}

export interface QuietOptions {
  /** It must have been read just now: the proof is for the payout that follows this state. */
  item: ItemState;
  sighting: Sighting;
  /** Seconds to wait for the oracles. By default, as long as a probe of this content can take. */
  timeout?: number;
  /** The most wei that the transaction's gas may cost. */
  maxFee?: bigint;
  /** Is called with the reason why a member gave no report, in words that are not the member's own. */
  onSilence?: (oracle: string, cause: string) => void;
  /** Is called when enough members have found the content, before the transaction is sent. */
  onProof?: () => void;
}

interface Member {
  address: string;
  url: URL;
  encryptionKey: string;
}

interface Claim extends QuietOptions {
  record: ItemRecord;
}

/** The least that a settlement takes. */
export const SETTLEMENT_GAS = 85_000n;

/** Seconds to wait for the oracles, beside the time that their download may take. */
const BASE_TIMEOUT = 90;
/** A report is good for an hour, and the transaction must still be mined. */
const OLDEST_REPORT = 40 * MINUTE;
const ATTEMPTS = 4;
/** If the reserve runs dry before it is mined, the owner's and each signer's debt is recorded. */
const GAS_FOR_A_DEBT = 80_000n;

/** Returns undefined if too few members list an endpoint. The item must be due. */
async function claimQuietly(
  session: Session,
  record: ItemRecord,
  options: QuietOptions,
): Promise<QuietOutcome | undefined> {
  const { members, threshold } = await readCommittee(session.contract, record.terms.committee);
  const listed = await Promise.all(members.map((address) => memberAt(session, address)));
  const reachable = listed.filter((member) => member !== undefined);
  if (reachable.length < threshold) return undefined;

  const claim = { ...options, record };
  const reports = { found: 0, gone: 0, inconclusive: 0, silent: members.length };
  const proofs: SignedReport[] = [];
  const isLost = (): boolean => reports.found + reports.silent < threshold;
  const download = options.sighting.fingerprint.size / LIMITS.earningRate;
  const timeoutMs = Math.min((options.timeout ?? BASE_TIMEOUT + download) * 1000, LIMITS.longestMs);

  await withDeadline(timeoutMs, session.fetching.signal, (signal, stopAsking) =>
    Promise.all(
      reachable.map(async (member) => {
        const answer = await askMember(session, claim, member, signal).catch((error: unknown) => {
          if (!signal.aborted) noteSilence(session, member, error, options);
        });
        if (!answer || signal.aborted) return;
        reports[answer.verdict]++;
        reports.silent--;
        if (answer.verdict === "found") proofs.push(answer.report);
        if (proofs.length === threshold || isLost()) stopAsking();
      }),
    ),
  );
  session.fetching.signal?.throwIfAborted();

  if (proofs.length < threshold) {
    const verdict = reports.gone > reports.found + reports.inconclusive ? "gone" : "inconclusive";
    return { verdict: isLost() ? verdict : "unanswered", reports };
  }
  options.onProof?.();
  await settle(session, claim, proofs);
  return { verdict: "found", reports };
}

/** Asks about one place after another, until one is proven or the oracles do not answer. */
export async function claimAtAny(
  session: Session,
  record: ItemRecord,
  sightings: Sighting[],
  options: Omit<QuietOptions, "sighting">,
): Promise<(QuietOutcome & { sighting: Sighting }) | undefined> {
  let worst: (QuietOutcome & { sighting: Sighting }) | undefined;
  for (const sighting of sightings) {
    const outcome = await claimQuietly(session, record, { ...options, sighting });
    if (!outcome) return undefined;
    const isFinal = outcome.verdict === "found" || outcome.verdict === "unanswered";
    if (isFinal || worst?.verdict !== "inconclusive") worst = { ...outcome, sighting };
    if (isFinal) break;
  }
  return worst;
}

async function memberAt({ contract }: Session, address: string): Promise<Member | undefined> {
  const { endpoint = "", encryptionKey }: Listing = await readListing(contract, address);
  const url = webUrl(endpoint.replace(/\/$/, "") + REPORTS_PATH);
  if (!url || !encryptionKey || !(await isUsableKey(encryptionKey))) return undefined;
  return { address, url, encryptionKey };
}

async function askMember(
  session: Session,
  claim: Claim,
  { address, url, encryptionKey }: Member,
  signal: AbortSignal,
): Promise<{ verdict: Verdict; report: SignedReport }> {
  const { node, deployment, fetching } = session;
  const { record, item, sighting } = claim;
  const sealed = await sealOpening(quietContext(record.id), sighting, [encryptionKey]);
  const call = {
    name: "It",
    signal,
    timeoutMs: LIMITS.longestMs,
    proxy: fetching.proxy,
    body: { version: 1, ...deployment, terms: record.terms, receipt: item.receipt, sealed },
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
  const verdict = report && verdictBy(address, record, report);
  if (!verdict || !(await isTimely(session, item, report, signal))) {
    throw refused("oracle-report-unusable", "Its report is not one that the contract would take.");
  }
  return { verdict, report };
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

/** One report out of time would make the whole proof fail. */
async function isTimely(
  { node }: Session,
  { dueAt }: ItemState,
  { observedAt }: SignedReport,
  signal: AbortSignal,
): Promise<boolean> {
  // The oracle's node can be a few blocks ahead of ours.
  for (let polls = 0; polls < 10; polls++) {
    const head = await node.block("latest").catch(() => undefined);
    if (head && observedAt <= head.timestamp) {
      return observedAt >= Math.max(dueAt, head.timestamp - OLDEST_REPORT);
    }
    await sleep(node.pollMs, null, { signal });
  }
  return false;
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

async function settle(
  session: Session,
  { record, item, maxFee }: Claim,
  reports: SignedReport[],
): Promise<void> {
  const { contract } = session;
  const { id, terms } = record;
  const call = item.receipt
    ? contract.itemFoundInBatch.populateTransaction(terms, unpackReceipt(item.receipt), reports)
    : contract.itemFound.populateTransaction(terms, reports);
  const sender = await session.sender();
  try {
    await sender.send(call, {
      action: `Prove that the content of item ${shortId(id)} is online, which pays its owner ${formatAmount(terms.penalty)}`,
      purpose: `prove ${id} ${item.payouts}`,
      extraGas: GAS_FOR_A_DEBT * BigInt(1 + reports.length),
      maxFee,
    });
  } catch (error) {
    // Another watcher may have proven it first, which pays the owner just the same.
    const mayBeBeaten = hasCode(error, "REFUSED") || hasCode(error, "TRANSACTION_FAILED");
    if (!mayBeBeaten || (await readItemState(contract, record)).payouts <= item.payouts) {
      throw error;
    }
  }
}
