import { setTimeout as sleep } from "node:timers/promises";
import { atBlock } from "../chain/one-block";
import { readCommittee } from "../chain/reads";
import { fairFee, requireKeys } from "../committee/committees";
import { type CheckStatus, verdictOfCheck } from "../item/check";
import { readProgress } from "../item/progress";
import { type ItemStatus, itemStatus, readCheckOf } from "../item/status";
import { requireFairPlace } from "../probe/place";
import { checkAmount, formatAmount, roundAmount } from "../protocol/amounts";
import { unpackReceipt } from "../protocol/batch";
import { allFees } from "../protocol/committee";
import { ForgetbondError, hasCode, refused } from "../protocol/errors";
import { shortId } from "../protocol/ids";
import type { Opening, Sighting } from "../protocol/opening";
import type { Verdict } from "../protocol/report";
import type { ItemRecord } from "../protocol/request";
import { sealOpening } from "../protocol/sealing";
import { checkDuration, formatDuration, formatTime } from "../protocol/times";
import { canonicalUrl } from "../protocol/url";
import type { Session } from "../session/session";
import { settleEscrow } from "./claim";
import { type QuietOptions, type QuietOutcome, type Tally, claimQuietly } from "./quiet";
import { keepPlaceOfCheck, keepVerdict, keepVerdictOfCheck } from "./verdicts";

export interface VerifyOptions {
  /** Ask only over HTTP, or only on chain. Default: over HTTP, and on chain if too few answer there. */
  path?: "quiet" | "public";
  /** Wait for the answers to a public check. Quiet ones are always waited for. */
  wait?: boolean;
  /** Seconds after which to stop waiting, on each path. By default a public wait ends with the check. */
  timeout?: number;
  /** Wei to add to each oracle's fee in a public check, at your own cost, for when gas has become dear. */
  tip?: bigint;
  /** For a site-wide item: the URL under its prefix at which the content is now. */
  at?: string;
  /** The most wei that the gas of the proof, or of opening the check, may cost. */
  maxFee?: bigint;
}

export interface Verification extends ItemStatus {
  /** The committee's answer. `pending` while a public check runs; `unanswered` if too few reported. */
  verdict: Verdict | "pending" | "unanswered";
  path: "quiet" | "public";
  /** On the quiet path: the answers that had come when the outcome was certain. */
  reports?: Tally;
}

/** Once the outcome is certain, slower members get this many polls to earn their fee. */
const POLLS_FOR_LATECOMERS = 15;
/** How long a wait outlasts a node that does not answer. */
const POLLS_FOR_THE_NODE = 15;

/** Asks the committee to look at the URL. A public check that is open is joined, not repeated. */
export async function verify(
  session: Session,
  record: ItemRecord,
  { path, wait = false, timeout, tip, at, maxFee }: VerifyOptions,
): Promise<Verification> {
  if (timeout !== undefined) checkDuration("timeout", timeout);
  if (tip !== undefined) checkAmount("tip", tip, 0n);
  const sighting = sightingAt(record.opening, at);
  const { address } = await session.sender();
  const earlier = await readCheckOf(session, record, address);
  const isJoined = path !== "quiet" && earlier?.state === "open" && !earlier.closable;
  if (isJoined && at !== undefined) {
    throw refused(
      `Your open check may be about another place; let it end with \`forgetbond status ${shortId(record.id)} --wait\`, and then name this one.`,
    );
  }
  if (isJoined) {
    session.notify("A check is already open, so nothing is sent: no escrow and no tip.");
  } else {
    const { payouts } = await requireDue(session, record);
    const quiet =
      path === "public"
        ? undefined
        : await askQuietly(session, record, { sighting, timeout, maxFee });
    if (quiet) {
      const status = await itemStatus(session, record);
      // Oracles turn down an item that somebody else has just proven, which pays the owner as well.
      const isBeaten = quiet.verdict === "unanswered" && status.payouts > payouts;
      const verdict = isBeaten ? "found" : quiet.verdict;
      if (verdict !== "unanswered" || path === "quiet") {
        return { ...status, ...quiet, verdict, path: "quiet" };
      }
    }
    if (path === "quiet") {
      throw refused(
        "Too few of the committee's oracles list an endpoint for a quiet claim; leave out --quiet to ask on chain.",
      );
    }
    if (quiet) session.notify("Too few oracles answered quietly, so they are asked on chain.");
  }
  const openedIn = isJoined
    ? 0
    : await openCheck(session, record, { earlier, tip, sighting, maxFee });

  if (!wait) return { ...(await itemStatus(session, record)), verdict: "pending", path: "public" };
  const { openedAt, ...outcome } = await awaitOutcome(session, record, openedIn, timeout);
  const mayBeElsewhere = isJoined && record.opening.prefix !== undefined;
  if (!mayBeElsewhere) {
    await keepVerdict(session, record, { at: openedAt, verdict: outcome.verdict, sighting });
  }
  return outcome;
}

/** Also keeps what the oracles saw. */
async function askQuietly(
  session: Session,
  record: ItemRecord,
  options: QuietOptions,
): Promise<QuietOutcome | undefined> {
  const at = await session.node.now();
  let verdict: QuietOutcome["verdict"] = "unanswered";
  try {
    const onProof = (): void => void (verdict = "found");
    const outcome = await claimQuietly(session, record, { ...options, onProof });
    verdict = outcome?.verdict ?? "unanswered";
    return outcome;
  } finally {
    await keepVerdict(session, record, { at, verdict, sighting: options.sighting });
  }
}

function sightingAt(opening: Opening, at: string | undefined): Sighting {
  const place = at === undefined ? opening.url : canonicalUrl(at);
  if (place === opening.url) return opening;
  requireFairPlace(opening, place);
  return { ...opening, place };
}

async function requireDue(session: Session, record: ItemRecord): Promise<ItemStatus> {
  const { id, terms } = record;
  const status = await itemStatus(session, record);
  if (status.state === "active" || (status.state === "grace" && status.dueAt < status.closesAt)) {
    const { condition } = status;
    const unless =
      condition && condition.expiresAt === undefined
        ? `, or ${formatDuration(terms.grace)} after its condition is met`
        : "";
    throw refused(
      `Item ${shortId(id)} is not due until ${formatTime(status.dueAt)}${unless}; verify it then.`,
    );
  }
  if (status.state !== "due") {
    throw refused(
      `Item ${shortId(id)} is ${status.state}, so it cannot be verified. ${status.summary}`,
    );
  }
  return status;
}

/** Returns the number of the block in which it opened. */
async function openCheck(
  session: Session,
  record: ItemRecord,
  { earlier, tip, sighting, maxFee }: VerifyOptions & { earlier?: CheckStatus; sighting: Sighting },
): Promise<number> {
  const { id, terms } = record;
  const committee = await readCommittee(session.contract, terms.committee);
  const sealed = await sealOpening(id, sighting, await requireKeys(session, committee));
  if (tip === undefined) await requireFairFee(session, committee.fee);
  const tips = (tip ?? 0n) * BigInt(committee.members.length);
  if (earlier) await keepVerdictOfCheck(session, record, earlier);
  if (earlier?.closable) await settleEscrow(session, record);
  if (earlier) session.notify("Your last check is over, so this opens a new one, with new fees.");

  const escrow = { value: allFees(committee) + tips };
  const sender = await session.sender();
  const { verifyAccess, verifyAccessInBatch } = session.contract;
  const { receipt } = await readProgress(session.contract, record);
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
  await keepPlaceOfCheck(session, record, { sighting, block: blockNumber });
  return blockNumber;
}

async function requireFairFee(session: Session, fee: bigint): Promise<void> {
  const fair = await fairFee(session);
  if (fee >= fair) return;
  // A quarter more, since the price can rise again before the oracles answer.
  const tip = formatAmount(roundAmount(fair + fair / 4n - fee, "up")).replace(" ETH", "");
  throw refused(
    `The committee's fee of ${formatAmount(fee)} no longer covers an oracle's gas, so it may not answer; add --tip ${tip} for each, or --tip 0 to try anyway.`,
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
      const isPassing = hasCode(error, "NODE_UNREACHABLE") || hasCode(error, "NODE_ERROR");
      if (!isPassing || ++failures > POLLS_FOR_THE_NODE) throw error;
    }

    if (check?.closable && ++pollsSinceCertain > POLLS_FOR_LATECOMERS) {
      await settleEscrow(session, record);
      pollsSinceCertain = 0;
    } else if (!check?.closable && Date.now() >= giveUpAt) {
      throw new ForgetbondError(
        "TIMEOUT",
        `The oracles have not decided yet, and the check stays open; follow it with \`forgetbond status ${shortId(record.id)} --wait\`.`,
      );
    }
    await sleep(session.node.pollMs);
  }
}
