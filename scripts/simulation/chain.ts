/** Plays the network: it makes the blocks, moves the clock and reorganises as planned. */
import { Semaphore } from "async-mutex";
import { Interface, keccak256, toQuantity } from "ethers";
import { OnDemand__factory, Revocation__factory } from "../../src/infrastructure/chain/generated";
import type { Reply } from "../../src/infrastructure/chain/rpc/replies";
import type { Anvil } from "./anvil";
import type { Gas } from "./gas";
import type { PlannedReorg } from "./plan";
import type { Scope } from "./scope";

export interface ChainEvent {
  name: string;
  /** The item or the batch that it is about. */
  id: string;
}

export interface Chain {
  head(): { number: number; timestamp: number };
  /** A request to the node, which never sees a block or a reorganisation half done. */
  relay(method: string, params: unknown[]): Promise<Reply>;
  /** Has a transaction of the simulation's own actors sent again whenever it is undone. */
  keep(signed: string): void;
  /** How many events of this name each item or batch has on the chain as it is now. */
  tally(name: string): Map<string, number>;
  /** Whether no reorganisation is about to happen. */
  isSteady(): boolean;
  mine(blocks: number): Promise<void>;
  jumpTo(time: number): Promise<void>;
  jumpBy(seconds: number): Promise<void>;
}

interface MinedBlock {
  number: number;
  timestamp: number;
  transactions: string[];
  events: ChainEvent[];
}

const EVENTS = new Interface(
  [...Revocation__factory.abi, ...OnDemand__factory.abi].filter(({ type }) => type === "event"),
);

const TICK_MS = 200;
/** Empty blocks come less often, since every daemon reads every block. */
const TICKS_FOR_AN_EMPTY_BLOCK = 4;
const REQUESTS_AT_ONCE = 1_000;

export function startChain(scope: Scope, anvil: Anvil, gas: Gas, planned: PlannedReorg[]): Chain {
  const lock = new Semaphore(REQUESTS_AT_ONCE);
  const alone = (work: () => Promise<void>): Promise<void> =>
    lock.runExclusive(work, REQUESTS_AT_ONCE);
  const blocks: MinedBlock[] = [];
  const head = (): ReturnType<Chain["head"]> => blocks.at(-1) ?? { number: 0, timestamp: 0 };
  const kept = new Map<string, string>();
  const waiting = new Set(planned);
  const passed = new Map<string, number>();
  /** The first block that will be undone, and the head at which that happens. */
  let doomed: { first: number; last: number } | undefined;

  async function mineOne(): Promise<MinedBlock> {
    await gas.mine();
    type Header = Record<"number" | "timestamp" | "hash", string> & { transactions: string[] };
    const { number, timestamp, hash, transactions } = await anvil.call<Header>(
      "eth_getBlockByNumber",
      "latest",
      false,
    );
    const logs = await anvil.call<{ topics: string[] }[]>("eth_getLogs", { blockHash: hash });
    const events = logs.map(({ topics: [topic = "", first = "", second = ""] }) => {
      const name = EVENTS.getEvent(topic)?.name ?? "";
      return { name, id: name === "Revoked" ? second : first };
    });
    const block = { number: Number(number), timestamp: Number(timestamp), transactions, events };
    blocks.push(block);
    return block;
  }

  async function advance(): Promise<void> {
    const { number, events } = await mineOne();
    for (const { name } of events) passed.set(name, (passed.get(name) ?? 0) + 1);
    const isRipe = ({ event, after }: PlannedReorg): boolean =>
      events.some(({ name }) => name === event) && (passed.get(event) ?? 0) > after;
    for (const reorg of [...waiting].filter(isRipe)) {
      // One that is on its way anyway also serves this one, if no other would undo such an event.
      if (doomed && scope.counts.undone?.[reorg.event]) continue;
      waiting.delete(reorg);
      doomed ??= { first: number, last: number + reorg.linger };
    }
    if (doomed && number >= doomed.last) {
      await reorganise(number - doomed.first + 1);
      doomed = undefined;
    }
  }

  /** The new fork is empty and one block longer. What daemons sent is left for them to recover. */
  async function reorganise(depth: number): Promise<void> {
    const { timestamp } = head();
    const undone = blocks.splice(-depth);
    await anvil.call("anvil_dropAllTransactions");
    await anvil.call("anvil_rollback", depth);
    await anvil.call("evm_setNextBlockTimestamp", timestamp + 1);
    for (let made = 0; made <= depth; made++) await mineOne();

    const mined = new Set(blocks.flatMap(({ transactions }) => transactions));
    for (const [hash, signed] of kept) {
      // The node may refuse a version that a dearer one has replaced.
      if (!mined.has(hash)) await anvil.post("eth_sendRawTransaction", [signed]);
    }
    scope.count("chain", "reorganisations");
    for (const { transactions, events } of undone) {
      scope.count("chain", "transactions undone", transactions.length);
      for (const { name } of events) scope.count("undone", name);
    }
  }

  async function mineAt(time: number): Promise<void> {
    await anvil.call("evm_setNextBlockTimestamp", time);
    await advance();
  }

  async function keepMining(): Promise<void> {
    for (let tick = 0; ; tick++) {
      await scope.pause(TICK_MS);
      const { pending } = await anvil.call<{ pending: string }>("txpool_status");
      const isBusy = doomed !== undefined || pending !== toQuantity(0);
      if (isBusy || tick % TICKS_FOR_AN_EMPTY_BLOCK === 0) await alone(advance);
    }
  }
  keepMining().catch((error: unknown) => scope.fail(error));

  return {
    head,
    relay: (method, params) => lock.runExclusive(() => anvil.post(method, params)),
    keep: (signed) => void kept.set(keccak256(signed), signed),
    isSteady: () => doomed === undefined,
    tally(wanted) {
      const counts = new Map<string, number>();
      for (const { name, id } of blocks.flatMap(({ events }) => events)) {
        if (name === wanted) counts.set(id, (counts.get(id) ?? 0) + 1);
      }
      return counts;
    },
    mine: (count) =>
      alone(async () => {
        for (let made = 0; made < count; made++) await advance();
      }),
    jumpTo: (time) => alone(() => mineAt(time)),
    jumpBy: (seconds) => alone(() => mineAt(head().timestamp + seconds)),
  };
}
