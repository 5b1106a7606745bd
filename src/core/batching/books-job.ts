/** The agent's money: it pays debts and keeps the reserve at what is required, within its budget. */
import { randomUUID } from "node:crypto";
import { hasCode } from "../../base/errors";
import { DAY } from "../../base/time";
import { type Books, readBooks } from "../../infrastructure/chain/reads";
import type { Call } from "../../infrastructure/chain/transactions/sender";
import { withLock } from "../../infrastructure/database/engine/locks";
import { forgetRefusals } from "../../infrastructure/database/tables/requests";
import { saveTopUp, toppedUpSince } from "../../infrastructure/database/tables/top-ups";
import { stateFormat } from "../../infrastructure/jobs/job-state";
import type { NewJob } from "../../infrastructure/jobs/job-table";
import { formatAmount, lesser } from "../../protocol/amounts";
import type { Handler } from "../daemon/daemon";
import { showAmount } from "../daemon/health";
import {
  type AlertState,
  type Notice,
  ALERT_FIELDS,
  alertOnce,
  sendNotice,
} from "../daemon/notices";
import { repay } from "../reserve/reserve";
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
const POLLS_BETWEEN_RUNS = 30;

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
  const { contract } = session;
  const lackOf = ({ debt, required, reserve }: Books): bigint => debt + required - reserve;

  function topUp(): Promise<Notice | undefined> {
    return payWithinBudget(agent, {
      purpose: `deposit ${session.deployment.contract}`,
      entry: randomUUID(),
      action: "Add to the reserve",
      async amount(left) {
        // A deposit that is still on its way, from before a crash, is not in the books yet.
        const count = (tag: string): Promise<number> =>
          session.node.rpc.getTransactionCount(address, tag);
        if ((await count("pending")) > (await count("latest"))) return 0n;
        const lack = lackOf(await readBooks(contract, address));
        if (lack <= 0n) return 0n;
        return left === 0n ? undefined : lesser(lack, left);
      },
      call: (value) =>
        value > 0n ? contract.deposit.populateTransaction(address, { value }) : undefined,
    });
  }

  return {
    slots: 1,
    state: BOOKS_STATE,
    async run({ state }) {
      let books = await readBooks(contract, address);
      let obstacle: Notice | undefined;
      if (lackOf(books) > 0n) {
        obstacle = await topUp();
        books = await readBooks(contract, address);
      }
      if (books.debt > 0n && books.reserve > 0n) {
        try {
          const { repaid } = await repay(session);
          await sendNotice(agent, {
            type: "repaid",
            text: `Repaid ${formatAmount(repaid)} of debts.`,
          });
        } catch (error) {
          if (!hasCode(error, "INSUFFICIENT_FUNDS")) throw error;
          obstacle = needsGas(address);
        }
      }
      if (obstacle) await alertOnce(agent, state, obstacle);
      else state.told = undefined;

      await showBooks(agent, books);
      if (agent.clock.skew === 0) {
        await forgetRefusals(session.db, queue, Date.now() - REFUSALS_KEPT_MS);
      }
      return { afterMs: POLLS_BETWEEN_RUNS * session.node.pollMs };
    },
  };
}

async function showBooks(agent: Batcher, books: Books): Promise<void> {
  showAmount(agent, "reserve", "The provider's reserve.", books.reserve);
  showAmount(agent, "required", "The least reserve that its promises require.", books.required);
  showAmount(agent, "debt", "What it owes.", books.debt);
  const left = await budgetLeft(agent);
  showAmount(agent, "budget_left", "What it may still add to the reserve.", left);
  const gasLeft = await gasBudgetLeft(agent);
  showAmount(agent, "gas_budget_left", "What new batches may still cost in gas.", gasLeft);
}

function needsGas(address: string): Notice {
  return {
    type: "needs-gas",
    text: `The key ${address} holds too little ether for its transactions.`,
  };
}
