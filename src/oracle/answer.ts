import { ZeroHash } from "ethers";
import { readCheck, readCommittee } from "../chain/reads";
import { isRevert } from "../chain/reverts";
import type { Call, SendOptions, Sender } from "../chain/sender";
import { fairFee } from "../committee/committees";
import { isSuperseded } from "../item/check";
import { readProgress } from "../item/progress";
import { probeSighting, requireFairPlace } from "../probe/place";
import { formatAmount } from "../protocol/amounts";
import type { OpenedCheck } from "../protocol/check";
import type { Committee } from "../protocol/committee";
import { ForgetbondError } from "../protocol/errors";
import { type Sighting, saltedContentHash, subjectOf } from "../protocol/opening";
import { type SignedReport, signReport } from "../protocol/report";
import type { EncryptionKey } from "../protocol/sealing";
import { wallClock } from "../protocol/times";
import type { Session } from "../session/session";

import type { Log } from "./log";

export interface Oracle {
  session: Session;
  sender: Sender;
  key: EncryptionKey;
  log: Log;
  signal: AbortSignal;
  minFee: bigint | undefined;
  maxHeadAge: number;
}

/** What one check remembers between attempts, so that a failed send needs no second probe. */
export interface Attempts {
  /** The log that opened it. A requester's next check starts afresh. */
  event: string;
  report?: SignedReport;
  failures: number;
}

/**
 * Takes a check one step further, going by the chain's state alone, so that it is safe to repeat
 * after a crash or a reorganisation. Returns whether the oracle is finished with it.
 */
export async function advanceCheck(
  oracle: Oracle,
  queued: OpenedCheck,
  attempts: Attempts,
): Promise<boolean> {
  const { session, sender } = oracle;
  const { contract } = session;
  const { item: id, requester, terms } = queued;
  const committee = await readCommittee(contract, terms.committee);
  const seat = committee.members.indexOf(sender.address);
  if (seat === -1) return true;

  const now = await session.node.now();
  const check = await readCheck(contract, id, requester);
  // A node that lags behind its own logs still shows an earlier check, or none.
  if (check.deadline < queued.deadline) return now >= queued.deadline;
  const item = await readProgress(contract, { id, terms });
  if (check.state !== "open") return true;
  const reward = committee.fee + check.tip;

  if (check.answered.includes(seat)) {
    if (now < check.deadline) return false;
    if (reward === 0n) return true;
    // Fees are shared out when the check closes, and not every member came.
    const call = contract.closeCheck.populateTransaction(terms, requester);
    await sendWhileOpen(oracle, queued, call, { action: "closed a check at its deadline" });
    return true;
  }
  if (now >= check.deadline || item.state !== "active" || isSuperseded(check, item)) return true;

  // A condition can make the content valid again while a check is open.
  if (now < item.dueAt) return false;

  const sighting = await unseal(oracle, queued);
  if (!sighting) return true;
  await requireFairFee(oracle, reward);
  const earliest = Math.max(check.openedAt, item.dueAt);
  if (!attempts.report || attempts.report.observedAt < earliest) {
    attempts.report = await observe(oracle, id, sighting, earliest);
  }
  const call = contract.postReport.populateTransaction(terms, requester, attempts.report);
  const extraGas = settlementGas(committee);
  await sendWhileOpen(oracle, queued, call, { action: "posted a report", extraGas });
  // The next check can open in the same second, before its log has been read.
  attempts.report = undefined;
  return false;
}

/** Other members may close the check first, which is no failure. */
async function sendWhileOpen(
  { sender, log, signal }: Oracle,
  { item }: OpenedCheck,
  call: Promise<Call>,
  options: SendOptions,
): Promise<void> {
  try {
    const { hash } = await sender.send(call, { ...options, signal });
    log.info({ item, transaction: hash }, options.action);
  } catch (error) {
    if (!isRevert(error, "CheckNotOpen")) throw error;
    log.info({ item }, "the check closed before this oracle's transaction");
  }
}

/** The opening, if it is readable and is the one behind the item's subject, and covers the place. */
async function unseal({ key, log }: Oracle, queued: OpenedCheck): Promise<Sighting | undefined> {
  const { item, sealed, terms } = queued;
  try {
    const { place, ...opening } = await key.unseal(item, sealed);
    if (place !== undefined) requireFairPlace(opening, place);
    if (subjectOf(opening) === terms.subject) return { ...opening, place };
    log.warn({ item }, "ignored a check: its opening does not match the item's subject");
  } catch (error) {
    if (!(error instanceof ForgetbondError)) throw error;
    // The message could quote a part of the opening, so only the code is logged.
    const why =
      error.code === "REFUSED" ? "its place is not covered" : "its opening cannot be read";
    log.warn({ item, code: error.code }, `ignored a check: ${why}`);
  }
  return undefined;
}

/** Anyone can seat an oracle on a committee, so a low fee must not be able to drain its gas. */
async function requireFairFee({ session, minFee }: Oracle, fee: bigint): Promise<void> {
  const least = minFee ?? (await fairFee(session));
  if (fee >= least) return;
  throw new ForgetbondError(
    "REFUSED",
    `The fee of ${formatAmount(fee)} is below the ${formatAmount(least)} that this oracle needs; see --min-fee.`,
  );
}

async function observe(
  { session, sender, log, signal, maxHeadAge }: Oracle,
  item: string,
  sighting: Sighting,
  earliest: number,
): Promise<SignedReport> {
  const { timestamp: observedAt } = await session.node.block("latest");
  if (wallClock() - observedAt > maxHeadAge || observedAt < earliest) {
    throw new ForgetbondError(
      "NODE_ERROR",
      `The node is stale (its head block is ${wallClock() - observedAt} seconds old), so nothing is signed.`,
    );
  }
  const options = { ...session.fetching, signal, untrusted: true };
  const { verdict, reason, sha256 } = await probeSighting(sighting, options);
  log.info({ item, verdict, reason }, "probed");
  const contentHash = sha256 === undefined ? ZeroHash : saltedContentHash(sighting, sha256);
  return signReport(sender.signer, session.deployment, { item, verdict, observedAt, contentHash });
}

/**
 * A report that was simulated as the first can be mined as the one that settles. That costs up to
 * two payments, two debts, and a credit for every member. Unused gas is not charged.
 */
function settlementGas({ members }: Committee): bigint {
  return 600_000n + 30_000n * BigInt(members.length);
}
