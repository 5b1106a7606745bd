/** Providers' running totals, while the events of one block are read. */
import type { BlockHeader } from "../../infrastructure/chain/rpc/node";
import type { History, HistoryTables } from "./tables";

/** Amounts are in wei. */
export interface Totals {
  reserve: bigint;
  exposure: bigint;
  debt: bigint;
  /** What its violations have cost it in penalties, paid or owed. */
  penalties: bigint;
  /** Fees that are counted as taken from the reserve, and that an escrow may have paid instead. */
  unsureFees: bigint;
  /** Items that it promised, and how many of those in batches, by its own count. */
  promises: number;
  batched: number;
  /** Items with a proven violation, and the violations themselves: an item can pay again. */
  broken: number;
  violations: number;
}

export interface RunningTotals {
  /** To be changed in place. */
  totalsOf(provider: string): Promise<Totals>;
  save(): Promise<void>;
}

export function openRunningTotals(
  history: History,
  { number, timestamp }: BlockHeader,
): RunningTotals {
  const changed = new Map<string, Totals>();
  return {
    async totalsOf(provider) {
      const totals = changed.get(provider) ?? (await latestTotals(history, provider));
      changed.set(provider, totals);
      return totals;
    },
    async save() {
      for (const [provider, totals] of changed) {
        const { reserve, exposure, debt, penalties, unsureFees, ...counts } = totals;
        const amounts = { reserve: `${reserve}`, exposure: `${exposure}`, debt: `${debt}` };
        const costs = { penalties: `${penalties}`, unsure_fees: `${unsureFees}` };
        const place = { block: number, time: timestamp };
        await history
          .insertInto("books")
          .values({ ...place, provider, ...counts, ...amounts, ...costs })
          .execute();
        await history
          .insertInto("providers")
          .orIgnore()
          .values({ ...place, address: provider })
          .execute();
      }
    },
  };
}

/** As they were at the end of `block`, or else of the last one read. */
export async function latestTotals(
  history: History,
  provider: string,
  block = Number.MAX_SAFE_INTEGER,
): Promise<Totals> {
  const row = await history
    .selectFrom("books")
    .selectAll()
    .where("provider", "=", provider)
    .where("block", "<=", block)
    .orderBy("block", "desc")
    .limit(1)
    .executeTakeFirst();
  return toTotals(row);
}

function toTotals(row: Partial<HistoryTables["books"]> = {}): Totals {
  const { reserve = 0, exposure = 0, debt = 0, penalties = 0 } = row;
  const { promises = 0, batched = 0, broken = 0, violations = 0 } = row;
  return {
    reserve: BigInt(reserve),
    exposure: BigInt(exposure),
    debt: BigInt(debt),
    penalties: BigInt(penalties),
    unsureFees: BigInt(row.unsure_fees ?? 0),
    promises,
    batched,
    broken,
    violations,
  };
}
