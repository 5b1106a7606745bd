/** An item's life in order: what the chain has seen of it, and what its terms say comes next. */
import type { Selectable } from "kysely";
import type { Standing } from "../item/standing";
import { shortAddress } from "../protocol/addresses";
import { formatAmount } from "../protocol/amounts";
import { shortId } from "../protocol/ids";
import { formatDuration } from "../protocol/times";
import type { History, HistoryTables } from "../store/history";

export interface Moment {
  time: number;
  text: string;
  /** The transaction, for what happened on chain. */
  tx?: string;
}

type Step = Selectable<HistoryTables["steps"]>;

/** Anyone can open checks, so an item can have any number of steps. Its first ones are kept too. */
const [FIRST_STEPS, LAST_STEPS] = [4, 60];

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
  item: Standing,
): Promise<{ moments: Moment[]; isShortened: boolean }> {
  const own = history.selectFrom("steps").selectAll().where("item", "=", item.id);
  const last = (await own.orderBy("number", "desc").limit(LAST_STEPS).execute()).reverse();
  const earlier = own.where("number", "<", last[0]?.number ?? 0).orderBy("number");
  const first = await earlier.limit(FIRST_STEPS + 1).execute();
  const steps = [...first.slice(0, FIRST_STEPS), ...last];

  const batches = history.selectFrom("batches").select(["time", "tx"]);
  const batch = await batches.where("id", "=", item.batch ?? "").executeTakeFirst();
  const past: Moment[] = steps.flatMap((step) => {
    // An item that leaves its batch is offered and activated in passing.
    const isInPassing =
      ["offered", "activated"].includes(step.kind) &&
      steps.some(({ kind, tx }) => kind === "redeemed" && tx === step.tx);
    const text = isInPassing ? undefined : describe(step, item);
    return text === undefined ? [] : { time: step.time, text, tx: step.tx };
  });
  if (batch) {
    past.unshift({
      ...batch,
      text: `The provider promised it in batch ${shortId(item.batch ?? "")}.`,
    });
  }

  const ending = steps.findLast(({ kind }) => ["removed", "violated"].includes(kind));
  const endedAt = ["removed", "paid"].includes(item.state) ? (ending?.time ?? Infinity) : Infinity;
  const planned = scheduleOf(item).filter(({ time }) => time <= endedAt);
  // The sort is stable, and what was planned for a second comes before what was done in it.
  const moments = [...planned, ...past].sort((a, b) => a.time - b.time);
  return { moments, isShortened: first.length > FIRST_STEPS };
}

/** Whether the reserve could not cover one of its payouts. The contract knows debts only by owner. */
export async function fellShort(history: History, { id, penalty }: Standing): Promise<boolean> {
  const payouts = history.selectFrom("steps").select("detail").where("item", "=", id);
  const covered = await payouts.where("kind", "=", "violated").execute();
  return covered.some(({ detail }) => BigInt(detail ?? 0) < penalty);
}

function scheduleOf(item: Standing): Moment[] {
  const { state, expiry, grace, dueAt, closesAt, claimWindow, condition, payouts } = item;
  if (state === "void") return [{ time: expiry, text: "It expired before both had agreed." }];
  const graceText = grace > 0 ? `, and ${formatDuration(grace)} of grace begin` : "";
  const early = condition?.expiresAt !== undefined && condition.expiresAt < expiry;
  const isRevoked = early && condition.kind === "on-demand";
  const dueForGood = closesAt - claimWindow;
  const moments: Moment[] = [
    { time: dueForGood, text: "It is due, and the claim window opens." },
    { time: closesAt, text: "The claim window closes." },
  ];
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

function describe({ kind, actor, detail, payouts }: Step, item: Standing): string | undefined {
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
    case "released":
      return "The provider freed the reserve behind it.";
    case "check-opened":
      return `${who} opened a public check.`;
    case "reported":
      return `The oracle ${shortAddress(actor ?? "")} ${REPORTS[detail ?? ""] ?? "answered"}.`;
    case "check-closed":
      return OUTCOMES[detail ?? ""];
    case "violated": {
      const covered = BigInt(detail ?? 0);
      const count = item.maxPayouts > 1 ? ` (${payouts} of ${item.maxPayouts})` : "";
      const debt =
        covered < item.penalty ? `, and ${formatAmount(item.penalty - covered)} became a debt` : "";
      return `A violation was proven${count}. The reserve paid ${formatAmount(covered)}${debt}.`;
    }
  }
}
