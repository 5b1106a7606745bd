/** An item's life in order: what the chain has seen of it, and what its terms say comes next. */
import type { Selectable } from "kysely";
import { formatDuration } from "../../base/time";
import type { ItemFacts } from "../../core/item/facts";
import { shortAddress } from "../../protocol/addresses";
import { formatCompactly, formatRounded } from "../../protocol/amounts";
import { type Shortfall, sharesOf } from "../../protocol/debts";
import { shortId } from "../../protocol/ids";
import type { Rules } from "../../protocol/revisions";
import type { History, HistoryTables } from "./tables";

export interface Moment {
  time: number;
  text: string;
  /** The transaction, for what happened on chain. */
  tx?: string;
}

type Step = Selectable<HistoryTables["steps"]>;

/** Anyone can open checks, so an item can have any number of steps. Its first ones are kept too. */
const FIRST_STEPS = 4;
const LAST_STEPS = 60;

const REPORTS: Record<string, string> = {
  found: "found the content",
  gone: "saw that it was gone",
  inconclusive: "could not tell",
};

const OUTCOMES: Record<string, string> = {
  "not-proven": "The check ended with nothing proven.",
  superseded: "The check ended, since another proof had been paid.",
};

export async function timelineOf(
  history: History,
  item: ItemFacts,
  rules: Rules,
): Promise<{ moments: Moment[]; isShortened: boolean }> {
  const own = history.selectFrom("steps").selectAll().where("item", "=", item.id);
  const last = (await own.orderBy("number", "desc").limit(LAST_STEPS).execute()).reverse();
  const earlier = own.where("number", "<", last[0]?.number ?? 0).orderBy("number");
  const first = await earlier.limit(FIRST_STEPS + 1).execute();
  const steps = [...first.slice(0, FIRST_STEPS), ...last];

  const batches = history.selectFrom("batches").select(["time", "tx"]);
  const batch = await batches.where("id", "=", item.batch ?? "").executeTakeFirst();
  const past: Moment[] = [];
  for (const step of steps) {
    const text = isPartOfRedemption(step, steps) ? undefined : describe(step, item);
    if (text !== undefined) past.push({ time: step.time, text, tx: step.tx });
  }
  if (batch) {
    past.unshift({
      ...batch,
      text: `The provider promised it in batch ${shortId(item.batch ?? "")}.`,
    });
  }

  const ending = steps.findLast(({ kind }) => ["removed", "violated"].includes(kind));
  const endedAt = ["removed", "paid"].includes(item.state) ? (ending?.time ?? Infinity) : Infinity;
  const planned = scheduleOf(item, rules).filter(({ time }) => time <= endedAt);
  const debts = item.payouts > 0 ? await debtMomentsOf(history, item, steps) : [];
  // The sort is stable, and what was planned for a second comes before what was done in it.
  const moments = [...planned, ...past, ...debts].sort((a, b) => a.time - b.time);
  return { moments, isShortened: first.length > FIRST_STEPS };
}

/** An item that leaves its batch is offered and activated, and may be reduced and restored at once. */
function isPartOfRedemption(step: Step, steps: Step[]): boolean {
  const kinds = steps.filter(({ tx }) => tx === step.tx).map(({ kind }) => kind);
  if (!kinds.includes("redeemed")) return false;
  if (step.kind === "offered" || step.kind === "activated") return true;
  return step.kind === "reduced" && kinds.includes("restored");
}

/** What became of this item's debt. Each repayment pays off the owner's oldest shortfalls. */
async function debtMomentsOf(
  history: History,
  { id, provider, owner }: ItemFacts,
  steps: Step[],
): Promise<Moment[]> {
  const changes = await history
    .selectFrom("debts")
    .selectAll()
    .where((it) => it.and({ provider, creditor: owner }))
    .orderBy("number")
    .execute();
  const moments: Moment[] = [];
  const newestFirst: Shortfall[] = [];
  let owed = 0n;
  let lastTx: string | undefined;
  for (const { time, tx, item, change, total } of changes) {
    const amount = BigInt(change);
    if (amount > 0n) {
      newestFirst.unshift({ item: item ?? undefined, amount });
      if (item !== id) continue;
      // A second debt in one payout is for the fees of the owner's check, or its share as keeper.
      const isKeepers = steps.some((step) => step.kind === "keeper-paid" && step.tx === tx);
      if (tx === lastTx && !isKeepers) {
        moments.push({
          time,
          tx,
          text: `The check's fees, ${formatRounded(amount, "up")}, are owed too.`,
        });
      }
      lastTx = tx;
      owed += amount;
    } else if (owed > 0n) {
      const left = sharesOf(BigInt(total), newestFirst).byItem.get(id) ?? 0n;
      const rest =
        left > 0n ? `, and still owes ${formatRounded(left, "up")}` : ", which settles it";
      const text = `The provider repaid ${formatRounded(owed - left, "down")} of the debt${rest}.`;
      if (left < owed) moments.push({ time, tx, text });
      owed = left;
    }
  }
  return moments;
}

function scheduleOf(item: ItemFacts, { filingPeriod }: Rules): Moment[] {
  const { state, expiry, grace, dueAt, closesAt, claimWindow, condition, payouts } = item;
  if (state === "void") {
    const text = item.endpoint
      ? "It expired with no receipt."
      : "It expired before both had agreed.";
    return [{ time: expiry, text }];
  }
  if (item.refused) return [];
  const graceText = grace > 0 ? `, and ${formatDuration(grace)} of grace begin` : "";
  const early = condition?.expiresAt !== undefined && condition.expiresAt < expiry;
  const isRevoked = early && condition.kind === "on-demand";
  const dueForGood = closesAt - claimWindow;
  const moments: Moment[] = [
    { time: dueForGood, text: "It is due, and the claim window opens." },
    { time: closesAt, text: "The claim window closes." },
  ];
  if (filingPeriod > 0) {
    const text = "Reports from the claim window can no longer be filed.";
    moments.push({ time: closesAt + filingPeriod, text });
  }
  if (!isRevoked) moments.unshift({ time: expiry, text: `The content expires${graceText}.` });
  if (early) {
    const cause = isRevoked
      ? "The owner asked for erasure"
      : `It must be offline ${condition.description}`;
    moments.unshift({ time: condition.expiresAt ?? expiry, text: `${cause}${graceText}.` });
  }
  if (payouts > 0 && payouts < item.maxPayouts && dueAt < closesAt) {
    moments.push({ time: dueAt, text: "It is due again." });
  } else if (payouts === 0 && dueAt < dueForGood) {
    moments.push({ time: dueAt, text: "It is due under its condition." });
  }
  return moments;
}

function describe({ kind, actor, detail, payouts }: Step, item: ItemFacts): string | undefined {
  const parties: Record<string, string> = {
    [item.owner]: "The owner",
    [item.provider]: "The provider",
  };
  const who = parties[actor ?? ""] ?? shortAddress(actor ?? "");
  switch (kind) {
    case "requested":
      return "The owner asked for the promise.";
    case "offered":
      return "The provider offered the promise.";
    case "activated":
      return "Both have agreed, and the promise holds.";
    case "redeemed":
      return "Its receipt was brought to the chain.";
    case "removed":
      return `${who} cancelled it.`;
    case "reduced":
      return "After a quiet spell, it counts at a quarter in the provider's reserve.";
    case "restored":
      return "It counts in full again in the provider's reserve.";
    case "released":
      return detail === "for-creditors"
        ? "The reserve behind it was freed for the provider's creditors."
        : "The provider freed the reserve behind it.";
    case "keeper-paid":
      return `The keeper ${shortAddress(actor ?? "")} made that claim, and got ${formatRounded(BigInt(detail ?? 0), "down")} of what was paid. It has the same share of any debt.`;
    case "check-opened":
      return `${who} opened a public check.`;
    case "reported":
      return `The oracle ${shortAddress(actor ?? "")} ${REPORTS[detail ?? ""] ?? "answered"}.`;
    case "check-closed":
      return OUTCOMES[detail ?? ""];
    case "violated": {
      const covered = BigInt(detail ?? 0);
      const count = item.maxPayouts > 1 ? ` (${payouts} of ${item.maxPayouts})` : "";
      const paid =
        covered < item.penalty
          ? `${formatRounded(covered, "down")}, and ${formatRounded(item.penalty - covered, "up")} became a debt`
          : formatCompactly(covered);
      return `A violation was proven${count}. The reserve paid ${paid}.`;
    }
  }
}
