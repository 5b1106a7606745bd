import { setTimeout as sleep } from "node:timers/promises";
import { readCommittee } from "../chain/reads";
import { requireKeys } from "../committee/committees";
import type { CheckStatus } from "../item/check";
import { type ItemStatus, itemStatus, readCheckOf } from "../item/status";
import { allFees } from "../protocol/committee";
import { ForgetbondError, hasCode, refused } from "../protocol/errors";
import { shortId } from "../protocol/ids";
import type { Verdict } from "../protocol/report";
import type { ItemRecord } from "../protocol/request";
import { sealOpening } from "../protocol/sealing";
import { checkDuration, formatTime } from "../protocol/times";
import type { Session } from "../session/session";
import { settleEscrow } from "./claim";

export interface VerifyOptions {
  /** Wait for the oracles' answers. */
  wait?: boolean;
  /** Seconds after which to stop waiting. By default the wait ends with the check, within an hour. */
  timeout?: number;
}

export interface Verification extends ItemStatus {
  /** The committee's answer. `pending` without `wait`; `unanswered` if no oracle reported. */
  verdict: Verdict | "pending" | "unanswered";
}

/** Once the outcome is certain, slower members get this many polls to earn their fee. */
const POLLS_FOR_LATECOMERS = 15;
/** How long a wait outlasts a node that does not answer. */
const POLLS_FOR_THE_NODE = 15;

/** Asks the committee in public to look at the URL. A check that is open is joined, not repeated. */
export async function verify(
  session: Session,
  record: ItemRecord,
  { wait = false, timeout }: VerifyOptions,
): Promise<Verification> {
  if (timeout !== undefined) checkDuration("timeout", timeout);
  const { address } = await session.sender();
  const earlier = await readCheckOf(session, record, address);
  if (earlier?.state !== "open" || earlier.closable) await openCheck(session, record, earlier);
  else session.notify("A check is already open, so no new escrow is needed.");

  const check = wait ? await awaitOutcome(session, record, address, timeout) : undefined;
  return { ...(await itemStatus(session, record)), verdict: check ? verdictOf(check) : "pending" };
}

async function openCheck(
  session: Session,
  record: ItemRecord,
  earlier: CheckStatus | undefined,
): Promise<void> {
  const { id, terms, opening } = record;
  const status = await itemStatus(session, record);
  if (status.state === "active" || (status.state === "grace" && status.dueAt < status.closesAt)) {
    throw refused(
      `Item ${shortId(id)} is not due until ${formatTime(status.dueAt)}; verify it then.`,
    );
  }
  if (status.state !== "due") {
    throw refused(
      `Item ${shortId(id)} is ${status.state}, so it cannot be verified. ${status.summary}`,
    );
  }
  if (earlier?.closable) await settleEscrow(session, record);

  const committee = await readCommittee(session.contract, terms.committee);
  const sealed = await sealOpening(id, opening, await requireKeys(session, committee));
  const escrow = { value: allFees(committee) };
  const sender = await session.sender();
  await sender.send(session.contract.verifyAccess.populateTransaction(terms, sealed, escrow), {
    action: `Escrow the oracles' fees to check item ${shortId(id)}; they come back if the content is found`,
  });
}

async function awaitOutcome(
  session: Session,
  record: ItemRecord,
  requester: string,
  timeout = Infinity,
): Promise<CheckStatus> {
  session.notify("Waiting for the oracles…");
  const giveUpAt = Date.now() + timeout * 1000;
  let pollsSinceCertain = 0;
  let failures = 0;

  for (;;) {
    let check: CheckStatus | undefined;
    try {
      check = await readCheckOf(session, record, requester);
      failures = 0;
    } catch (error) {
      const isPassing = hasCode(error, "NODE_UNREACHABLE") || hasCode(error, "NODE_ERROR");
      if (!isPassing || ++failures > POLLS_FOR_THE_NODE) throw error;
    }
    if (check && check.state !== "open") return check;

    if (check?.closable && ++pollsSinceCertain > POLLS_FOR_LATECOMERS) {
      await settleEscrow(session, record);
      pollsSinceCertain = 0;
    } else if (!check?.closable && Date.now() >= giveUpAt) {
      throw new ForgetbondError(
        "TIMEOUT",
        `The oracles have not decided yet, and the check stays open; follow it with \`forgetbond verify ${shortId(record.id)} --wait\`.`,
      );
    }
    await sleep(session.node.pollMs);
  }
}

function verdictOf({ state, found, gone, inconclusive }: CheckStatus): Verification["verdict"] {
  if (state === "proven" || state === "superseded") return "found";
  if (found + gone + inconclusive === 0) return "unanswered";
  return gone > found + inconclusive ? "gone" : "inconclusive";
}
