/** The events by which items and batches begin and end. */
import {
  type Handlers,
  type KnownItem,
  type EventContext,
  type Step,
  addStep,
  knownItem,
} from "./event-context";

/** `State.Offered` in the contract. */
const OFFERED = 2n;

export const ITEM_HANDLERS: Handlers<
  | `Item${"Proposed" | "Activated" | "Removed" | "Reduced" | "Restored" | "Released"}`
  | `Batch${"Committed" | "Released"}`
  | "ReceiptRedeemed"
> = {
  async ItemProposed(context, { id, provider, state, terms }) {
    const { history, block } = context;
    const isOffer = state === OFFERED;
    // A receipt can bring back an offer that the provider withdrew.
    await history
      .insertInto("items")
      .orIgnore()
      .values({
        block,
        id,
        owner: terms.owner,
        provider,
        committee: terms.committee,
        penalty: `${terms.penalty}`,
        max_payouts: Number(terms.maxPayouts),
        expiry: Number(terms.expiry),
        answered_in: isOffer ? block : null,
      })
      .execute();
    if (!isOffer) await addStep(context, { id }, { kind: "requested" });
    else await change(context, id, { kind: "offered", isExposed: true });
  },

  async ItemActivated(context, { id }) {
    const item = await change(context, id, { kind: "activated", isExposed: true });
    if (item) (await context.runningTotals.totalsOf(item.provider)).promises++;
  },

  // The item was counted in its batch, and has just been counted again by itself.
  async ReceiptRedeemed(context, { batch, item: id }) {
    const item = await change(context, id, { kind: "redeemed" });
    if (!item) return;
    const totals = await context.runningTotals.totalsOf(item.provider);
    totals.promises--;
    totals.exposure -= item.exposure;
    await setRemainder(context, batch, (await remainderOf(context, batch)) - item.exposure);
  },

  async ItemRemoved(context, { id, by }) {
    await change(context, id, { kind: "removed", actor: by, isExposed: false });
  },

  async ItemReduced(context, { id }) {
    await change(context, id, { kind: "reduced" });
  },

  async ItemRestored(context, { id }) {
    await change(context, id, { kind: "restored" });
  },

  async ItemReleased(context, { id }) {
    const item = await knownItem(context, id);
    const debt = item ? (await context.runningTotals.totalsOf(item.provider)).debt : 0n;
    const detail = context.rules.mayAnyoneRelease(debt) ? "for-creditors" : undefined;
    await change(context, id, { kind: "released", detail, isExposed: false });
  },

  async BatchCommitted(context, { id, provider, batch }) {
    const { history, block, time, tx } = context;
    await history.insertInto("batches").values({ block, time, tx, id, provider }).execute();
    await setRemainder(context, id, batch.exposure);
    const totals = await context.runningTotals.totalsOf(provider);
    totals.promises += Number(batch.count);
    totals.batched += Number(batch.count);
    totals.exposure += batch.exposure;
  },

  async BatchReleased(context, { id }) {
    const query = context.history.selectFrom("batches").select("provider").where("id", "=", id);
    const batch = await query.executeTakeFirst();
    if (batch) {
      (await context.runningTotals.totalsOf(batch.provider)).exposure -= await remainderOf(
        context,
        id,
      );
    }
  },
};

/** Adds the step, and moves the item into or out of its provider's exposure. */
async function change(
  context: EventContext,
  id: string,
  step: Step,
): Promise<KnownItem | undefined> {
  const item = await knownItem(context, id);
  await addStep(context, item ?? { id }, step);
  if (!item || step.isExposed === undefined) return item;
  if (!item.isExposed) {
    const query = context.history.updateTable("items").set({ answered_in: context.block });
    await query.where("id", "=", id).where("answered_in", "is", null).execute();
  }
  if (step.isExposed !== item.isExposed) {
    const totals = await context.runningTotals.totalsOf(item.provider);
    totals.exposure += step.isExposed ? item.exposure : -item.exposure;
  }
  return item;
}

async function remainderOf({ history }: EventContext, batch: string): Promise<bigint> {
  const query = history.selectFrom("remainders").select("exposure").where("batch", "=", batch);
  return BigInt((await query.orderBy("block", "desc").limit(1).executeTakeFirst())?.exposure ?? 0);
}

async function setRemainder(
  { history, block }: EventContext,
  batch: string,
  wei: bigint,
): Promise<void> {
  const row = { block, batch, exposure: `${wei}` };
  await history.insertInto("remainders").orReplace().values(row).execute();
}
