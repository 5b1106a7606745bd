/** What anyone can do for the creditors of a provider that is in debt. */
import { refused } from "../../base/errors";
import { groupsOf } from "../../base/lists";
import { plural } from "../../base/text";
import { payable } from "../../core/reserve/repay";
import { providerStatus } from "../../core/reserve/reserve";
import type { Session } from "../../core/session/session";
import { requireFeature } from "../../infrastructure/chain/rules";
import { parseAddress, shortAddress } from "../../protocol/addresses";
import { formatRounded } from "../../protocol/amounts";
import { shortId } from "../../protocol/ids";
import { type Ended, findEnded } from "../../roles/owner/collect/ended";
import type { Result, Work } from "./tasks";

export const PAY_CREDITORS = "pay-creditors";

/** One press sends few transactions, however many promises and debts a provider has made itself. */
const MOST_ITEMS = 200;
const MOST_BATCHES = 5;
const ITEMS_AT_ONCE = 100;
/** Each creditor can burn 100,000 gas. */
const DEBTS_AT_ONCE = 32;

/** `fields` are those of a form, without the empty ones. */
export function providerWork(fields: Work["fields"]): Work {
  const provider = parseAddress("provider", fields.debtor ?? "");
  return {
    title: `Paying the creditors of ${shortAddress(provider)}`,
    fields,
    run: (session) => payCreditors(session, provider),
  };
}

async function payCreditors(session: Session, provider: string): Promise<Result> {
  await session.sender();
  await requireFeature(session.contract, "queue of debts");
  const before = await providerStatus(session, provider);
  if (before.debt === 0n) throw refused("no-debts-to-repay", "There are no debts to repay.");

  const isShort = payable(before) < before.debt;
  const search = isShort ? await findEnded(session, provider, {}) : undefined;
  const ended = search?.ended.filter(({ exposure }) => exposure > 0n) ?? [];
  const released = await releaseLargest(session, ended);
  const funds = payable(await providerStatus(session, provider));
  if (funds > 0n) {
    const call = session.contract.payDebts.populateTransaction(provider, DEBTS_AT_ONCE);
    const action = `Have the provider's reserve pay up to ${formatRounded(funds, "up")} of its debts`;
    await (await session.sender()).send(call, { action });
  }

  const after = await providerStatus(session, provider);
  const freed = released > 0 ? `Released ${plural(released, "ended promise")}. ` : "";
  const paid = funds > 0n ? "Its reserve paid the oldest debts." : "Its reserve can pay nothing.";
  if (after.debt === 0n) return { text: `${freed}Its debts are paid.` };
  const hasMore = payable(after) > 0n || released < ended.length;
  const rest = [
    `It still owes ${formatRounded(after.debt, "up")}.`,
    hasMore && "Press the button again for more.",
    search?.before !== undefined && "Only its newer promises were searched for ended ones.",
  ];
  return { text: freed + paid, rest: rest.filter(Boolean).join(" ") };
}

/** Returns how many items and batches it released. */
async function releaseLargest(session: Session, ended: Ended[]): Promise<number> {
  const { contract } = session;
  const sender = await session.sender();
  const promises = ended
    .toSorted((a, b) => Number(b.exposure - a.exposure))
    .map(({ promise }) => promise);
  const batches = promises.filter((it) => "batch" in it).slice(0, MOST_BATCHES);
  const items = promises.filter((it) => "terms" in it).slice(0, MOST_ITEMS);
  for (const { id, batch } of batches) {
    const action = `Release the provider's ended batch ${shortId(id)}`;
    await sender.send(contract.releaseBatch.populateTransaction(batch), { action });
  }
  for (const some of groupsOf(items, ITEMS_AT_ONCE)) {
    const call = contract.release.populateTransaction(some.map(({ terms }) => terms));
    await sender.send(call, {
      action: `Release the provider's ${plural(some.length, "ended item")}`,
    });
  }
  return batches.length + items.length;
}
