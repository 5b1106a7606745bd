import { type ForgetbondError, refused } from "../../base/errors";
import { checkDuration, formatDuration, formatTime } from "../../base/time";
import { type CheckStatus, isRunning } from "../../core/item/check";
import { type ItemSnapshot, isInFilingPeriod, readSnapshot } from "../../core/item/snapshot";
import { type ItemStatus, itemStatus, readCheckOf, statusFrom } from "../../core/item/status";
import type { Session } from "../../core/session/session";
import { atOneBlock } from "../../infrastructure/chain/one-block";
import { readRules, requireFeature } from "../../infrastructure/chain/rules";
import { checkAmount } from "../../protocol/amounts";
import { shortId } from "../../protocol/ids";
import { type Mandate, mandateSchema } from "../../protocol/mandate";
import { hasOneUrl } from "../../protocol/opening";
import type { Verdict } from "../../protocol/report";
import type { ItemRecord } from "../../protocol/request";
import { parseWith } from "../../protocol/schema";
import type { Sighting } from "../../protocol/sighting";
import { type Inquiry, firstOnly, inquiryAt, requireInForce, urlOf, wholeInquiry } from "./inquiry";
import { type Dossier, openDossier, seenAt } from "./proof/dossier";
import { fileProof, isMandateRefused } from "./proof/file";
import { type Split, readSplit, requireMandate } from "./proof/keeper";
import { createHomeStore } from "./proof/home-store";
import { collectLate } from "./proof/late";
import { awaitOutcome, openCheck } from "./public-check";
import { type Tally, askAboutAny } from "./quiet";
import { saveVerdict } from "./verdicts";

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
  /** With a mandate, once a payout is made: what the owner and the keeper each got and are owed. */
  split?: Split;
}

/** What the chain says before the oracles are asked. */
interface Start {
  snapshot: ItemSnapshot;
  /** This key's last public check of the item. */
  earlier?: CheckStatus;
}

type CheckRequest = VerifyOptions & Start & { inquiry: Inquiry };

/** A verification, and why a payout that it led to would name no keeper. */
type Result = Verification & Pick<Split, "noShare">;

/**
 * Asks the committee to look at the content. A public check that is open is joined, not repeated.
 * Reports that were collected before and never filed come first.
 */
export async function verify(
  session: Session,
  record: ItemRecord,
  options: VerifyOptions,
): Promise<Verification> {
  if (options.timeout !== undefined) checkDuration("timeout", options.timeout);
  if (options.tip !== undefined) checkAmount("tip", options.tip, 0n);
  const mandate =
    options.mandate === undefined
      ? undefined
      : parseWith(mandateSchema, "The mandate", options.mandate);
  if (mandate) await requireFeature(session.contract, "keepers");

  const { noShare = "public-check", ...result } = await prove(session, record, {
    ...options,
    mandate,
  });
  if (!mandate || result.verdict !== "found") return result;
  const split = await readSplit(session, record, mandate, noShare);
  return { ...result, ...(split && { split }) };
}

async function prove(
  session: Session,
  record: ItemRecord,
  options: VerifyOptions,
): Promise<Result> {
  const { path, mandate } = options;
  const named = inquiryAt(record.opening, options.at);
  const start = await readStart(session, record, options);
  const { snapshot, earlier } = start;
  const isRunningCheck = path !== "quiet" && earlier !== undefined && isRunning(earlier);
  if (isRunningCheck && snapshot.stage !== "due") return joinCheck(session, record, options);
  if (!isRunningCheck) await requireInForce(session, record);

  const store = createHomeStore(session, record);
  const dossier = await openDossier(session, record, {
    store,
    item: snapshot.item,
    now: snapshot.now,
  });
  if (mandate) {
    const observedFrom = await earliestReport(session, dossier, snapshot, mandate);
    await requireMandate(session, dossier, mandate, observedFrom);
  }
  // Reports that name no keeper are a keeper's last resort, after the oracles have been asked.
  const asksFirst = path !== "public" && !isRunningCheck && !dossier.hasProofFor(mandate);
  try {
    const filed = asksFirst ? undefined : await fileHeld(session, dossier, options);
    if (filed) return filed;
  } catch (error) {
    if (!isMandateRefused(error)) throw error;
  }
  if (isRunningCheck) return joinCheck(session, record, options);
  if (snapshot.stage !== "due") return verifyLate(session, dossier, options);

  const inquiry = named ?? (await wholeInquiry(session, record));
  const request = { ...options, ...start, inquiry };
  if (path !== "public") {
    const verification = await verifyQuietly(session, dossier, request);
    if (verification) return verification;
  }
  if (mandate) session.notify("A public check pays the keeper no share.");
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

/** Reads the chain once, at one block. Refuses an item for which nothing can be proven or joined. */
async function readStart(
  session: Session,
  record: ItemRecord,
  { path }: VerifyOptions,
): Promise<Start> {
  const { address } = await session.sender();
  const rules = await readRules(session.contract);
  return atOneBlock(session, async (atHead) => {
    const snapshot = await readSnapshot(atHead, record);
    const earlier = await readCheckOf(atHead, record, address, snapshot);
    const canJoin = path !== "quiet" && earlier !== undefined && isRunning(earlier);
    if (canJoin || snapshot.stage === "due" || isInFilingPeriod(rules, snapshot)) {
      return { snapshot, earlier };
    }
    throw notDue(await statusFrom(atHead, record, snapshot));
  });
}

/** The earliest time that a report for this claim can carry. */
async function earliestReport(
  { contract }: Session,
  dossier: Dossier,
  { now, stage, item }: ItemSnapshot,
  mandate: Mandate,
): Promise<number> {
  if (stage === "due" && dossier.proof(mandate)?.mandate !== mandate) return now;
  return Math.max(item.dueAt, now - (await readRules(contract)).reportLifetime(true));
}

/** Files the dossier's proof, if it has one. `tally` is missing if nobody has just been asked. */
async function fileHeld(
  session: Session,
  dossier: Dossier,
  { mandate, maxFee }: VerifyOptions,
  tally?: Tally,
): Promise<Result | undefined> {
  const proof = dossier.proof(mandate);
  if (!proof) return undefined;
  if (!tally) {
    session.notify("Enough oracles have found the content before, so their reports are filed.");
  }
  const isOurs = await fileProof(session, dossier, proof, maxFee);
  return {
    ...(await itemStatus(session, dossier.record)),
    reports: tally ?? tallyOf(dossier),
    verdict: "found",
    path: "quiet",
    noShare: isOurs ? "plain-reports" : "other-proof",
  };
}

function tallyOf(dossier: Dossier): Tally {
  const found = dossier.witnesses();
  return { found, gone: 0, inconclusive: 0, silent: dossier.committee.members.length - found };
}

/** After the window no oracle looks any more, and no check can be opened. */
async function verifyLate(
  session: Session,
  dossier: Dossier,
  options: VerifyOptions,
): Promise<Result> {
  const { record, item } = dossier;
  const { path, mandate, timeout } = options;
  await collectLate(session, dossier, { mandate, timeout, mayAsk: path !== "public" });
  const filed = await fileHeld(session, dossier, options);
  if (filed) return filed;
  const status = await itemStatus(session, record);
  if (status.payouts > item.payouts) {
    return { ...status, verdict: "found", path: "quiet", noShare: "other-proof" };
  }
  const until = item.closesAt + (await readRules(session.contract)).filingPeriod;
  session.notify(
    `Reports from inside the window can be filed until ${formatTime(until)}, but only ${dossier.witnesses()} of the ${dossier.committee.threshold} needed could be had.`,
  );
  throw notDue(status);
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
  dossier: Dossier,
  request: CheckRequest,
): Promise<Result | undefined> {
  const { record } = dossier;
  const { path, snapshot, inquiry, timeout, mandate } = request;
  const outcome = await askAboutAny(session, dossier, inquiry.sightings, { timeout, mandate });
  if (!outcome) {
    const held = await fileHeld(session, dossier, request);
    if (held) return held;
    if (path !== "quiet") return undefined;
    throw refused(
      "too-few-quiet-endpoints",
      "Too few of the committee's oracles list an endpoint for a quiet claim.",
      { committee: record.terms.committee },
    );
  }
  const { verdict, reports, sighting } = outcome;
  // The oracles saw the content even if the transaction then fails.
  const proof = dossier.proof(mandate);
  const at = proof ? seenAt(proof, snapshot.now) : snapshot.now;
  await saveVerdict(session, record, { at, verdict, url: urlOf(inquiry) });
  const place = placeIn(record, inquiry, sighting, verdict);
  const filed = await fileHeld(session, dossier, request, reports);
  if (filed) return { ...filed, ...place };

  const status = await itemStatus(session, record);
  // Oracles turn down an item that somebody else has just proven, which pays the owner as well.
  if (verdict === "unanswered" && status.payouts > snapshot.item.payouts) {
    return { ...status, reports, verdict: "found", path: "quiet", noShare: "other-proof" };
  }
  if (verdict === "unanswered" && path !== "quiet") {
    session.notify("Too few oracles answered quietly, so they are asked on chain.");
    return undefined;
  }
  return { ...status, reports, verdict, path: "quiet", ...place };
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
