/** The events of money that did not arrive at once. */
import type { Handlers, EventContext } from "./event-context";
import { IS_VIOLATION } from "./tables";

export const DEBT_HANDLERS: Handlers<"DebtRecorded" | "DebtRepaid" | "PaymentDeferred"> = {
  // A violation takes its whole cost from the reserve, and this gives back what was not there.
  async DebtRecorded(context, { provider, creditor, amount }) {
    // Fees are charged after their payout. A penalty comes before it, and is put right then.
    const payout = await context.history
      .selectFrom("steps")
      .select("item")
      .where(IS_VIOLATION)
      .where("tx", "=", context.tx)
      .orderBy("number", "desc")
      .executeTakeFirst();
    await changeDebt(context, { provider, creditor, item: payout?.item ?? null }, amount);
  },

  async DebtRepaid(context, { provider, creditor, amount }) {
    await changeDebt(context, { provider, creditor, item: null }, -amount);
  },

  async PaymentDeferred({ history, block }, { account }) {
    await history.insertInto("rejections").orIgnore().values({ block, account }).execute();
  },
};

/** Gives the debt that has just been recorded to the item whose penalty it is part of. */
export async function assignLastDebt({ history, tx }: EventContext, item: string): Promise<void> {
  const last = history.selectFrom("debts").select((it) => it.fn.max("number").as("number"));
  await history
    .updateTable("debts")
    .set({ item })
    .where("number", "=", last)
    .where("tx", "=", tx)
    .execute();
}

async function changeDebt(
  { history, runningTotals, block, time, tx }: EventContext,
  debt: { provider: string; creditor: string; item: string | null },
  change: bigint,
): Promise<void> {
  const { provider, creditor } = debt;
  const totals = await runningTotals.totalsOf(provider);
  totals.reserve += change;
  totals.debt += change;

  const last = await history
    .selectFrom("debts")
    .select("total")
    .where((it) => it.and({ provider, creditor }))
    .orderBy("number", "desc")
    .limit(1)
    .executeTakeFirst();
  const total = BigInt(last?.total ?? 0) + change;
  await history
    .insertInto("debts")
    .values({ ...debt, block, time, tx, change: `${change}`, total: `${total}` })
    .execute();
}
