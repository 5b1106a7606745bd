/** The events of public checks and of payouts. */
import { seatsIn } from "../../infrastructure/chain/reads";
import { CHECK_STATES } from "../../infrastructure/chain/states";
import { VERDICTS } from "../../protocol/report";
import { type Handlers, type EventContext, addStep, knownItem } from "./event-context";
import { assignLastDebt } from "./fold-debts";
import { unsureFeesOf } from "./fold-fees";

export const CHECK_HANDLERS: Handlers<
  "CheckOpened" | "ReportPosted" | "CheckClosed" | "ViolationProven" | "KeeperPaid"
> = {
  async CheckOpened(context, { id, requester, deadline, terms }) {
    const { history, block, time } = context;
    const check = { block, item: id, requester, committee: terms.committee };
    await history
      .insertInto("checks")
      .values({ ...check, opened_at: time, deadline: Number(deadline) })
      .execute();
    await addStep(context, (await knownItem(context, id)) ?? { id }, {
      kind: "check-opened",
      actor: requester,
    });
  },

  async ReportPosted(context, { id, requester, oracle, report }) {
    const verdict = VERDICTS[Number(report.verdict)] ?? "inconclusive";
    const step = { kind: "reported", actor: oracle, detail: verdict } as const;
    await addStep(context, (await knownItem(context, id)) ?? { id }, step);
    const check = await openCheck(context, id, requester);
    if (!check) return;
    const row = { block: context.block, check_number: check.number, oracle, verdict };
    await context.history
      .insertInto("reports")
      .values({ ...row, delay: context.time - check.opened_at })
      .execute();
  },

  async CheckClosed(context, { id, requester, state }) {
    const { history, block, time } = context;
    const outcome = CHECK_STATES[Number(state)];
    const item = await knownItem(context, id);
    await addStep(context, item ?? { id }, {
      kind: "check-closed",
      actor: requester,
      detail: outcome,
    });
    const check = await openCheck(context, id, requester);
    if (!check) return;
    await history
      .updateTable("checks")
      .set({ closed_in: block, closed_at: time, is_proven: Number(outcome === "proven") })
      .where("number", "=", check.number)
      .execute();
    if (!item || outcome !== "proven") return;

    // The provider pays for every answer. Those that said "found" were counted with the violation.
    const others = await history
      .selectFrom("reports")
      .select("oracle")
      .where("check_number", "=", check.number)
      .where("verdict", "!=", "found")
      .execute();
    (await context.runningTotals.totalsOf(item.provider)).reserve -=
      item.fee * BigInt(others.length);
  },

  async ViolationProven(context, { id, payout, seats, covered }) {
    const item = await knownItem(context, id);
    const step = { kind: "violated", detail: `${covered}`, payouts: Number(payout) } as const;
    await addStep(context, item ?? { id }, step);
    if (!item) return;
    if (covered < item.penalty) await assignLastDebt(context, id);
    const signers = seatsIn(seats);
    const totals = await context.runningTotals.totalsOf(item.provider);
    totals.exposure -= item.payoutCost;
    totals.reserve -= item.penalty + item.fee * BigInt(signers.length);
    totals.unsureFees += await unsureFeesOf(context, item, signers);
    totals.penalties += item.penalty;
    totals.violations++;
    if (payout === 1n) totals.broken++;

    const members = context.history
      .selectFrom("seats")
      .select((it) => [it.val(context.block).as("block"), "oracle"])
      .where("committee", "=", item.committee)
      .where("seat", "in", signers);
    await context.history
      .insertInto("proofs")
      .columns(["block", "oracle"])
      .expression(members)
      .execute();
  },

  // Its share is part of the penalty, which was counted with the violation.
  async KeeperPaid(context, { id, keeper, covered }) {
    const step = { kind: "keeper-paid", actor: keeper, detail: `${covered}` } as const;
    await addStep(context, (await knownItem(context, id)) ?? { id }, step);
  },
};

function openCheck(
  { history }: EventContext,
  item: string,
  requester: string,
): Promise<{ number: number; opened_at: number } | undefined> {
  return history
    .selectFrom("checks")
    .select(["number", "opened_at"])
    .where((it) => it.and({ item, requester }))
    .where("closed_in", "is", null)
    .orderBy("number", "desc")
    .executeTakeFirst();
}
