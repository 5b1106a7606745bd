/** Brings the index up to the chain's head. Several processes may do so at once. */
import { setImmediate } from "node:timers/promises";
import { type PastBlock, birthOf, createArchiveReader } from "../chain/archive";
import type { Block } from "../chain/node";
import { isPruned } from "../chain/replies";
import type { Session } from "../session/session";
import { type Checkpoint, type History, checkpointOf, rewind } from "../store/history";
import { FOLDED_TOPICS, foldBlock } from "./fold";

export interface CatchUpOptions {
  /** Skips the blocks before this one, for a node that cannot tell when the contract was made. */
  fromBlock?: number;
  /** Ends the reading early. What was read is kept. */
  signal?: AbortSignal;
  onProgress?: (done: number, total: number) => void;
}

/** Resolves to whether it got to the block that was the head when it began. */
export type CatchUp = (options?: CatchUpOptions) => Promise<boolean>;

/** The driver blocks the process, and other writers, for the length of a transaction. */
const LOGS_AT_ONCE = 200;

export function createIndexer({ node, deployment }: Session, history: History): CatchUp {
  const address = deployment.contract;
  const read = createArchiveReader(node, {
    addresses: [address.toLowerCase()],
    topics: FOLDED_TOPICS,
  });

  /** Whether the checkpoint's block is still part of the chain. */
  async function stands({ block, hash }: Checkpoint, tip: Block): Promise<boolean> {
    if (hash === "") return true;
    if (block === tip.number) return hash === tip.hash;
    // A public node may lag. A development chain may have been started afresh.
    if (block > tip.number) return !node.isLocal || block <= (await node.block("latest")).number;
    try {
      return (await node.block(block)).hash === hash;
    } catch (error) {
      if (isPruned(error)) return true;
      throw error;
    }
  }

  /** Goes back to a block that has not been replaced. */
  async function lastStanding(tip: Block): Promise<Checkpoint | undefined> {
    for (let back = 0; ; back = 2 * back + 1) {
      const checkpoint = await checkpointOf(history, back);
      if (checkpoint && !(await stands(checkpoint, tip))) continue;
      if (back > 0) await rewind(history, checkpoint?.block ?? -1);
      return checkpoint;
    }
  }

  return async ({ fromBlock, signal, onProgress } = {}) => {
    const goal = await node.block("latest");
    let start: number | undefined;
    for (let tip = goal; ; tip = await node.block("latest")) {
      const last = await lastStanding(tip);
      // A chain that was started afresh can be shorter than the goal.
      if (last && last.block >= Math.min(goal.number, tip.number)) return true;
      if (signal?.aborted) return false;

      const earliest = fromBlock ?? (last ? 0 : await birthOf(node, address, tip.number));
      const first = Math.max((last?.block ?? -1) + 1, Math.min(earliest, tip.number));
      start ??= first;
      const hash = last?.block === first - 1 && last.hash !== "" ? last.hash : undefined;
      const { blocks, isGap } = await read({ number: first - 1, hash }, tip);

      let before = last;
      for (const some of inPortions(blocks)) {
        before = await store(history, some, { before, isGap });
        if (!before || signal?.aborted) break;
        onProgress?.(before.block - start + 1, goal.number - start + 1);
        await setImmediate();
      }
    }
  };
}

/** Returns the new checkpoint, or nothing if another process has changed the index since `before`. */
function store(
  history: History,
  blocks: PastBlock[],
  { before, isGap }: { before?: Checkpoint; isGap?: true },
): Promise<Checkpoint | undefined> {
  return history.transaction().execute(async (on) => {
    const [current, end] = [await checkpointOf(on), blocks.at(-1)];
    if (!end || current?.block !== before?.block || current?.hash !== before?.hash) {
      return undefined;
    }
    for (const block of blocks) await foldBlock(on, block);
    const checkpoint = { block: end.number, hash: end.hash, time: end.timestamp };
    await on.insertInto("checkpoints").values(checkpoint).execute();
    if (isGap) await on.insertInto("gaps").values({ block: end.number }).execute();
    return checkpoint;
  });
}

function* inPortions(blocks: PastBlock[]): Generator<PastBlock[]> {
  let [start, logs] = [0, 0];
  for (const [index, block] of blocks.entries()) {
    logs += block.logs.length;
    if (logs < LOGS_AT_ONCE && index < blocks.length - 1) continue;
    yield blocks.slice(start, index + 1);
    [start, logs] = [index + 1, 0];
  }
}
