/** Makes the base fee jump while a daemon's transaction is in the pool, and holds it there. */
import { toQuantity } from "ethers";
import type { Anvil } from "./anvil";
import { type Moment, momentOf } from "./moments";
import type { Scope } from "./scope";

export interface Gas {
  /** The next transaction of this kind sets the spike off. */
  spikeWhile(moment: Moment): void;
  isDear(): boolean;
  /** Lets the base fee fall again, by the chain's own rule. */
  endSpike(): void;
  /** The chain mines each block through this. */
  mine(): Promise<void>;
}

type Pooled = Record<"hash" | "input" | "maxFeePerGas", string>;

/** Times the transaction's fee cap. A daemon reprices up to four times that, so it must start anew. */
const JUMP = 5n;

export function createGas(scope: Scope, anvil: Anvil): Gas {
  let awaited: Moment | undefined;
  let baseFee: bigint | undefined;

  async function findInPool(moment: Moment): Promise<Pooled | undefined> {
    type Pool = { pending: Record<string, Record<string, Pooled>> };
    const { pending } = await anvil.call<Pool>("txpool_content");
    const pooled = Object.values(pending).flatMap((byNonce) => Object.values(byNonce));
    return pooled.find(({ input }) => momentOf(input) === moment);
  }

  async function mine(): Promise<void> {
    const moment = awaited;
    const victim = moment && (await findInPool(moment));
    if (victim) {
      awaited = undefined;
      baseFee = JUMP * BigInt(victim.maxFeePerGas);
    }
    if (baseFee) await anvil.call("anvil_setNextBlockBaseFeePerGas", toQuantity(baseFee));
    await anvil.call("evm_mine");
    if (victim && !(await anvil.call("eth_getTransactionReceipt", victim.hash))) {
      scope.count("gas spike", moment);
    }
  }

  return {
    mine,
    spikeWhile: (moment) => void (awaited = moment),
    isDear: () => baseFee !== undefined,
    endSpike() {
      awaited = undefined;
      baseFee = undefined;
    },
  };
}
