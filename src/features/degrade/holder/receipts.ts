/** The receipts for an owner's shares. */
import { groupBy } from "../../../base/lists";
import { loadTree } from "../../../infrastructure/database/tables/batch-items";
import { batchNumbered } from "../../../infrastructure/database/tables/batch-order";
import { outcomesOf } from "../../../infrastructure/database/tables/requests";
import { NODE_LENGTH, proofOf } from "../../../protocol/tree";
import { RESERVE_SHORT } from "./intake";
import type { KeyHolder } from "./options";
import type { Receipts } from "./wire";

/** Another owner's item gets the same answer as one that does not exist. */
export async function receiptsFor(
  { session: { db }, queue }: KeyHolder,
  owner: string,
  items: string[],
): Promise<Receipts> {
  const outcomes = await outcomesOf(db, { queue, signer: owner }, items);
  const byItem = new Map(outcomes.map((outcome) => [outcome.ticket, outcome]));
  const refused: Receipts["refused"] = [];
  for (const item of items) {
    const { state, refusal } = byItem.get(item) ?? {};
    if (state === undefined) {
      refused.push({ item, message: "It knows no such item." });
    } else if (state === "waiting") {
      refused.push({ item, message: RESERVE_SHORT });
    } else if (state === "refused") {
      const stored = JSON.parse(refusal ?? "{}") as { message?: string };
      refused.push({ item, message: stored.message ?? "" });
    }
  }

  const batches: Receipts["batches"] = [];
  const promised = outcomes.filter(({ state }) => state === "promised");
  for (const [number, some] of groupBy(promised, ({ batch }) => batch)) {
    const stored = await batchNumbered(db, number ?? 0);
    if (!stored) continue;
    const nodes = await loadTree(db, stored);
    const proofs = some.map(({ ticket: item }): [string, string] => {
      // The leaves come first, and each starts with its item's id.
      const leaf = nodes.indexOf(item.slice(2), 0, "hex") / NODE_LENGTH;
      return [item, proofOf(nodes, leaf, stored.batch.count)];
    });
    batches.push({ batch: stored.batch, proofs: Object.fromEntries(proofs) });
  }
  return { batches, refused };
}
