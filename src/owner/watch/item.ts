/** The watcher's job for one item, from its receipt to the end of its claim window. */
import { atOneBlock } from "../../chain/one-block";
import {
  type Daemon,
  type Handler,
  type Next,
  type Turn,
  doneOnceFinal,
} from "../../daemon/daemon";
import { causeOf } from "../../daemon/log";
import { look } from "../../daemon/look";
import { alertOnce, tell } from "../../daemon/notices";
import type { CheckStatus } from "../../item/check";
import { type Position, readPosition } from "../../item/position";
import { readCheckOf } from "../../item/status";
import { formatAmount } from "../../protocol/amounts";
import { hasCode } from "../../protocol/errors";
import { shortId } from "../../protocol/ids";
import type { ItemRecord } from "../../protocol/request";
import { DAY, MINUTE } from "../../protocol/times";
import { findItems, submissionOf } from "../../store/items";
import { saveProbe } from "../../store/probes";
import { settleEscrow } from "../claim";
import { collectReceipt } from "../submit";
import { type ClaimState, type Outcome, claimViolation } from "./claim";
import { debtJob } from "./debts";
import { firstLook, intervalOf, isLate, nextLook, retryPause } from "./schedule";
import type { WatchOptions } from "./watcher";

interface State extends ClaimState {
  /** Anyone can wake the job with an event, and must not be able to choose when it probes. */
  lookAt: number;
  /** How many looks in a row were inconclusive. */
  unclear: number;
  /** How many payouts the owner has been told of. */
  payouts: number;
  /** How often it has asked for a receipt. */
  asked: number;
  /** Since when the provider has said that it has no such request. */
  unknownSince: number;
  endedIn: number;
}

type Options = Pick<WatchOptions, "interval" | "quiet">;

const ITEMS_AT_ONCE = 6;
const POLLS_WHILE_A_CHECK_RUNS = 10;
const UNCLEAR_BEFORE_ASKING = 2;
/** For this long, `register` may still be sending the request. */
const SENDING_TIME = 5 * MINUTE;

export function watchItems(daemon: Daemon, options: Options): Handler {
  return {
    slots: ITEMS_AT_ONCE,
    async run({ key, state }: Turn<State>) {
      const [record] = await findItems(daemon.session.db, key);
      return record ? watchItem(daemon, record, state, options) : "done";
    },
  };
}

async function watchItem(
  daemon: Daemon,
  record: ItemRecord,
  state: Partial<State>,
  options: Options,
): Promise<Next> {
  const { terms } = record;
  const { check, ...position } = await readWatched(daemon, record, state);
  const { now, stage, item } = position;
  await followPayouts(daemon, record, position, state);
  if (state.hasCheck && (await isCheckRunning(daemon, record, check, state))) {
    return { at: now + (POLLS_WHILE_A_CHECK_RUNS * daemon.session.node.pollMs) / 1000 };
  }

  if (now >= item.closesAt || ["paid", "removed", "released"].includes(stage)) {
    return doneOnceFinal(daemon, state, now + retryPause(terms));
  }
  state.endedIn = undefined;
  if (item.state !== "active") return awaitPromise(daemon, record, position, state);
  const interval = intervalOf(terms, options.interval);
  if (stage !== "due") return { at: firstLook(terms, interval, position) };
  if (now < (state.lookAt ?? 0)) return { at: state.lookAt ?? 0 };

  // A report carries the head block's time. Looking sooner would only warn the provider.
  const { node } = daemon.session;
  if ((await node.block("latest")).timestamp < item.dueAt) return { afterMs: node.pollMs };

  const outcome = await lookAndClaim(daemon, record, position, { state, quiet: options.quiet });
  if (outcome === "proven") return { afterMs: 0 };
  if (outcome === "gone") state.told = undefined;
  let pause = outcome === "gone" ? interval : interval / 4;
  if (outcome === "postponed") pause = Math.min(pause, retryPause(terms) * 2 ** (state.tries ?? 0));
  if (outcome !== "gone" && isLate(position)) pause = Math.min(pause, retryPause(terms));
  state.lookAt = nextLook(terms, pause, { now, closesAt: item.closesAt });
  return state.hasCheck ? { afterMs: 0 } : { at: state.lookAt };
}

/** The item's position, and this key's public check if it may have one open. */
function readWatched(
  { session, address }: Daemon,
  record: ItemRecord,
  { hasCheck }: Partial<State>,
): Promise<Position & { check?: CheckStatus }> {
  if (!hasCheck) return readPosition(session, record);
  return atOneBlock(session, async (then) => {
    const position = await readPosition(then, record);
    return { ...position, check: await readCheckOf(then, record, address, position) };
  });
}

async function lookAndClaim(
  daemon: Daemon,
  record: ItemRecord,
  position: Position,
  { state, quiet }: { state: Partial<State>; quiet?: boolean },
): Promise<Outcome | "gone"> {
  const { verdict, reason } = await look(daemon, record.id, record.opening);
  await saveProbe(daemon.session.db, record.id, { at: position.now, verdict, reason });
  const unclear = verdict === "inconclusive" ? (state.unclear ?? 0) + 1 : undefined;
  state.unclear = unclear;
  if (verdict !== "found") state.tries = undefined;
  if (verdict === "gone") return "gone";
  if (!unclear) return claimViolation(daemon, record, position, { state, quiet, isSeen: true });

  // The site may turn this machine away and not the oracles. Asking tells them the URL, though.
  if (unclear < UNCLEAR_BEFORE_ASKING && !isLate(position)) return "unclear";
  const outcome = await claimViolation(daemon, record, position, { state, isSeen: false });
  if (outcome === "unclear") {
    const text = `The watcher cannot tell whether the content of item ${shortId(record.id)} is online, and got no clear answer from the oracles quietly. ${reason} \`forgetbond verify ${shortId(record.id)} --public\` asks them on chain.`;
    await alertOnce(daemon, state, { type: "unclear", item: record.id, text });
  }
  return outcome === "disputed" ? "gone" : outcome;
}

/** Tells of each payout, whoever proved it, and has any debt collected. */
async function followPayouts(
  daemon: Daemon,
  { id, terms }: ItemRecord,
  { item }: Position,
  state: Partial<State>,
): Promise<void> {
  const { payouts } = item;
  // A reorganisation can undo a payout, which is then to be claimed again at once.
  if (payouts < (state.payouts ?? 0)) Object.assign(state, { payouts, lookAt: undefined });
  if (payouts === (state.payouts ?? 0)) return;
  const debt = await daemon.session.contract.debtOf(terms.provider, terms.owner);
  const owed = debt > 0n ? ` The provider still owes ${formatAmount(debt)}.` : "";
  await daemon.add([terms.owner, daemon.address].map((to) => debtJob(terms.provider, to)));
  await tell(daemon, {
    ...{ type: "paid", item: id, id: `paid-${id}-${payouts}` },
    text: `The content of item ${shortId(id)} was online after it was due, and its owner is awarded ${formatAmount(terms.penalty)} (payout ${payouts} of ${terms.maxPayouts}).${owed}`,
  });
  Object.assign(state, {
    payouts,
    lookAt: undefined,
    tries: undefined,
    told: undefined,
    spent: undefined,
  });
}

/** Takes the escrow of this key's public check back once it is over. */
async function isCheckRunning(
  { session }: Daemon,
  record: ItemRecord,
  check: CheckStatus | undefined,
  state: Partial<State>,
): Promise<boolean> {
  if (check?.closable) await settleEscrow(session, record);
  else if (check?.state === "open") return true;
  state.hasCheck = undefined;
  return false;
}

/** A receipt can still be imported after the expiry, so the job stays until the window has closed. */
async function awaitPromise(
  daemon: Daemon,
  record: ItemRecord,
  { now, stage, item }: Position,
  state: Partial<State>,
): Promise<Next> {
  const { id, terms } = record;
  const { endpoint } = await submissionOf(daemon.session.db, id);
  const notPromised = (why: string): Promise<void> =>
    alertOnce(daemon, state, {
      type: "not-promised",
      item: id,
      text: `Item ${shortId(id)} has no promise. ${why}`,
    });
  try {
    const answer = endpoint && (await collectReceipt(daemon.session, record, { endpoint }));
    state.unknownSince = answer === "unknown" ? (state.unknownSince ?? now) : undefined;
    if (now - (state.unknownSince ?? now) >= SENDING_TIME) {
      await notPromised("The request never reached the provider; register the URL again.");
    }
    if (typeof answer === "object") {
      await tell(daemon, {
        type: "promised",
        item: id,
        text: `The receipt for item ${shortId(id)} has come.`,
      });
      return { afterMs: 0 };
    }
  } catch (error) {
    const isRefused =
      hasCode(error, "REFUSED") && (await submissionOf(daemon.session.db, id)).refused;
    // The provider's own words can quote the content, so they are not passed on.
    if (isRefused) await notPromised("The provider refused it.");
    else if (!daemon.signal.aborted) {
      daemon.log.warn({ item: id, cause: causeOf(error) }, "no receipt yet");
    }
  }
  if (stage === "void") await notPromised("It expired with no confirmation and no receipt.");
  state.asked = (state.asked ?? 0) + 1;
  const pause = Math.min(2 ** state.asked, DAY, intervalOf(terms));
  return { at: Math.min(now + pause, item.closesAt) };
}
