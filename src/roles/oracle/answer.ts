import { z } from "zod";
import { MINUTE } from "../../base/time";
import { fairFee } from "../../core/committee/committees";
import type { JobRun } from "../../core/daemon/daemon";
import { isSuperseded } from "../../core/item/check";
import { readItemState } from "../../core/item/state";
import type { Session } from "../../core/session/session";
import { readConditions } from "../../infrastructure/chain/conditions";
import { readCheck, readCommittee } from "../../infrastructure/chain/reads";
import { isRevert } from "../../infrastructure/chain/reverts";
import type { Call, SendOptions } from "../../infrastructure/chain/transactions/sender";
import { type StateOf, stateFormat, wholeNumber } from "../../infrastructure/jobs/job-state";
import type { OpenedCheck } from "../../protocol/check";
import type { Committee } from "../../protocol/committee";
import { reportAnswerSchema } from "../../protocol/quiet";
import { type Terms, hasCondition } from "../../protocol/terms";
import { type Oracle, observe, requireFee, sign, unseal } from "./observe";
import { findSeat } from "./seat";

/** `CONDITION_GAS` in the contract. */
const CONDITION_GAS = 100_000n;

/** What one check remembers between attempts, so that a failed send needs no second probe. */
const FIELDS = {
  /** The log that opened it. A requester's next check starts afresh. */
  event: z.string(),
  report: reportAnswerSchema.shape.report,
  /** How many of this key's transactions had been mined when it made that report. */
  mined: wholeNumber,
};
export type Attempts = StateOf<typeof FIELDS>;
export const ATTEMPTS_STATE = stateFormat(FIELDS);

/** A check lasts an hour, and a report that is not on chain with this much left may not get there. */
const RISK_MARGIN = 15 * MINUTE;

/**
 * Takes a check one step further, going by the chain's state alone, so that it is safe to repeat
 * after a crash or a reorganisation.
 */
export async function advanceCheck(
  oracle: Oracle,
  queued: OpenedCheck,
  jobRun: JobRun<Attempts>,
): Promise<"waiting" | "answered" | "finished"> {
  const { session, address, log } = oracle;
  const { contract } = session;
  const attempts = jobRun.state;
  const { item: id, requester, terms } = queued;
  const committee = await readCommittee(contract, terms.committee);
  const seat = await findSeat(oracle, committee);
  if (seat === undefined) return "finished";

  const now = await session.node.now();
  const check = await readCheck(contract, id, requester);
  const item = await readItemState(contract, { id, terms });
  // A node that lags behind its own logs still shows an earlier check, or the item before its promise.
  if (check.deadline < queued.deadline || ["none", "requested", "offered"].includes(item.state)) {
    return now >= queued.deadline ? "finished" : "waiting";
  }
  if (check.state !== "open") return "finished";
  const reward = committee.fee + check.tip;

  if (check.answered.includes(seat)) {
    if (now < check.deadline) return "answered";
    if (reward === 0n) return "finished";
    // Fees are shared out when the check closes, and not every member came.
    const call = contract.closeCheck.populateTransaction(terms, requester);
    await sendWhileOpen(oracle, queued, call, { action: "closed a check at its deadline" });
    return "finished";
  }
  if (now >= check.deadline || item.state !== "active" || isSuperseded(check, item)) {
    return "finished";
  }

  // A condition can make the content valid again while a check is open.
  if (now < item.dueAt) return "waiting";
  // It was answered, and this node has yet to show that. After a reorganisation its log comes again.
  if (queued.sealed === "") return "waiting";

  const sighting = await unseal(oracle, { ...queued, context: id });
  if (typeof sighting === "string") {
    log.warn({ item: id }, `ignored a check: ${sighting}`);
    return "finished";
  }
  // Anyone can seat an oracle on a committee, so a low fee must not be able to drain its gas.
  const conditionGas = await gasAtRisk(session, terms);
  requireFee(reward, oracle.minFee ?? (await fairFee(session, committee, conditionGas)));
  jobRun.deadline = { at: check.deadline, riskAt: check.deadline - RISK_MARGIN };
  const earliest = Math.max(check.openedAt, item.dueAt);
  // A report that was mined unnoticed must not also answer the next check of the same second.
  const mined = await session.node.rpc.getTransactionCount(address, "latest");
  if (!attempts.report || attempts.report.observedAt < earliest || attempts.mined !== mined) {
    const question = { item: id, terms, sighting, earliest, closesAt: item.closesAt };
    attempts.report = await sign(oracle, await observe(oracle, question, { lane: id }));
    attempts.mined = mined;
  }
  const call = contract.postReport.populateTransaction(terms, requester, attempts.report);
  const extraGas = settlementGas(committee);
  const purpose = `report ${queued.event}`;
  await sendWhileOpen(oracle, queued, call, { action: "posted a report", extraGas, purpose });
  // The next check can open in the same second, before its log has been read.
  attempts.report = undefined;
  jobRun.deadline = { at: check.deadline };
  return "waiting";
}

/** Other members may close the check first, which is no failure. */
async function sendWhileOpen(
  { session, log }: Oracle,
  { item }: OpenedCheck,
  call: Promise<Call>,
  options: SendOptions,
): Promise<void> {
  try {
    const { hash } = await (await session.sender()).send(call, options);
    log.info({ item, transaction: hash }, options.action);
  } catch (error) {
    if (!isRevert(error, "CheckNotOpen")) throw error;
    log.info({ item }, "the check closed before this oracle's transaction");
  }
}

/**
 * A report that was simulated as the first can be mined as the one that settles. That costs up to
 * two payments, two debts, and a credit for every member. Unused gas is not charged.
 */
function settlementGas({ members }: Committee): bigint {
  return 600_000n + 30_000n * BigInt(members.length);
}

/** A condition that the contract did not deploy can burn all the gas that it is given. */
async function gasAtRisk({ contract }: Session, terms: Terms): Promise<bigint> {
  if (!hasCondition(terms)) return 0n;
  const known = Object.values(await readConditions(contract));
  return known.includes(terms.condition) ? 0n : CONDITION_GAS;
}
