import { setTimeout as sleep } from "node:timers/promises";
import { type TransactionReceipt, keccak256 } from "ethers";
import { formatAmount } from "../protocol/amounts";
import { ForgetbondError, hasCode } from "../protocol/errors";
import type { Signer, UnsignedTransaction } from "../protocol/signer";
import type { ChainNode } from "./node";
import { NodeRefusal } from "./rpc";

/** What a transaction is about to cost. Amounts are in wei. */
export interface Cost {
  /** What it does, in words. */
  action: string;
  chainId: number;
  from: string;
  /** Ether that it sends. */
  value: bigint;
  /** The most that its gas can cost. */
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
  /** Runs once every check has passed, just before the transaction leaves. */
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
}

export interface SenderOptions {
  node: ChainNode;
  signer: Signer;
  /** Asked before every transaction on a chain that is not local. */
  approve?: Approve;
  notify?: (message: string) => void;
  receiptTimeoutMs?: number;
}

interface Sent {
  hash: string;
  nonce: number;
}

type Fees = Pick<
  UnsignedTransaction,
  "type" | "gasPrice" | "maxFeePerGas" | "maxPriorityFeePerGas"
>;

const NONCE_ATTEMPTS = 5;

export async function createSender(options: SenderOptions): Promise<Sender> {
  const { node, signer, approve, notify, receiptTimeoutMs = 300_000 } = options;
  const { rpc, chainId } = node;
  const from = await signer.getAddress();
  // One broadcast at a time, so that two sends from this process never take the same nonce.
  let lastBroadcast: Promise<unknown> = Promise.resolve();

  async function send(
    pendingCall: Call | Promise<Call>,
    { action, notes, extraGas = 0n, beforeBroadcast, signal }: SendOptions,
  ): Promise<TransactionReceipt> {
    const { to, data, value = 0n } = await pendingCall;
    const call = { from, to, data, value };
    const balance = await rpc.getBalance(from);
    // Nodes differ in what they say when they simulate for an account that cannot pay.
    if (balance <= value) {
      throw unfunded(balance, value === 0n ? "some for gas" : `${formatAmount(value)} plus gas`);
    }

    const estimate = await rpc.estimateGas(call);
    const gasLimit = estimate + estimate / 4n + extraGas;
    const { fees, price } = await readFees(node);
    const maxGasCost = gasLimit * price;
    if (balance < value + maxGasCost) {
      throw unfunded(balance, `up to ${formatAmount(value + maxGasCost)}`);
    }

    if (!(await isApproved({ action, chainId, from, value, maxGasCost }, notes))) {
      throw new ForgetbondError("NOT_APPROVED", "Cancelled: that transaction was not sent.");
    }
    await beforeBroadcast?.();
    signal?.throwIfAborted();

    const broadcasting = lastBroadcast.then(() =>
      broadcast({ ...call, ...fees, gasLimit, chainId }),
    );
    lastBroadcast = broadcasting.catch(() => {});
    const sent = await broadcasting;
    if (!node.isLocal) notify?.(`Waiting for transaction ${sent.hash} to be mined.`);

    const receipt = await waitForReceipt(sent, signal);
    if (receipt.status === 1) return receipt;
    // The state changed after the simulation. Simulating again usually names the cause.
    await rpc.estimateGas(call);
    throw new ForgetbondError(
      "TRANSACTION_FAILED",
      `Transaction ${sent.hash} failed and cost only its gas; try again.`,
    );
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

  async function broadcast(request: Omit<UnsignedTransaction, "nonce">): Promise<Sent> {
    for (let attempt = 1; ; attempt++) {
      const nonce = await rpc.getTransactionCount(from, "pending");
      const signed = await signer.signTransaction({ ...request, nonce });
      const hash = keccak256(signed);
      try {
        await rpc.send("eth_sendRawTransaction", [signed]);
      } catch (error) {
        // An error does not prove that it was not taken, and sending it twice could pay twice.
        const known = await rpc.getTransaction(hash).catch(() => undefined);
        if (known) return { hash, nonce };
        if (known === undefined || hasCode(error, "NODE_UNREACHABLE")) {
          throw undecided(hash, "may or may not have reached the node");
        }
        if (!(error instanceof NodeRefusal && error.nonceTaken)) throw error;
        // Another process with this key took the nonce, if a second look still does not show ours.
        await sleep(node.pollMs);
        if (await rpc.getTransaction(hash)) return { hash, nonce };
        if (attempt === NONCE_ATTEMPTS) throw error;
        continue;
      }
      return { hash, nonce };
    }
  }

  async function waitForReceipt(
    { hash, nonce }: Sent,
    signal?: AbortSignal,
  ): Promise<TransactionReceipt> {
    const deadline = Date.now() + receiptTimeoutMs;
    // Nodes behind one address can disagree for a moment, so one look proves no replacement.
    for (let timesReplaced = 0; timesReplaced < 10; await sleep(node.pollMs, null, { signal })) {
      // A node that is away for a moment does not undo the transaction, so keep asking.
      const receipt = await rpc.getTransactionReceipt(hash).catch(() => undefined);
      if (receipt) return receipt;
      const next = await rpc.getTransactionCount(from, "latest").catch(() => 0);
      if (receipt === null && next > nonce) timesReplaced++;
      if (Date.now() > deadline) throw undecided(hash, "has not been mined yet");
    }
    throw new ForgetbondError(
      "TRANSACTION_FAILED",
      `Transaction ${hash} was replaced by another from the same key; check the status before you try again.`,
    );
  }

  function unfunded(balance: bigint, need: string): ForgetbondError {
    return new ForgetbondError(
      "INSUFFICIENT_FUNDS",
      `The account ${from} has insufficient funds on chain ${chainId}: it holds ${formatAmount(balance)} and needs ${need}, so send it ether and try again.`,
    );
  }

  return { address: from, signer, send, askToSign };
}

/** The fee fields for this chain, and the most that one unit of gas can cost with them. */
async function readFees(node: ChainNode): Promise<{ fees: Fees; price: bigint }> {
  const { gasPrice, maxFeePerGas, maxPriorityFeePerGas } = await node.rpc.getFeeData();
  if (maxFeePerGas !== null) {
    return { fees: { type: 2, maxFeePerGas, maxPriorityFeePerGas }, price: maxFeePerGas };
  }
  if (gasPrice !== null) return { fees: { type: 0, gasPrice }, price: gasPrice };
  throw new ForgetbondError("NODE_ERROR", "The node gives no gas price; use another node.");
}

function undecided(hash: string, what: string): ForgetbondError {
  return new ForgetbondError(
    "TIMEOUT",
    `Transaction ${hash} ${what} and may still go through; check the status before you try again.`,
  );
}
