/** The terms, with what is guaranteed beside the penalty. */
import type { Facts, Guarantee } from "../../bundle";
import { amount, date, duration } from "../edition-1/figures";
import { type Content, type Pair, aside } from "../edition-1/markup";
import * as first from "../edition-1/promise";
import { percent } from "./figures";

export function termRows(facts: Facts): Pair[] {
  const { guarantee, filingPeriod = 0 } = facts;
  return first.termRows(facts).flatMap((row): Pair[] => {
    if (!row) return [];
    const [label, value] = row;
    if (label === "Offline earlier") return [[label, inactivity(facts) ?? value]];
    if (label === "Penalty" && guarantee) return [row, ["Guaranteed", certain(facts, guarantee)]];
    if (label !== "Time for claims" || filingPeriod === 0) return [row];
    const late = `A report from that time can be filed up to ${duration(filingPeriod)} after it was made, if the content had to be gone for good.`;
    return [[label, [value, aside(late)]]];
  });
}

function certain({ terms, standing }: Facts, guarantee: Guarantee): Content {
  const { at, ratio, quietAt, whenQuiet } = guarantee;
  const basis = `On ${date(at)}, the provider’s reserve ratio was ${percent(ratio)}.`;
  if (guarantee.isOver) return ["Nothing, since no further claim is possible", aside(basis)];
  if (guarantee.amount === 0n) {
    return ["Nothing", aside(basis, " No part of its reserve was set aside for this item alone.")];
  }
  const canFall = whenQuiet < guarantee.amount && standing.endedAt === null;
  return [
    amount(guarantee.amount),
    terms.maxPayouts > 1 && " for each violation",
    canFall && quietAt < standing.closesAt && `, and ${amount(whenQuiet)} from ${date(quietAt)}`,
    aside(
      basis,
      " A proven violation brings at least this amount at once, including any keeper’s share.",
      guarantee.amount < terms.penalty && " The rest of the penalty may become a debt.",
      canFall && " The guarantee falls once a third of the time for claims passes with no payout.",
    ),
  ];
}

/** A signed check-in counts from its signing, and none counts from before the item's own start. */
function inactivity({ condition, events }: Facts): Content {
  const last = events.findLast(({ name }) => name === "CheckedIn");
  if (condition?.kind !== "inactivity" || !last?.action) return null;
  const { action, time } = last;
  const opening = `Whenever the owner has not checked in for ${duration(condition.period)}, now counted from`;
  if (action.way === "indirect") {
    return `${opening} its last check-in, which was made no later than ${date(time)}.`;
  }
  if (!("signedAt" in action)) return null;
  return action.signedAt > condition.start
    ? `${opening} its last check-in, signed on ${date(action.signedAt)}.`
    : `${opening} ${date(condition.start)}.`;
}
