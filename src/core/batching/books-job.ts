/** The agent's money: it pays debts and keeps the reserve at what is required, within its budget. */
import { randomUUID } from "node:crypto";
import { hasCode } from "../../base/errors";
import { DAY } from "../../base/time";
import type { Books } from "../../infrastructure/chain/reads";
import { readRules } from "../../infrastructure/chain/rules";
import type { Call } from "../../infrastructure/chain/transactions/sender";
import { withLock } from "../../infrastructure/database/engine/locks";
import { forgetRefusals } from "../../infrastructure/database/tables/requests";
import { saveTopUp, toppedUpSince } from "../../infrastructure/database/tables/top-ups";
import { stateFormat } from "../../infrastructure/jobs/job-state";
import type { NewJob } from "../../infrastructure/jobs/job-table";
import { formatAmount, lesser } from "../../protocol/amounts";
import { type Handler, logFailure } from "../daemon/daemon";
import { showAmount } from "../daemon/health";
import { type AlertState, type Notice, ALERT_FIELDS, sendNotice } from "../daemon/notices";
import { promisesInHome } from "../reserve/open-promises";
import { releaseWhenReady } from "../reserve/release";
import { payDebts, payable } from "../reserve/repay";
import { readCurrentBooks } from "../reserve/reserve";
import type { Batcher } from "./batcher";
import { gasBudgetLeft } from "./gas-budget";
import { BUDGET_PERIOD } from "./limits";

export interface Payment {
  /** A pending transaction with this purpose is waited for, and no other is sent. */
  purpose: string;
  /** Payments with one entry count once against the budget. */
  entry: string;
  action: string;
  /** The wei to send, given what is left of the budget. Undefined if no amount would do. */
  amount: (left: bigint) => Promise<bigint | undefined>;
  /** Undefined if that amount needs no transaction. */
  call: (value: bigint) => Promise<Call> | undefined;
}

export const BOOKS_JOB: NewJob = { kind: "books", key: "reserve" };
export const BOOKS_STATE = stateFormat(ALERT_FIELDS);

const REFUSALS_KEPT_MS = 30 * DAY * 1000;
const NEEDS_GAS = "needs-gas";
const POLLS_BETWEEN_RUNS = 30;
const POLLS_WHILE_PAYING = 3;

export async function budgetLeft(
  { session, queue, limits, clock }: Batcher,
  except?: string,
): Promise<bigint> {
  const spent = await toppedUpSince(session.db, queue, clock.now - BUDGET_PERIOD, except);
  return spent < limits.budget ? limits.budget - spent : 0n;
}

/**
 * Sends a transaction that may add to the reserve, or returns the alert that says why not. It counts
 * against the budget before it is sent, so a crash can waste some of that but never overspend it.
 */
export function payWithinBudget(
  agent: Batcher,
  { purpose, entry, action, amount, call }: Payment,
): Promise<Notice | undefined> {
  const { session, queue, clock, address } = agent;
  async function pay(): Promise<Notice | undefined> {
    const left = await budgetLeft(agent, entry);
    const value = await amount(left);
    if (value === undefined || value > left) {
      return {
        type: "reserve-short",
        text: "The reserve is short, and the budget does not cover that; deposit more.",
        hint: { reason: "budget-too-low" },
      };
    }
    const beforeBroadcast = async (): Promise<void> => {
      if (value > 0n) {
        await saveTopUp(session.db, queue, { purpose: entry, amount: value, now: clock.now });
      }
    };
    const sending = call(value);
    if (sending) await (await session.sender()).send(sending, { action, purpose, beforeBroadcast });
    if (value > 0n) {
      await sendNotice(agent, {
        type: "topped-up",
        text: `Added ${formatAmount(value)} to the reserve.`,
      });
    }
    return undefined;
  }
  return withLock(session.db, `budget ${queue}`, pay, agent.signal).catch((error: unknown) => {
    if (!hasCode(error, "INSUFFICIENT_FUNDS")) throw error;
    return needsGas(address);
  });
}

export function booksHandler(agent: Batcher): Handler<AlertState> {
  const { session, address, queue } = agent;
  return {
    slots: 1,
    state: BOOKS_STATE,
    async run({ state }) {
      let books = await readCurrentBooks(session, address);
      let obstacle: Notice | undefined;
      if (lackOf(books) > 0n || books.debt > 0n) {
        // A key without gas could release nothing, and would search its promises at every run.
        if (state.told !== NEEDS_GAS) await releaseForDebts(agent, books);
        const toDeposit = await topUp(agent);
        obstacle = (await repayFromReserve(agent)) ?? toDeposit;
        books = await readCurrentBooks(session, address);
      }
      const isStuck = await alertIfStuck(agent, state, { books, obstacle });

      await showBooks(agent, books);
      if (agent.clock.skew === 0) {
        await forgetRefusals(session.db, queue, Date.now() - REFUSALS_KEPT_MS);
      }
      const polls = books.debt > 0n && !isStuck ? POLLS_WHILE_PAYING : POLLS_BETWEEN_RUNS;
      return { afterMs: polls * session.node.pollMs };
    },
  };
}

/** What it takes to pay all debts and to promise again. */
function lackOf({ debt, required, reserve }: Books): bigint {
  return debt + required - reserve;
}

/**
 * Ended promises hold money under the floor, so they go before the budget is spent on debts. With
 * no budget, their own jobs do as well. The calls are the same as theirs, so none is sent twice.
 */
async function releaseForDebts(agent: Batcher, books: Books): Promise<void> {
  const { session, address, clock } = agent;
  const floor = (await readRules(session.contract)).floor(books);
  if (books.debt === 0n || floor === 0n || lackOf(books) <= 0n) return;
  if ((await budgetLeft(agent)) === 0n || (await hasPendingTransaction(agent))) return;
  try {
    for await (const promise of promisesInHome(session, clock.now)) {
      const { provider } = "batch" in promise ? promise.batch : promise.terms;
      if (provider === address) await releaseWhenReady(session, promise, () => {});
    }
  } catch (error) {
    // The creditors must not wait for a release that fails.
    agent.signal.throwIfAborted();
    logFailure(agent, error);
  }
}

function topUp(agent: Batcher): Promise<Notice | undefined> {
  const { session, address } = agent;
  return payWithinBudget(agent, {
    purpose: `deposit ${session.deployment.contract}`,
    entry: randomUUID(),
    action: "Add to the reserve",
    async amount(left) {
      // A deposit that is still on its way, from before a crash, is not in the books yet.
      if (await hasPendingTransaction(agent)) return 0n;
      const lack = lackOf(await readCurrentBooks(session, address));
      if (lack <= 0n) return 0n;
      return left === 0n ? undefined : lesser(lack, left);
    },
    call: (value) =>
      value > 0n ? session.contract.deposit.populateTransaction(address, { value }) : undefined,
  });
}

async function hasPendingTransaction({ session, address }: Batcher): Promise<boolean> {
  const count = (tag: string): Promise<number> =>
    session.node.rpc.getTransactionCount(address, tag);
  return (await count("pending")) > (await count("latest"));
}

/** Returns the alert that says why it could not pay. */
async function repayFromReserve(agent: Batcher): Promise<Notice | undefined> {
  const { session, address } = agent;
  const books = await readCurrentBooks(session, address);
  const floor = (await readRules(session.contract)).floor(books);
  if (payable({ ...books, floor }) === 0n) return undefined;
  try {
    const { repaid } = await payDebts(session);
    const text = `Repaid ${formatAmount(repaid)} of debts.`;
    if (repaid > 0n) await sendNotice(agent, { type: "repaid", text });
    return undefined;
  } catch (error) {
    if (!hasCode(error, "INSUFFICIENT_FUNDS")) throw error;
    return needsGas(address);
  }
}

/** Raises each alert once, and returns whether the operator has to act. */
async function alertIfStuck(
  agent: Batcher,
  state: Partial<AlertState>,
  { books, obstacle }: { books: Books; obstacle?: Notice },
): Promise<boolean> {
  const owesBeyondBudget =
    obstacle?.type !== NEEDS_GAS &&
    books.debt > 0n &&
    lackOf(books) > 0n &&
    (await budgetLeft(agent)) === 0n;
  const alert = owesBeyondBudget ? debtsRemain(books.debt) : obstacle;
  // Debts are news also to an operator who has been told that the reserve is short.
  const told = owesBeyondBudget ? "debts-remain" : obstacle?.type;
  if (alert && told !== state.told) await sendNotice(agent, { ...alert, isAlert: true });
  state.told = told;
  return alert !== undefined;
}

async function showBooks(agent: Batcher, books: Books): Promise<void> {
  showAmount(agent, "reserve", "The provider's reserve.", books.reserve);
  const floor = (await readRules(agent.session.contract)).floor(books);
  showAmount(agent, "floor", "The part of it that is set aside for open payouts.", floor);
  showAmount(agent, "required", "The least reserve that its promises require.", books.required);
  showAmount(agent, "debt", "What it owes.", books.debt);
  const left = await budgetLeft(agent);
  showAmount(agent, "budget_left", "What it may still add to the reserve.", left);
  const gasLeft = await gasBudgetLeft(agent);
  showAmount(agent, "gas_budget_left", "What new batches may still cost in gas.", gasLeft);
}

function debtsRemain(debt: bigint): Notice {
  return {
    type: "reserve-short",
    text: `Debts of ${formatAmount(debt)} remain, which stop all new promises, and the budget is spent; deposit more.`,
    hint: { reason: "budget-too-low" },
  };
}

function needsGas(address: string): Notice {
  return {
    type: NEEDS_GAS,
    text: `The key ${address} holds too little ether for its transactions.`,
  };
}
