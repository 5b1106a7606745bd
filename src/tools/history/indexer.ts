/** Brings the index up to the chain's head. Several processes may do so at once. */
import { setImmediate } from "node:timers/promises";
import { invalidInput } from "../../base/errors";
import type { Session } from "../../core/session/session";
import {
  type PastBlock,
  deploymentBlockOf,
  createArchiveReader,
  unreadBlock,
} from "../../infrastructure/chain/logs/archive";
import type { Block } from "../../infrastructure/chain/rpc/node";
import { isPruned } from "../../infrastructure/chain/rpc/replies";
import { readRules } from "../../infrastructure/chain/rules";
import type { Rules } from "../../protocol/revisions";
import { FOLDED_TOPICS, foldBlock } from "./fold";
import { type Checkpoint, type Gap, type History, checkpointOf, rewind } from "./tables";

export interface CatchUpOptions {
  /**
   * Where to begin, for a node that cannot tell when the contract was made. The index remembers what
   * was skipped, and reads that after all when it is given an earlier block.
   */
  fromBlock?: number;
  /** Ends the reading early. What was read is kept. */
  signal?: AbortSignal;
  onProgress?: (done: number, total: number) => void;
}

/** Resolves to whether it got to the block that was the head when it began. */
export type CatchUp = (options?: CatchUpOptions) => Promise<boolean>;

/** The driver blocks the process, and other writers, for the length of a transaction. */
const LOGS_AT_ONCE = 200;

export function createIndexer({ node, contract, deployment }: Session, history: History): CatchUp {
  const address = deployment.contract;
  const read = createArchiveReader(node, {
    addresses: [address.toLowerCase()],
    topics: FOLDED_TOPICS,
  });

  /** Whether the checkpoint's block is still part of the chain. */
  async function isCanonical({ block, hash }: Checkpoint, tip: Block): Promise<boolean> {
    // A public node may lag. A development chain may have been started afresh.
    if (block > tip.number) return !node.isLocal || block <= (await node.block("latest")).number;
    if (hash === "") return true;
    if (block === tip.number) return hash === tip.hash;
    try {
      return (await node.block(block)).hash === hash;
    } catch (error) {
      if (isPruned(error)) return true;
      throw error;
    }
  }

  /** Goes back to a block that has not been replaced. */
  async function lastCanonical(tip: Block): Promise<Checkpoint | undefined> {
    for (let back = 0; ; back = 2 * back + 1) {
      const checkpoint = await checkpointOf(history, back);
      if (checkpoint && !(await isCanonical(checkpoint, tip))) continue;
      if (back > 0) await rewind(history, checkpoint?.block ?? -1);
      return checkpoint;
    }
  }

  /** Returns the contract's first block, if the node shows that nothing is lost by starting there. */
  async function skipTo(fromBlock: number, tip: Block): Promise<number | undefined> {
    if (fromBlock > tip.number) {
      throw invalidInput(
        "block-not-mined-yet",
        `Block ${fromBlock} does not exist yet; the last is ${tip.number}.`,
        { block: fromBlock, head: tip.number },
      );
    }
    const wanted = await history
      .selectFrom("gaps")
      .select("block")
      .where("cause", "=", "skipped")
      .where("block", ">=", fromBlock)
      .orderBy("block")
      .executeTakeFirst();
    if (wanted) await rewind(history, wanted.block - 1);

    const before = await lastCanonical(tip);
    // After the contract's first event, a skip could only lose others.
    if ((before?.block ?? -1) >= fromBlock - 1 || (await hasEvents(history))) return undefined;
    const deployedIn = await deploymentBlockOf(node, address, tip.number, fromBlock);
    if (deployedIn >= fromBlock) return deployedIn;
    const rules = await readRules(contract);
    await store(history, [unreadBlock(fromBlock - 1)], { rules, before, gap: "skipped" });
    return undefined;
  }

  return async ({ fromBlock, signal, onProgress } = {}) => {
    const rules = await readRules(contract);
    const goal = await node.block("latest");
    const deployedIn = fromBlock === undefined ? undefined : await skipTo(fromBlock, goal);
    let start: number | undefined;
    for (let tip = goal; ; tip = await node.block("latest")) {
      const last = await lastCanonical(tip);
      // A chain that was started afresh can be shorter than the goal.
      if (last && last.block >= Math.min(goal.number, tip.number)) return true;
      if (signal?.aborted) return false;

      const earliest =
        deployedIn ?? (last ? 0 : await deploymentBlockOf(node, address, tip.number));
      const first = Math.max((last?.block ?? -1) + 1, Math.min(earliest, tip.number));
      start ??= first;
      const hash = last?.block === first - 1 && last.hash !== "" ? last.hash : undefined;
      const { blocks, isGap } = await read({ number: first - 1, hash }, tip);

      let before = last;
      for (const some of inChunks(blocks)) {
        before = await store(history, some, { rules, before, gap: isGap && "pruned" });
        if (!before || signal?.aborted) break;
        onProgress?.(before.block - start + 1, goal.number - start + 1);
        await setImmediate();
      }
    }
  };
}

/** The first event is always about one of these. */
async function hasEvents(history: History): Promise<boolean> {
  for (const table of ["providers", "oracles", "committees", "items"] as const) {
    if (await history.selectFrom(table).select("block").limit(1).executeTakeFirst()) return true;
  }
  return false;
}

/** Returns the new checkpoint, or undefined if another process has changed the index since `before`. */
function store(
  history: History,
  blocks: PastBlock[],
  { rules, before, gap }: { rules: Rules; before?: Checkpoint; gap?: Gap["cause"] },
): Promise<Checkpoint | undefined> {
  return history.transaction().execute(async (on) => {
    const current = await checkpointOf(on);
    const end = blocks.at(-1);
    if (!end || current?.block !== before?.block || current?.hash !== before?.hash) {
      return undefined;
    }
    for (const block of blocks) await foldBlock(on, rules, block);
    const checkpoint = { block: end.number, hash: end.hash, time: end.timestamp };
    await on.insertInto("checkpoints").values(checkpoint).execute();
    if (gap) await on.insertInto("gaps").values({ block: end.number, cause: gap }).execute();
    return checkpoint;
  });
}

function* inChunks(blocks: PastBlock[]): Generator<PastBlock[]> {
  let start = 0;
  let logs = 0;
  for (const [index, block] of blocks.entries()) {
    logs += block.logs.length;
    if (logs < LOGS_AT_ONCE && index < blocks.length - 1) continue;
    yield blocks.slice(start, index + 1);
    start = index + 1;
    logs = 0;
  }
}
