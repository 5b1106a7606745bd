import type { TransactionReceipt } from "ethers";
import { unlessAborted } from "../../../base/abort";
import { ForgetbondError, hasCode, refused } from "../../../base/errors";
import { formatAmount, formatRounded, lesser } from "../../../protocol/amounts";
import type { Signer } from "../../../protocol/signer";
import { noteBlock } from "../one-block";
import type { ChainNode } from "../rpc/node";
import { createAges } from "./ages";
import { type Launcher, createCourier } from "./broadcaster";
import { TooDear, readMarket, within } from "./fees";
import { type Outbox, createOutboxCourier } from "./outbox";
import { type Flight, waitForReceipt } from "./pending-transaction";
import type { Draft, Intent } from "./versions";

export type { Outbox };

/** What a transaction is about to cost. Amounts are in wei. */
export interface Cost {
  /** What it does, in words. */
  action: string;
  chainId: number;
  from: string;
  /** Ether that it sends. */
  value: bigint;
  /** The most that its gas can cost, however often it is repriced. */
  maxGasCost: bigint;
}

export type Approve = (cost: Cost) => boolean | Promise<boolean>;

export interface Call {
  to?: string;
  data: string;
  value?: bigint;
}

export interface SendOptions {
  action: string;
  /** What to know before approving. They are held back until the transaction could go ahead. */
  notes?: string[];
  /** For calls that can take a dearer path by the time that they are mined. */
  extraGas?: bigint;
  /** The most in wei that its estimated gas may cost. See `isTooDear`. */
  maxFee?: bigint;
  /** For a call whose bytes differ each time. A daemon waits for a pending one with this purpose. */
  purpose?: string;
  /**
   * Runs once every check has passed, just before the transaction leaves or is joined. A call that
   * has it and sends ether is on the books, and never leaves unless the outbox has stored it too.
   */
  beforeBroadcast?: () => Promise<void>;
  signal?: AbortSignal;
}

export interface Sender {
  address: string;
  signer: Signer;
  /** Simulates, checks funds, asks, sends, and waits until the transaction has succeeded. */
  send(call: Call | Promise<Call>, options: SendOptions): Promise<TransactionReceipt>;
  /** Asks, as `send` does, before a signature that puts money at stake without a transaction. */
  askToSign(options: Pick<SendOptions, "action" | "notes">): Promise<void>;
  /** Helps on what is left in the outbox, and prunes it. A daemon calls it every few seconds. */
  rebroadcast(): Promise<void>;
}

export interface SenderOptions {
  node: ChainNode;
  signer: Signer;
  /** Asked before every transaction on a chain that is not local. */
  approve?: Approve;
  notify?: (message: string) => void;
  /** For daemons: it lets workers share the key, and outlasts a crash. */
  outbox?: Outbox;
  receiptTimeoutMs?: number;
  /** How long a transaction waits before it is repriced. */
  stuckAfterMs?: number;
}

/** EIP-7825. */
const MAX_GAS = 16_777_216n;
const POLLS_BEFORE_STUCK = 15;
/** How many times its first cap a transaction may offer unasked. A user is shown the whole of it. */
const HEADROOM = { approved: 2n, unattended: 4n };

/** Whether `send` held a call back, with nothing stored or sent, because of its `maxFee`. */
export function isTooDear(error: unknown): boolean {
  return error instanceof TooDear;
}

async function goAhead({ beforeBroadcast, signal }: SendOptions): Promise<void> {
  signal?.throwIfAborted();
  await beforeBroadcast?.();
}

async function join(flight: Flight, how: SendOptions): Promise<Flight> {
  await goAhead(how);
  return flight;
}

export async function createSender(options: SenderOptions): Promise<Sender> {
  const { node, signer, approve, notify, outbox, receiptTimeoutMs = 300_000 } = options;
  const { stuckAfterMs = POLLS_BEFORE_STUCK * node.pollMs } = options;
  const { rpc, chainId } = node;
  const from = await signer.getAddress();
  const account = { node, signer, from, stuckAfterMs, ages: createAges() };
  const courier = outbox ? createOutboxCourier(account, outbox) : createCourier(account);

  async function deliver(
    call: Call | Promise<Call>,
    how: SendOptions,
  ): Promise<TransactionReceipt> {
    const { signal, purpose } = how;
    const { to, data, value = 0n } = await call;
    const intent = { to, data, value };
    // Before the simulation, which a twin in the node's pool could make fail.
    const booking = await courier.book({ ...intent, purpose });
    const flight =
      "joined" in booking ? await join(booking.joined, how) : await launch(booking, intent, how);
    if (!node.isLocal) notify?.(`Waiting for transaction ${flight.first.hash} to be mined.`);

    const receipt = await waitForReceipt(account, flight, receiptTimeoutMs, signal);
    noteBlock(rpc, receipt.blockNumber);
    if (receipt.status === 1) return receipt;
    // The state changed after the simulation. Simulating again usually names the cause.
    await rpc.estimateGas({ from, ...intent });
    throw new ForgetbondError(
      "TRANSACTION_FAILED",
      `Transaction ${receipt.hash} failed and cost only its gas; try again.`,
    );
  }

  async function launch(launcher: Launcher, intent: Intent, how: SendOptions): Promise<Flight> {
    let draft: Draft;
    try {
      draft = await prepare(intent, how);
    } catch (error) {
      // The simulation may fail only because the version that was priced out got through after all.
      const isReverted = hasCode(error, "REFUSED") && !isTooDear(error);
      if (isReverted && launcher.pricedOut) return join(launcher.pricedOut, how);
      throw error;
    }
    await goAhead(how);
    // Were it forgotten in a crash, it could be paid a second time.
    const mustBeStored = intent.value > 0n && how.beforeBroadcast !== undefined;
    return launcher.launch({ ...draft, purpose: how.purpose, mustBeStored }, how.signal);
  }

  async function prepare(intent: Intent, how: SendOptions): Promise<Draft> {
    const { action, notes, extraGas = 0n, maxFee, signal } = how;
    const { value } = intent;
    const balance = await rpc.getBalance(from);
    // Nodes differ in what they say when they simulate for an account that cannot pay.
    if (balance <= value) {
      throw unfunded(balance, value === 0n ? "some for gas" : `${formatAmount(value)} plus gas`);
    }

    const estimate = await rpc.estimateGas({ from, ...intent });
    if (estimate > MAX_GAS) {
      throw refused(
        `That needs ${estimate} gas, and a transaction may use ${MAX_GAS}; do less at once.`,
      );
    }
    const gasLimit = lesser(estimate + estimate / 4n + extraGas, MAX_GAS);
    const market = await readMarket(node);
    let priceLimit = market.cap * (approve ? HEADROOM.approved : HEADROOM.unattended);
    if (maxFee !== undefined) {
      if (estimate * market.going > maxFee) throw new TooDear(estimate * market.going, maxFee);
      priceLimit = lesser(priceLimit, maxFee / estimate);
    }
    const fees = within(market, priceLimit);
    const need = value + gasLimit * fees.cap;
    if (balance < need) throw unfunded(balance, `up to ${formatRounded(need, "up")}`);
    if (approve) priceLimit = lesser(priceLimit, (balance - value) / gasLimit);

    signal?.throwIfAborted();
    const maxGasCost = gasLimit * priceLimit;
    if (!(await isApproved({ action, chainId, from, value, maxGasCost }, notes))) {
      throw new ForgetbondError("NOT_APPROVED", "Cancelled: that transaction was not sent.");
    }
    return { ...intent, gasLimit, fees, priceLimit };
  }

  async function askToSign({ action, notes }: SendOptions): Promise<void> {
    if (!(await isApproved({ action, chainId, from, value: 0n, maxGasCost: 0n }, notes))) {
      throw new ForgetbondError("NOT_APPROVED", "Cancelled: nothing was signed.");
    }
  }

  async function isApproved(cost: Cost, notes: string[] = []): Promise<boolean> {
    for (const note of notes) notify?.(note);
    return node.isLocal || !approve || approve(cost);
  }

  function unfunded(balance: bigint, need: string): ForgetbondError {
    return new ForgetbondError(
      "INSUFFICIENT_FUNDS",
      `The account ${from} has insufficient funds on chain ${chainId}: it holds ${formatRounded(balance, "down")} and needs ${need}, so send it ether and try again.`,
    );
  }

  return {
    address: from,
    signer,
    // An abort does not wait for a slow node or for the lock.
    send: (call, how) => unlessAborted(deliver(call, how), how.signal),
    askToSign,
    rebroadcast: () => courier.rebroadcast(),
  };
}
