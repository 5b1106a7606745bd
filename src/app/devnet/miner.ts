/**
 * Tells anvil when to mine, and keeps what anvil would lose: waiting transactions in a block whose
 * base fee they cannot pay, and the clock, the fee and the pool in a snapshot. Its callers must
 * make one call at a time.
 */
import { toQuantity } from "ethers";
import type { Anvil } from "./anvil";
import { Gaps } from "./gaps";
import { INTERNAL_ERROR, REJECTED, RpcError } from "./server";

/** The request that sent a transaction, which can send it again. */
export interface Submission {
  method: string;
  params: unknown[];
}

interface Block {
  number: string;
  timestamp: string;
  baseFeePerGas: string;
  gasLimit: string;
  transactions: string[];
}

/** What the next block will be made from, apart from the state. */
interface NextBlock {
  /** The seconds by which the chain's clock is ahead of the machine's. */
  clockOffset: number;
  timestamp: number | undefined;
  baseFee: string;
  gasLimit: string;
  waiting: Submission[];
}

interface PooledTransaction {
  hash: string;
  from: string;
  nonce: string;
  gas: string;
  gasPrice: string;
  maxFeePerGas?: string;
  maxPriorityFeePerGas?: string;
}

/** Transactions by sender and nonce. Those in `queued` wait for an earlier nonce. */
interface Pool {
  pending: Record<string, Record<string, PooledTransaction>>;
  queued: Pool["pending"];
}

export const BLOCK_GAS_LIMIT = 2 ** 24;
const FIRST_BASE_FEE = 1_000_000_000;

/**
 * EIP-2935's contract stores one more hash with each block. anvil copies and hashes the whole state
 * for each block, so with this contract's code in place, mining would slow down steadily.
 */
const BLOCK_HISTORY = "0x0000F90827F1C53a10cb7A02335B175320002935";

/** With the 256 hashes that a contract can read, this still fits a table of 512. */
const BLOCKS_BETWEEN_TRIMS = 128;

/** Of a long run of blocks, so many at the end are really mined. BLOCKHASH reads as far back. */
const BLOCKS_AFTER_GAP = 256;

export class Miner {
  automine = true;
  readonly gaps = new Gaps((method, params) => this.call(method, params));
  readonly #anvil: Anvil;
  /** By transaction hash. It may still hold transactions that have left the pool. */
  readonly #submissions = new Map<string, Submission>();
  readonly #snapshots = new Map<number, NextBlock>();
  #nextTimestamp: number | undefined;
  #blocksSinceTrim = 0;

  constructor(anvil: Anvil) {
    this.#anvil = anvil;
  }

  /** Sets up a chain that has only its first block. */
  async prepare(): Promise<void> {
    await this.call("anvil_setCode", [BLOCK_HISTORY, "0x"]);
    await this.call("anvil_setNextBlockBaseFeePerGas", [toQuantity(FIRST_BASE_FEE)]);
    await this.call("evm_setBlockGasLimit", [toQuantity(BLOCK_GAS_LIMIT)]);
  }

  /** Passes a request on to anvil as it is. */
  async call<Result>(method: string, params: unknown[] = []): Promise<Result> {
    const { result, error } = await this.#anvil.post(method, params);
    if (error) throw new RpcError(error);
    return result as Result;
  }

  async setNextTimestamp(timestamp: number): Promise<void> {
    await this.call("evm_setNextBlockTimestamp", [timestamp]);
    this.#nextTimestamp = timestamp;
  }

  async mine(timestamp?: number): Promise<void> {
    const waiting = await this.#waiting();
    await this.call("evm_mine", timestamp === undefined ? [] : [timestamp]);
    this.#nextTimestamp = undefined;
    if (waiting.size > 0) {
      for (const hash of (await this.#block("latest")).transactions) waiting.delete(hash);
      await this.#resubmit([...waiting.values()]);
    }
    await this.#countBlock();
  }

  /** Mines the first block at the usual time, and each other one `interval` seconds later. */
  async mineMany(count: number, interval: number): Promise<void> {
    if (count === 0) return;
    await this.mine();
    const start = Number((await this.#block("latest")).timestamp);
    let mined = 1;
    while (mined < count) {
      const skippable = count - mined - BLOCKS_AFTER_GAP;
      if (skippable > 0 && (await this.#block("latest")).transactions.length === 0) {
        await this.gaps.skip(skippable, interval);
        mined += skippable;
      }
      await this.mine(start + mined * interval);
      mined++;
    }
  }

  /** Returns the transaction's hash. With automine, the transaction is then in a block. */
  async send(submission: Submission): Promise<string> {
    const submit = (): Promise<string> => this.call(submission.method, submission.params);
    // anvil fills in the fee of an unsigned transaction, so it must see the real base fee.
    const mayWaitForFee = !this.automine && submission.method === "eth_sendRawTransaction";
    const before = this.#submissions.size > 0 ? await this.#pooled() : [];
    const hash = await (mayWaitForFee ? this.#withoutBaseFee(submit) : submit());
    if (before.length > 0) await this.#checkReplacement(hash, before);
    if (this.automine) await this.#mineTransaction(hash);
    else this.#submissions.set(hash, await this.#repeatable(hash, submission));
    return hash;
  }

  /** Removes a transaction that is not mined yet. Returns false if there is no such transaction. */
  async drop(hash: string): Promise<boolean> {
    const waiting = await this.#waiting();
    if (!(await this.call("eth_getTransactionByHash", [hash]))) return false;
    waiting.delete(hash.toLowerCase());
    await this.#replacePool([...waiting.values()]);
    return true;
  }

  async snapshot(): Promise<string> {
    const next = await this.#saveNextBlock();
    // anvil counts from zero, which scripts could take for "no snapshot".
    const id = Number(await this.call("evm_snapshot")) + 1;
    this.#snapshots.set(id, next);
    return toQuantity(id);
  }

  /** Uses up the snapshot and all later ones. Returns false if there is no such snapshot. */
  async revert(id: number): Promise<boolean> {
    const next = this.#snapshots.get(id);
    if (!next) return false;
    for (const other of this.#snapshots.keys()) {
      if (other >= id) this.#snapshots.delete(other);
    }
    await this.call("evm_revert", [toQuantity(id - 1)]);
    this.gaps.forgetAfter(Number((await this.#block("latest")).number));
    await this.#restoreNextBlock(next);
    return true;
  }

  async reset(params: unknown[]): Promise<void> {
    await this.call("anvil_reset", params);
    this.#snapshots.clear();
    this.gaps.forgetAfter(0);
    this.#nextTimestamp = undefined;
    await this.prepare();
  }

  /** Adds what anvil chose for an unsigned transaction, so that a repeat is the same transaction. */
  async #repeatable(hash: string, submission: Submission): Promise<Submission> {
    if (submission.method !== "eth_sendTransaction") return submission;
    const sent = await this.call<PooledTransaction>("eth_getTransactionByHash", [hash]);
    const { nonce, gas, gasPrice, maxFeePerGas, maxPriorityFeePerGas } = sent;
    const fees = maxFeePerGas ? { maxFeePerGas, maxPriorityFeePerGas } : { gasPrice };
    const request = { ...(submission.params[0] as object), nonce, gas, ...fees };
    return { method: submission.method, params: [request] };
  }

  /** anvil lets any higher fee replace a transaction. Other nodes ask for a tenth more. */
  async #checkReplacement(hash: string, before: PooledTransaction[]): Promise<void> {
    const sent = await this.call<PooledTransaction>("eth_getTransactionByHash", [hash]);
    const replaced = before.find(({ from, nonce }) => from === sent.from && nonce === sent.nonce);
    if (!replaced || paysATenthMore(sent, replaced)) return;
    const waitedBefore = before.map((transaction) => this.#submissions.get(transaction.hash));
    await this.#replacePool(waitedBefore.filter((submission) => submission !== undefined));
    throw new RpcError({ code: REJECTED, message: "Replacement transaction underpriced." });
  }

  async #mineTransaction(hash: string): Promise<void> {
    const { queued } = await this.call<Pool>("txpool_content");
    if (listOf(queued).some((transaction) => transaction.hash === hash)) {
      await this.drop(hash);
      const message = "Nonce too high. Transactions cannot be queued while automining.";
      throw new RpcError({ code: REJECTED, message });
    }
    // Transactions that were waiting already may fill some blocks first.
    do {
      await this.mine();
      const receipt = await this.call<{ status: string } | null>("eth_getTransactionReceipt", [
        hash,
      ]);
      if (receipt?.status === "0x0") throw await this.#failureOf(hash);
      if (receipt) return;
    } while ((await this.#block("latest")).transactions.length > 0);
    await this.drop(hash);
    throw new RpcError({ code: REJECTED, message: "The transaction cannot be mined." });
  }

  /** The error for a transaction that was mined and failed, in the shape that Hardhat gives it. */
  async #failureOf(txHash: string): Promise<RpcError> {
    const trace = await this.call<{ error?: string; output?: string }>("debug_traceTransaction", [
      txHash,
      { tracer: "callTracer" },
    ]);
    const message = `VM Exception while processing transaction: ${trace.error ?? "reverted"}`;
    const data = { message, txHash, data: trace.output ?? "0x" };
    return new RpcError({ code: INTERNAL_ERROR, message, data });
  }

  async #pooled(): Promise<PooledTransaction[]> {
    const { pending, queued } = await this.call<Pool>("txpool_content");
    return listOf(pending).concat(listOf(queued));
  }

  /** The requests that sent the transactions in the pool, by hash. */
  async #waiting(): Promise<Map<string, Submission>> {
    if (this.#submissions.size > 0) {
      const inPool = new Set((await this.#pooled()).map(({ hash }) => hash));
      for (const hash of this.#submissions.keys()) {
        if (!inPool.has(hash)) this.#submissions.delete(hash);
      }
    }
    return new Map(this.#submissions);
  }

  /** anvil_dropTransaction is of no use: it spares a queued transaction, and drops later ones. */
  async #replacePool(submissions: Submission[]): Promise<void> {
    await this.call("anvil_dropAllTransactions");
    await this.#resubmit(submissions);
  }

  /** anvil refuses those that it still holds and those that have become invalid, as it should. */
  async #resubmit(submissions: Submission[]): Promise<void> {
    if (submissions.length === 0) return;
    await this.#withoutBaseFee(async () => {
      for (const submission of submissions) {
        const { result } = await this.#anvil.post(submission.method, submission.params);
        if (typeof result === "string") this.#submissions.set(result, submission);
      }
    });
  }

  /** anvil's pool refuses a transaction that offers less than the next block's base fee. */
  async #withoutBaseFee<Result>(work: () => Promise<Result>): Promise<Result> {
    const { baseFeePerGas } = await this.#block("pending");
    await this.call("anvil_setNextBlockBaseFeePerGas", ["0x0"]);
    try {
      return await work();
    } finally {
      await this.call("anvil_setNextBlockBaseFeePerGas", [baseFeePerGas]);
    }
  }

  async #saveNextBlock(): Promise<NextBlock> {
    const { baseFeePerGas, gasLimit } = await this.#block("pending");
    return {
      clockOffset: await this.#clockOffset(),
      timestamp: this.#nextTimestamp,
      baseFee: baseFeePerGas,
      gasLimit,
      waiting: [...(await this.#waiting()).values()],
    };
  }

  /** When anvil returns to a block, it sets the clock back to that block's timestamp. */
  async #restoreNextBlock(next: NextBlock): Promise<void> {
    const lost = next.clockOffset - (await this.#clockOffset());
    if (lost > 0) await this.call("evm_increaseTime", [lost]);
    this.#nextTimestamp = undefined;
    if (next.timestamp !== undefined) await this.setNextTimestamp(next.timestamp);
    await this.call("anvil_setNextBlockBaseFeePerGas", [next.baseFee]);
    await this.call("evm_setBlockGasLimit", [next.gasLimit]);
    await this.#replacePool(next.waiting);
  }

  /**
   * anvil copies the hashes of all earlier blocks into the state that it keeps for each block, so
   * every block would cost more time and memory than the last. A rollback keeps only the latest
   * 256 hashes. So an empty block is mined at intervals, and taken back at once.
   */
  async #countBlock(): Promise<void> {
    this.#blocksSinceTrim++;
    if (this.#blocksSinceTrim < BLOCKS_BETWEEN_TRIMS) return;
    this.#blocksSinceTrim = 0;
    const next = await this.#saveNextBlock();
    await this.call("anvil_dropAllTransactions");
    await this.call("evm_mine");
    await this.call("anvil_rollback", [1]);
    await this.#restoreNextBlock(next);
  }

  async #clockOffset(): Promise<number> {
    return Number(await this.call("evm_increaseTime", [0]));
  }

  #block(tag: "latest" | "pending"): Promise<Block> {
    return this.call("eth_getBlockByNumber", [tag, false]);
  }
}

function listOf(transactions: Pool["pending"]): PooledTransaction[] {
  return Object.values(transactions).flatMap((byNonce) => Object.values(byNonce));
}

function paysATenthMore(sent: PooledTransaction, replaced: PooledTransaction): boolean {
  return (["maxFeePerGas", "maxPriorityFeePerGas"] as const).every((fee) => {
    const offered = BigInt(sent[fee] ?? sent.gasPrice);
    const earlier = BigInt(replaced[fee] ?? replaced.gasPrice);
    return offered * 10n >= earlier * 11n;
  });
}
