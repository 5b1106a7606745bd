/** What the watcher does on finding content, without ever spending more than the claim is worth. */
import { type Hint, hasCode } from "../../../base/errors";
import { fairFee } from "../../../core/committee/committees";
import type { Daemon } from "../../../core/daemon/daemon";
import { alertOnce } from "../../../core/daemon/notices";
import type { ItemSnapshot } from "../../../core/item/snapshot";
import { readItemState } from "../../../core/item/state";
import { readCheck, readCommittee } from "../../../infrastructure/chain/reads";
import { readGasPrice } from "../../../infrastructure/chain/transactions/fees";
import { isOverMaxFee } from "../../../infrastructure/chain/transactions/sender";
import { formatAmount } from "../../../protocol/amounts";
import { shortId } from "../../../protocol/ids";
import type { ItemRecord } from "../../../protocol/request";
import type { Sighting } from "../../../protocol/sighting";
import { SETTLEMENT_GAS, claimAtAny } from "../quiet";
import { verify } from "../verify";
import { isLate } from "./schedule";
import type { WatchState, ItemRun } from "./state";

/** `postponed` is worth trying again soon. `asked` leaves it to a public check. */
export type Outcome = "proven" | "asked" | "postponed" | "disputed" | "unclear";

/** Opening a check for an item in a batch, and closing it. */
const CHECK_GAS = 250_000n;
/** A public check warns the provider, so the quiet way gets several chances first. */
const QUIET_TRIES = 3;

export interface ClaimOptions {
  /** What the watcher saw. Unless it was `seen`, the oracles are only asked quietly, which is free. */
  basis: "seen" | "unclear" | "gone";
  /** The places to ask about, the likeliest first. */
  sightings: Sighting[];
  quiet?: boolean;
}

export async function claimViolation(
  { daemon, record, jobRun }: ItemRun,
  snapshot: ItemSnapshot,
  { basis, sightings, quiet }: ClaimOptions,
): Promise<Outcome> {
  const { session } = daemon;
  const { id, terms } = record;
  const { state } = jobRun;
  const isSeen = basis === "seen";
  async function alert(type: string, why: string, outcome: Outcome, hint?: Hint): Promise<Outcome> {
    const text = `The content of item ${shortId(id)} ${isSeen ? "is" : "may be"} online, but ${why}.`;
    await alertOnce(daemon, state, { type, item: id, text, hint });
    return outcome;
  }
  const holdBack = (): Promise<Outcome> =>
    alert(
      "held-back",
      `a claim would now cost more than its penalty of ${formatAmount(terms.penalty)}`,
      "postponed",
    );

  const price = await readGasPrice(session.node);
  // This saves asking the oracles for reports that would go unused.
  if (SETTLEMENT_GAS * price > terms.penalty) return basis === "gone" ? "unclear" : holdBack();
  try {
    // A slow site can prolong the probe, and a payout may have been made since the snapshot.
    const item = await readItemState(session.contract, record);
    const outcome = await claimAtAny(session, record, sightings, {
      item,
      maxFee: terms.penalty,
      onSilence: (oracle, cause) => daemon.log.warn({ item: id, oracle, cause }, "no report came"),
      onProof() {
        state.foundAt = snapshot.now;
        // Nothing more is fetched from the site, so its other items need not wait for this transaction.
        jobRun.leaveLane();
      },
    });
    if (outcome?.verdict === "found") {
      daemon.metrics.events.inc({ event: "claim" });
      return "proven";
    }
    if (!isSeen) return outcome?.verdict === "gone" ? "disputed" : "unclear";
    const tries = (state.tries ?? 0) + 1;
    state.tries = tries;
    if (outcome && outcome.verdict !== "unanswered") {
      return await alert("not-proven", "too few oracles see it", "disputed");
    }
    if (outcome && tries < QUIET_TRIES && !isLate(snapshot)) return "postponed";
    if (quiet) return await alert("unanswered", "too few oracles answer quietly", "postponed");
    jobRun.leaveLane();
    if (await askInPublic(daemon, record, state, price)) return "asked";
    const why = "public checks would cost more than its penalty in all";
    const hint = {
      reason: "checks-cost-more-than-penalty",
      details: { item: id, shortId: shortId(id) },
    };
    return await alert("checks-too-dear", why, "postponed", hint);
  } catch (error) {
    if (isOverMaxFee(error)) return holdBack();
    if (!hasCode(error, "INSUFFICIENT_FUNDS")) throw error;
    return alert("needs-gas", `${daemon.address} needs ether for the gas to claim it`, "postponed");
  }
}

/** A provider that hides from each check must not be able to drain the watcher. Returns whether it asked. */
async function askInPublic(
  { session, address }: Daemon,
  record: ItemRecord,
  state: Partial<WatchState>,
  price: bigint,
): Promise<boolean> {
  const { id, terms } = record;
  state.hasCheck = true;
  const last = await readCheck(session.contract, id, address);
  if (last.state === "open") return true;

  const { members, fee } = await readCommittee(session.contract, terms.committee);
  // It is counted from the chain, so that a crash hides none. Silent members' fees came back.
  if (last.state === "not-proven" && state.counted !== last.deadline) {
    const lost = (fee + last.tip) * BigInt(last.answered.length) + CHECK_GAS * price;
    state.spent = String(BigInt(state.spent ?? 0) + lost);
    state.counted = last.deadline;
  }
  const fair = await fairFee(session);
  const tip = fair > fee ? fair + fair / 4n - fee : 0n;
  const left = terms.penalty - BigInt(state.spent ?? 0) - (fee + tip) * BigInt(members.length);
  if (left < CHECK_GAS * price) {
    state.hasCheck = undefined;
    return false;
  }
  await verify(session, record, { path: "public", tip, maxFee: left });
  return true;
}
