/** What the watcher does on finding content, without ever spending more than the claim is worth. */
import { readCommittee } from "../../chain/reads";
import { isTooDear } from "../../chain/sender";
import { fairFee } from "../../committee/committees";
import type { Daemon } from "../../daemon/daemon";
import { type Told, alertOnce } from "../../daemon/notices";
import type { Position } from "../../item/position";
import { readCheckOf } from "../../item/status";
import { formatAmount } from "../../protocol/amounts";
import { hasCode } from "../../protocol/errors";
import { shortId } from "../../protocol/ids";
import type { ItemRecord } from "../../protocol/request";
import { HOUR } from "../../protocol/times";
import { SETTLEMENT_GAS, claimQuietly } from "../quiet";
import { verify } from "../verify";

export interface ClaimState extends Told {
  /** How many times in a row the content was there and could not be claimed. */
  tries: number;
  /** Whether this key may have a public check open. */
  hasCheck: boolean;
  /** The wei that public checks have put at risk since the last payout. */
  risked: string;
}

/** `postponed` is worth trying again soon. `asked` leaves it to a public check. */
type Outcome = "proven" | "asked" | "postponed" | "disputed";

/** Opening a check for an item in a batch, and closing it. */
const CHECK_GAS = 250_000n;
/** A public check warns the provider, so the quiet way gets several chances first. */
const QUIET_TRIES = 3;

export async function claimViolation(
  daemon: Daemon,
  record: ItemRecord,
  position: Position,
  { state, quiet }: { state: Partial<ClaimState>; quiet?: boolean },
): Promise<Outcome> {
  const { session } = daemon;
  const { id, terms, opening } = record;
  async function alert(type: string, why: string, outcome: Outcome): Promise<Outcome> {
    const text = `The content of item ${shortId(id)} is online, but ${why}.`;
    await alertOnce(daemon, state, { type, item: id, text });
    return outcome;
  }
  const holdBack = (): Promise<Outcome> =>
    alert(
      "held-back",
      `a claim would now cost more than its penalty of ${formatAmount(terms.penalty)}`,
      "postponed",
    );

  const price = (await session.node.rpc.getFeeData()).gasPrice ?? 0n;
  // This saves asking the oracles for reports that would go unused.
  if (SETTLEMENT_GAS * price > terms.penalty) return holdBack();
  try {
    const outcome = await claimQuietly(session, record, {
      sighting: opening,
      maxFee: terms.penalty,
    });
    if (outcome?.verdict === "found") {
      daemon.metrics.events.inc({ event: "claim" });
      return "proven";
    }
    const tries = (state.tries = (state.tries ?? 0) + 1);
    if (outcome && outcome.verdict !== "unanswered") {
      return await alert("not-proven", "too few oracles see it", "disputed");
    }
    const hasTime = position.item.closesAt - position.now > 4 * HOUR;
    if (outcome && tries < QUIET_TRIES && hasTime) return "postponed";
    if (quiet) return await alert("unanswered", "too few oracles answer quietly", "postponed");
    return (await askInPublic(daemon, record, state, price)) ? "asked" : await holdBack();
  } catch (error) {
    if (isTooDear(error)) return holdBack();
    if (!hasCode(error, "INSUFFICIENT_FUNDS")) throw error;
    return alert("needs-gas", `${daemon.address} needs ether for the gas to claim it`, "postponed");
  }
}

/** A provider that hides from each check must not be able to drain the watcher. Returns whether it asked. */
async function askInPublic(
  { session, address }: Daemon,
  record: ItemRecord,
  state: Partial<ClaimState>,
  price: bigint,
): Promise<boolean> {
  const { terms } = record;
  const { members, fee } = await readCommittee(session.contract, terms.committee);
  const fair = await fairFee(session);
  const tip = fair > fee ? fair + fair / 4n - fee : 0n;
  const [risked, escrow] = [BigInt(state.risked ?? 0), (fee + tip) * BigInt(members.length)];
  const cost = escrow + CHECK_GAS * price;
  if (risked + cost > terms.penalty) return false;

  state.hasCheck = true;
  if ((await readCheckOf(session, record, address))?.state === "open") return true;
  await verify(session, record, { path: "public", tip, maxFee: terms.penalty - risked - escrow });
  state.risked = String(risked + cost);
  return true;
}
