/** The events by which items and batches begin and end. */
import { type Handlers, type KnownItem, type Place, type Step, addStep, knownItem } from "./place";

/** `State.Offered` in the contract. */
const OFFERED = 2n;

export const ITEM_HANDLERS: Handlers<
  | `Item${"Proposed" | "Activated" | "Removed" | "Reduced" | "Released"}`
  | `Batch${"Committed" | "Released"}`
  | "ReceiptRedeemed"
> = {
  async ItemProposed(at, { id, provider, state, terms }) {
    const { history, block } = at;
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
    if (!isOffer) await addStep(at, { id }, { kind: "requested" });
    else await change(at, id, { kind: "offered", isExposed: true });
  },

  async ItemActivated(at, { id }) {
    const item = await change(at, id, { kind: "activated", isExposed: true });
    if (item) (await at.ledger.totalsOf(item.provider)).promises++;
  },

  // The item was counted in its batch, and has just been counted again by itself.
  async ReceiptRedeemed(at, { batch, item: id }) {
    const item = await change(at, id, { kind: "redeemed" });
    if (!item) return;
    const totals = await at.ledger.totalsOf(item.provider);
    totals.promises--;
    totals.exposure -= item.exposure;
    await setRemainder(at, batch, (await remainderOf(at, batch)) - item.exposure);
  },

  async ItemRemoved(at, { id, by }) {
    await change(at, id, { kind: "removed", actor: by, isExposed: false });
  },

  async ItemReduced(at, { id }) {
    await change(at, id, { kind: "reduced" });
  },

  async ItemReleased(at, { id }) {
    await change(at, id, { kind: "released", isExposed: false });
  },

  async BatchCommitted(at, { id, provider, batch }) {
    const { history, block, time, tx } = at;
    await history.insertInto("batches").values({ block, time, tx, id, provider }).execute();
    await setRemainder(at, id, batch.exposure);
    const totals = await at.ledger.totalsOf(provider);
    totals.promises += Number(batch.count);
    totals.batched += Number(batch.count);
    totals.exposure += batch.exposure;
  },

  async BatchReleased(at, { id }) {
    const query = at.history.selectFrom("batches").select("provider").where("id", "=", id);
    const batch = await query.executeTakeFirst();
    if (batch) (await at.ledger.totalsOf(batch.provider)).exposure -= await remainderOf(at, id);
  },
};

/** Adds the step, and moves the item into or out of its provider's exposure. */
async function change(at: Place, id: string, step: Step): Promise<KnownItem | undefined> {
  const item = await knownItem(at, id);
  await addStep(at, item ?? { id }, step);
  if (!item || step.isExposed === undefined) return item;
  if (!item.isExposed) {
    const query = at.history.updateTable("items").set({ answered_in: at.block });
    await query.where("id", "=", id).where("answered_in", "is", null).execute();
  }
  if (step.isExposed !== item.isExposed) {
    const totals = await at.ledger.totalsOf(item.provider);
    totals.exposure += step.isExposed ? item.exposure : -item.exposure;
  }
  return item;
}

async function remainderOf({ history }: Place, batch: string): Promise<bigint> {
  const query = history.selectFrom("remainders").select("exposure").where("batch", "=", batch);
  return BigInt((await query.orderBy("block", "desc").limit(1).executeTakeFirst())?.exposure ?? 0);
}

async function setRemainder({ history, block }: Place, batch: string, wei: bigint): Promise<void> {
  const row = { block, batch, exposure: `${wei}` };
  await history.insertInto("remainders").orReplace().values(row).execute();
}
