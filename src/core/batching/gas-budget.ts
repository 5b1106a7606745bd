/** Keeps what batches cost in gas within its budget, by making them rarer as that runs down. */
import { readGasPrice } from "../../infrastructure/chain/transactions/fees";
import type { Database } from "../../infrastructure/database/schema";
import {
  gasBudgetNameOf,
  lastTopUp,
  saveTopUp,
  toppedUpSince,
} from "../../infrastructure/database/tables/top-ups";
import type { Batcher } from "./batcher";
import { BUDGET_PERIOD } from "./limits";

/** `slow` allows one batch now, and `wait` none. */
export type Pace = "free" | "slow" | "wait";

/** To commit a batch, reduce it and release it. */
const BATCH_GAS = 140_000n;

const ledgerOf = ({ queue }: Batcher): string => gasBudgetNameOf(queue);

/** What a batch will cost over its life, at today's price. */
export async function gasOfBatch({ session }: Batcher): Promise<bigint> {
  return BATCH_GAS * (await readGasPrice(session.node));
}

export async function gasBudgetLeft(agent: Batcher): Promise<bigint> {
  const { session, limits, clock } = agent;
  const spent = await toppedUpSince(session.db, ledgerOf(agent), clock.now - BUDGET_PERIOD);
  return spent < limits.gasBudget ? limits.gasBudget - spent : 0n;
}

export function spendGas(
  agent: Batcher,
  transaction: Database,
  spending: { purpose: string; amount: bigint },
): Promise<void> {
  return saveTopUp(transaction, ledgerOf(agent), { ...spending, now: agent.clock.now });
}

/** The first half of the budget is spent as requests come. The second is made to last the period. */
export async function readPace(agent: Batcher): Promise<Pace> {
  const { session, limits, clock } = agent;
  const cost = await gasOfBatch(agent);
  const left = await gasBudgetLeft(agent);
  if (2n * (left - cost) >= limits.gasBudget) return "free";
  const spacing = Number((2n * cost * BigInt(BUDGET_PERIOD)) / limits.gasBudget);
  const last = (await lastTopUp(session.db, ledgerOf(agent))) ?? -Infinity;
  return cost <= left && clock.now >= last + spacing ? "slow" : "wait";
}
