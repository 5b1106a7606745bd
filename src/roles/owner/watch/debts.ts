import { zeroPadValue } from "ethers";
import { hasCode } from "../../../base/errors";
import { HOUR } from "../../../base/time";
import { type Daemon, type Handler, doneOnceFinal } from "../../../core/daemon/daemon";
import { sendNotice } from "../../../core/daemon/notices";
import { collectedIn } from "../../../infrastructure/chain/events";
import { readBooks } from "../../../infrastructure/chain/reads";
import { isOverMaxFee } from "../../../infrastructure/chain/transactions/sender";
import {
  type StateOf,
  stateFormat,
  weiText,
  wholeNumber,
} from "../../../infrastructure/jobs/job-state";
import type { NewJob } from "../../../infrastructure/jobs/job-table";
import { formatAmount, lesser } from "../../../protocol/amounts";

const FIELDS = {
  endedIn: wholeNumber,
  /** The credit that the owner has been told of, in wei. */
  credit: weiText,
};
export const DEBT_STATE = stateFormat(FIELDS);

/** Debts are served in the order in which they are claimed, so a deposit wakes it at once. */
export function debtJob(provider: string, creditor: string): NewJob {
  return { kind: "debt", key: `${provider} ${creditor}`, tag: zeroPadValue(provider, 32) };
}

export function collectDebts(daemon: Daemon): Handler<StateOf<typeof FIELDS>> {
  const { session, clock } = daemon;
  const { contract } = session;

  async function collect(provider: string, creditor: string, amount: bigint): Promise<boolean> {
    try {
      const call = contract.claimPending.populateTransaction(provider, creditor);
      const sending = { action: `Collect for ${creditor}`, maxFee: amount };
      const collected = collectedIn(await (await session.sender()).send(call, sending));
      const text = `Collected ${formatAmount(collected)} of the debt of ${provider} for ${creditor}.`;
      if (collected > 0n) await sendNotice(daemon, { type: "debt-collected", text });
      return true;
    } catch (error) {
      if (isOverMaxFee(error)) return false;
      if (!hasCode(error, "INSUFFICIENT_FUNDS")) throw error;
      daemon.log.warn({ provider, creditor }, "needs ether for the gas to collect a debt");
      return false;
    }
  }

  return {
    slots: 2,
    // A deposit goes to whoever claims first, so no debt waits for another's receipt.
    most: 32,
    state: DEBT_STATE,
    async run({ key, state }) {
      const [provider = "", creditor = ""] = key.split(" ");
      const debt = await contract.debtOf(provider, creditor);
      if (debt > 0n) {
        state.endedIn = undefined;
        const { reserve } = await readBooks(contract, provider);
        const isCollected =
          reserve > 0n && (await collect(provider, creditor, lesser(debt, reserve)));
        return isCollected ? { afterMs: session.node.pollMs } : { at: clock.now + HOUR };
      }

      // Only the owner can name another recipient.
      const credit = await contract.creditOf(creditor);
      if (credit > 0n && state.credit !== String(credit)) {
        const text = `The contract holds ${formatAmount(credit)} that ${creditor} did not accept.`;
        const hint = { reason: "payment-rejected", details: { creditor, credit } };
        await sendNotice(daemon, { type: "payment-rejected", isAlert: true, text, hint });
        state.credit = String(credit);
      }
      return doneOnceFinal(daemon, state, clock.now + HOUR / 6);
    },
  };
}
