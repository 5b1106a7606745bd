/** An item's state after some events. This mirrors `Items.sol` and `Batches.sol`. */
import type { Rules } from "../../protocol/revisions";
import type { Terms } from "../../protocol/terms";
import type { ConditionFacts, PromiseState } from "./bundle";
import { type ChainEvent, REQUESTED, named } from "./events";

interface Replayed extends Pick<PromiseState, "state" | "promisedAt" | "endedAt" | "removedBy"> {
  /** When the provider ended it alone, which voids no receipt from before. */
  withdrawnAt: number;
}

/** The item's own state, which knows nothing of a receipt that has not been used. */
export function replay(events: ChainEvent[], terms: Terms): Replayed {
  const open = { endedAt: null, removedBy: null, withdrawnAt: 0 };
  let item: Replayed = { state: "none", promisedAt: null, ...open };
  for (const event of events) {
    const { time } = event;
    if (event.name === "ItemProposed") {
      item = { ...item, ...open, state: event.args.state === REQUESTED ? "requested" : "offered" };
    } else if (event.name === "ItemActivated") {
      item = { ...open, state: "active", promisedAt: time };
    } else if (event.name === "ItemRemoved") {
      const removedBy = event.args.by === terms.owner ? "owner" : "provider";
      const withdrawnAt = removedBy === "owner" ? 0 : time;
      item = { ...item, state: "removed", endedAt: time, removedBy, withdrawnAt };
    } else if (event.name === "ItemReleased") {
      const withdrawnAt = item.state === "offered" ? time : 0;
      item = { ...item, state: "released", endedAt: time, withdrawnAt };
    } else if (event.name === "ViolationProven" && event.args.payout === terms.maxPayouts) {
      item = { ...item, state: "paid", endedAt: time };
    }
  }
  return item;
}

/** Every batch among the events must hold the item. */
export function promiseStateOf(
  events: ChainEvent[],
  terms: Terms,
  condition: ConditionFacts | null,
  rules: Rules,
): PromiseState {
  const { withdrawnAt, ...item } = replay(events, terms);
  const [batch] = named(events, "BatchCommitted");
  if (batch) {
    const isInBatch =
      (item.promisedAt === null && item.endedAt === null) || withdrawnAt >= batch.time;
    // An item that had ended by then got nothing from the batch.
    const endedBefore = (event: ChainEvent): boolean =>
      ["ItemRemoved", "ItemReleased"].includes(event.name) &&
      events.indexOf(event) < events.indexOf(batch);
    if (isInBatch || item.promisedAt !== null || !events.some(endedBefore)) {
      item.promisedAt = Math.min(item.promisedAt ?? Infinity, batch.time);
    }
    if (isInBatch) {
      const released = named(events, "BatchReleased").find(({ args }) => args.id === batch.args.id);
      item.state = released ? "released" : "active";
      item.endedAt = released?.time ?? null;
      item.removedBy = null;
    }
  }

  const metAt = condition && "metAt" in condition ? (condition.metAt ?? 0) : 0;
  const expiresAt = expiryUnder(terms, metAt, item.promisedAt);
  const revokedAt = condition?.kind === "on-demand" && metAt ? metAt : Infinity;
  const earliest = rules.windowFollowsPromise ? lastPromiseIn(events, terms) + 1 : 0;
  const windowStart = Math.min(Math.max(revokedAt, earliest), terms.expiry);
  const closesAt = windowStart + terms.grace + terms.claimWindow;
  return { ...item, expiresAt, dueAt: expiresAt + terms.grace, closesAt };
}

/** Whether the item itself counts at a quarter, in a contract that logs when it no longer does. */
export function isReducedAfter(events: ChainEvent[]): boolean {
  const last = events.findLast(({ name }) => name === "ItemReduced" || name === "ItemRestored");
  return last?.name === "ItemReduced";
}

/** The time before which a revocation's window does not start. This mirrors `_promisedAt`. */
function lastPromiseIn(events: ChainEvent[], terms: Terms): number {
  const [activation] = named(events, "ItemActivated");
  const [redemption] = named(events, "ReceiptRedeemed");
  if (activation && !redemption) return activation.time;

  const isOthersCheck = named(events, "CheckOpened").some(
    ({ transaction, args }) =>
      transaction === redemption?.transaction && args.requester !== terms.owner,
  );
  if (redemption && isOthersCheck) return redemption.time;

  const batch = named(events, "BatchCommitted").find(
    ({ args }) => !redemption || args.id === redemption.args.batch,
  );
  const before = activation ? events.slice(0, events.indexOf(activation)) : events;
  const endings = before.filter(({ name }) => name === "ItemRemoved" || name === "ItemReleased");
  return Math.max(batch?.time ?? 0, endings.at(-1)?.time ?? 0);
}

/** A condition only brings the expiry forward, and never to before the promise. Zero is no time. */
export function expiryUnder(
  terms: Terms,
  conditionTime: number,
  promisedAt: number | null,
): number {
  if (conditionTime === 0) return terms.expiry;
  return Math.min(Math.max(conditionTime, (promisedAt ?? 0) + 1), terms.expiry);
}
