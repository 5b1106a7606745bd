/** How much of what a provider owes an owner its reserve would pay now. */
import type { Contract } from "../../infrastructure/chain/contract";
import { payInTurn, readDebts } from "../../infrastructure/chain/debts";
import { readBooks } from "../../infrastructure/chain/reads";
import { readRules } from "../../infrastructure/chain/rules";
import { greater, lesser } from "../../protocol/amounts";
import type { Terms } from "../../protocol/terms";

type Parties = Pick<Terms, "provider" | "owner">;

const DEBTS_AT_ONCE = 250;
/** A provider can make its own queue as long as it likes. What stands behind these is not counted. */
const MOST_DEBTS = 2_000;

/** Keyed by a contract that is pinned to one block, so that the items of a list share the reads. */
const known = new WeakMap<Contract, Map<string, bigint>>();

/** `contract` must be at the block at which `debt`, the owner's, was read. */
export async function readCollectable(
  contract: Contract,
  parties: Parties,
  debt: bigint,
): Promise<bigint> {
  const amounts = known.get(contract) ?? new Map<string, bigint>();
  known.set(contract, amounts);
  const key = `${parties.provider} ${parties.owner}`;
  const amount = amounts.get(key) ?? (await collectableOf(contract, parties, debt));
  amounts.set(key, amount);
  return amount;
}

async function collectableOf(contract: Contract, parties: Parties, debt: bigint): Promise<bigint> {
  const rules = await readRules(contract);
  const books = await readBooks(contract, parties.provider);
  const surplus = greater(books.reserve - rules.floor(books), 0n);
  const isInTurn = rules.has("queue of debts") && surplus < books.debt;
  return isInTurn ? paidInTurn(contract, parties, surplus) : lesser(debt, surplus);
}

/** What reaches the owner when `surplus` pays the oldest debts first. */
async function paidInTurn(
  contract: Contract,
  { provider, owner }: Parties,
  surplus: bigint,
): Promise<bigint> {
  let left = surplus;
  let paid = 0n;
  for (let skip = 0; left > 0n && skip < MOST_DEBTS; skip += DEBTS_AT_ONCE) {
    const debts = await readDebts(contract, provider, { skip, limit: DEBTS_AT_ONCE });
    const page = payInTurn(debts, owner, left);
    paid += page.paid;
    left = page.left;
  }
  return paid;
}
