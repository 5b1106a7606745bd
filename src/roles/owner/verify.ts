import { setTimeout as sleep } from "node:timers/promises";
import { ForgetbondError, hasCode, inContext, refused } from "../../base/errors";
import { checkDuration, formatDuration, formatTime } from "../../base/time";
import { fairFee, requireKeys } from "../../core/committee/committees";
import { type CheckStatus, isRunning, verdictOfCheck } from "../../core/item/check";
import { type ItemSnapshot, readSnapshot } from "../../core/item/snapshot";
import { type ItemStatus, itemStatus, readCheckOf, statusFrom } from "../../core/item/status";
import type { Session } from "../../core/session/session";
import { atBlock, atOneBlock } from "../../infrastructure/chain/one-block";
import { readCommittee } from "../../infrastructure/chain/reads";
import { checkAmount, formatAmount, roundAmount } from "../../protocol/amounts";
import { unpackReceipt } from "../../protocol/batch";
import { allFees } from "../../protocol/committee";
import { shortId } from "../../protocol/ids";
import { type Mandate, mandateSchema } from "../../protocol/mandate";
import { hasOneUrl } from "../../protocol/opening";
import type { Verdict } from "../../protocol/report";
import type { ItemRecord } from "../../protocol/request";
import { sealOpening } from "../../protocol/sealing";
import { parseWith } from "../../protocol/schema";
import type { Sighting } from "../../protocol/sighting";
import { settleEscrow } from "./claim";
import { type Inquiry, firstOnly, inquiryAt, requireInForce, urlOf, wholeInquiry } from "./inquiry";
import { type QuietOptions, type QuietOutcome, type Tally, claimAtAny } from "./quiet";
import { savePlaceOfCheck, saveVerdict, saveVerdictOfCheck } from "./verdicts";

export interface VerifyOptions {
  /** Ask only over HTTP, or only on chain. Default: over HTTP, and on chain if too few answer there. */
  path?: "quiet" | "public";
  /** Wait for the answers to a public check. Quiet ones are always waited for. */
  wait?: boolean;
  /** Seconds after which to stop waiting, on each path. By default a public wait ends with the check. */
  timeout?: number;
  /** Wei to add to each oracle's fee in a public check, at your own cost, for when gas has become dear. */
  tip?: bigint;
  /** Where the content is now: one of the item's places, or a URL under a site-wide item's prefix. */
  at?: string;
  /** The most wei that the gas of the proof, or of opening the check, may cost. */
  maxFee?: bigint;
  /** The owner's mandate, for a keeper's claim. Only a quiet claim pays the keeper its share. */
  mandate?: Mandate;
}

export interface Verification extends ItemStatus {
  /** The committee's answer. `pending` while a public check runs; `unanswered` if too few reported. */
  verdict: Verdict | "pending" | "unanswered";
  path: "quiet" | "public";
  /** On the quiet path: the answers that had come when the outcome was certain. */
  reports?: Tally;
  /** For an item with places: the one that was found, or the only one for which the verdict speaks. */
  place?: string;
}

/** What the chain says before the oracles are asked. */
interface Start {
  snapshot: ItemSnapshot;
  /** This key's last public check of the item. */
  earlier?: CheckStatus;
}

type CheckRequest = VerifyOptions & Start & { inquiry: Inquiry };

/** Once the outcome is certain, slower members get this many polls to earn their fee. */
const POLLS_FOR_LATECOMERS = 15;
/** How long a wait outlasts a node that does not answer. */
const POLLS_FOR_THE_NODE = 15;

/** Asks the committee to look at the content. A public check that is open is joined, not repeated. */
export async function verify(
  session: Session,
  record: ItemRecord,
  options: VerifyOptions,
): Promise<Verification> {
  if (options.timeout !== undefined) checkDuration("timeout", options.timeout);
  if (options.tip !== undefined) checkAmount("tip", options.tip, 0n);
  if (options.mandate !== undefined) parseWith(mandateSchema, "The mandate", options.mandate);
  const named = inquiryAt(record.opening, options.at);
  const start = await readStart(session, record, options);
  if (start === "open check") return joinCheck(session, record, options);
  await requireInForce(session, record);
  const inquiry = named ?? (await wholeInquiry(session, record));

  const request = { ...options, ...start, inquiry };
  if (options.path !== "public") {
    const verification = await verifyQuietly(session, record, request);
    if (verification) return verification;
  }
  const asked = firstOnly(inquiry);
  const openedIn = await openCheck(session, record, { ...request, inquiry: asked });
  if (!options.wait) return pendingVerification(session, record);
  const { openedAt, ...outcome } = await awaitOutcome(session, record, openedIn, options.timeout);
  await saveVerdict(session, record, { at: openedAt, verdict: outcome.verdict, url: urlOf(asked) });
  return { ...outcome, ...placeIn(record, asked, asked.sightings[0], outcome.verdict) };
}

function placeIn(
  { opening }: ItemRecord,
  { isWhole }: Inquiry,
  sighting: Sighting,
  verdict: Verification["verdict"],
): Pick<Verification, "place"> {
  const isOfOnePlace = opening.places !== undefined && (!isWhole || verdict === "found");
  return isOfOnePlace ? { place: sighting.place ?? sighting.url } : {};
}

/** Reads the chain once, at one block. Refuses an item that is not due, unless a check is to be joined. */
async function readStart(
  session: Session,
  record: ItemRecord,
  { path }: VerifyOptions,
): Promise<Start | "open check"> {
  const { address } = await session.sender();
  return atOneBlock(session, async (atHead) => {
    const snapshot = await readSnapshot(atHead, record);
    const earlier = await readCheckOf(atHead, record, address, snapshot);
    if (path !== "quiet" && earlier && isRunning(earlier)) return "open check";
    if (snapshot.stage !== "due") throw notDue(await statusFrom(atHead, record, snapshot));
    return { snapshot, earlier };
  });
}

async function joinCheck(
  session: Session,
  record: ItemRecord,
  { at, wait, timeout }: VerifyOptions,
): Promise<Verification> {
  if (at !== undefined) {
    throw refused(
      "check-open-for-other-place",
      "Your open check may be about another place; let it end, and then name this one.",
      { item: record.id, shortId: shortId(record.id) },
    );
  }
  session.notify("A check is already open, so nothing is sent: no escrow and no tip.");
  if (!wait) return pendingVerification(session, record);
  const { openedAt, ...outcome } = await awaitOutcome(session, record, 0, timeout);
  if (hasOneUrl(record.opening)) {
    await saveVerdict(session, record, { at: openedAt, verdict: outcome.verdict });
  }
  // The check may have been opened for any one place.
  const isPartial = record.opening.places !== undefined && outcome.verdict === "gone";
  return isPartial ? { ...outcome, verdict: "inconclusive" } : outcome;
}

async function pendingVerification(session: Session, record: ItemRecord): Promise<Verification> {
  const status = await itemStatus(session, record);
  return { ...status, verdict: "pending", path: "public" };
}

/** Returns undefined if the oracles are to be asked on chain instead. */
async function verifyQuietly(
  session: Session,
  record: ItemRecord,
  { path, snapshot, inquiry, timeout, maxFee }: CheckRequest,
): Promise<Verification | undefined> {
  const options = { item: snapshot.item, timeout, maxFee };
  const outcome = await askQuietly(session, record, inquiry, options, snapshot.now);
  if (!outcome) {
    if (path !== "quiet") return undefined;
    throw refused(
      "too-few-quiet-endpoints",
      "Too few of the committee's oracles list an endpoint for a quiet claim.",
      { committee: record.terms.committee },
    );
  }
  const status = await itemStatus(session, record);
  // Oracles turn down an item that somebody else has just proven, which pays the owner as well.
  const isBeaten = outcome.verdict === "unanswered" && status.payouts > snapshot.item.payouts;
  const verdict = isBeaten ? "found" : outcome.verdict;
  if (verdict === "unanswered" && path !== "quiet") {
    session.notify("Too few oracles answered quietly, so they are asked on chain.");
    return undefined;
  }
  const place = isBeaten ? {} : placeIn(record, inquiry, outcome.sighting, verdict);
  return { ...status, reports: outcome.reports, verdict, path: "quiet", ...place };
}

/** Also saves what the oracles saw. */
async function askQuietly(
  session: Session,
  record: ItemRecord,
  inquiry: Inquiry,
  options: Omit<QuietOptions, "sighting">,
  at: number,
): ReturnType<typeof claimAtAny> {
  let verdict: QuietOutcome["verdict"] = "unanswered";
  try {
    // The oracles saw the content even if the transaction then fails.
    const onProof = (): void => {
      verdict = "found";
    };
    const outcome = await claimAtAny(session, record, inquiry.sightings, { ...options, onProof });
    verdict = outcome?.verdict ?? "unanswered";
    return outcome;
  } finally {
    await saveVerdict(session, record, { at, verdict, url: urlOf(inquiry) });
  }
}

function notDue(status: ItemStatus): ForgetbondError {
  const { id, state, condition, dueAt } = status;
  const willBeDue = state === "active" || (state === "grace" && dueAt < status.closesAt);
  if (!willBeDue) {
    return refused(
      "item-not-verifiable",
      `Item ${shortId(id)} is ${state}, so it cannot be verified. ${status.summary}`,
      { item: id, state },
    );
  }
  const unless =
    condition && condition.expiresAt === undefined
      ? `, or ${formatDuration(status.grace)} after its condition is met`
      : "";
  return refused(
    "item-not-due",
    `Item ${shortId(id)} is not due until ${formatTime(dueAt)}${unless}; verify it then.`,
    { item: id, dueAt },
  );
}

/** Returns the number of the block in which it opened. */
async function openCheck(
  session: Session,
  record: ItemRecord,
  { snapshot, earlier, tip, inquiry, maxFee }: CheckRequest,
): Promise<number> {
  const { id, terms } = record;
  const committee = await readCommittee(session.contract, terms.committee);
  const sealed = await sealOpening(id, inquiry.sightings[0], await requireKeys(session, committee));
  if (tip === undefined) await requireFairFee(session, committee.fee);
  const tips = (tip ?? 0n) * BigInt(committee.members.length);
  if (earlier) await saveVerdictOfCheck(session, record, earlier);
  if (earlier?.closable) await settleEscrow(session, record);
  if (earlier) session.notify("Your last check is over, so this opens a new one, with new fees.");

  const escrow = { value: allFees(committee) + tips };
  const sender = await session.sender();
  const { verifyAccess, verifyAccessInBatch } = session.contract;
  const { receipt } = snapshot.item;
  const { blockNumber } = await sender.send(
    receipt
      ? verifyAccessInBatch.populateTransaction(terms, unpackReceipt(receipt), sealed, escrow)
      : verifyAccess.populateTransaction(terms, sealed, escrow),
    {
      action: `Escrow the oracles' fees to check item ${shortId(id)}; all but tips come back if this check finds the content`,
      purpose: `check ${id}`,
      maxFee,
    },
  );
  await savePlaceOfCheck(session, record, { url: urlOf(inquiry), block: blockNumber });
  return blockNumber;
}

async function requireFairFee(session: Session, fee: bigint): Promise<void> {
  const fair = await fairFee(session);
  if (fee >= fair) return;
  // A quarter more, since the price can rise again before the oracles answer.
  const tip = formatAmount(roundAmount(fair + fair / 4n - fee, "up")).replace(" ETH", "");
  throw refused(
    "tip-needed",
    `The committee's fee of ${formatAmount(fee)} no longer covers an oracle's gas, so it may not answer.`,
    { fee, fairFee: fair, suggested: tip },
  );
}

async function awaitOutcome(
  session: Session,
  record: ItemRecord,
  openedIn: number,
  timeout = Infinity,
): Promise<Verification & { verdict: Verdict | "unanswered"; openedAt: number }> {
  const { address } = await session.sender();
  session.notify("Waiting for the oracles…");
  const giveUpAt = Date.now() + timeout * 1000;
  let pollsSinceCertain = 0;
  let failures = 0;
  // A node that lags must fail, and not show an earlier check, or the item before the verdict.
  const headSince = async (block: number): Promise<number> =>
    Math.max((await session.node.block("latest")).number, block);

  for (;;) {
    let check: CheckStatus | undefined;
    try {
      const block = await headSince(openedIn);
      check = await readCheckOf(atBlock(session, block), record, address);
      if (check && check.state !== "open") {
        // The head is asked for again, since anvil may have answered from the block that it was mining.
        const status = await itemStatus(atBlock(session, await headSince(block)), record);
        return {
          ...status,
          verdict: verdictOfCheck(check),
          path: "public",
          openedAt: check.openedAt,
        };
      }
      failures = 0;
    } catch (error) {
      if (!hasCode(error, "NODE_UNREACHABLE") && !hasCode(error, "NODE_ERROR")) throw error;
      failures++;
      // The fees are in escrow, and a second call may open a second check.
      if (failures > POLLS_FOR_THE_NODE) throw inContext(error, { retryable: false });
    }

    if (check?.closable) pollsSinceCertain++;
    if (pollsSinceCertain > POLLS_FOR_LATECOMERS) {
      await settleEscrow(session, record);
      pollsSinceCertain = 0;
    } else if (!check?.closable && Date.now() >= giveUpAt) {
      throw new ForgetbondError(
        "TIMEOUT",
        "The oracles have not decided yet, and the check stays open.",
        { reason: "check-still-open", details: { item: record.id, shortId: shortId(record.id) } },
      );
    }
    await sleep(session.node.pollMs);
  }
}
