/** Times `forgetbond verify` on the quiet path, with three oracles in processes of their own. */
import { JsonRpcProvider } from "ethers";
import { advanceClock } from "../../src/app/devnet/clock";
import { HOUR } from "../../src/base/time";
import { startOracles } from "./oracles";
import { PENALTY, type Stage, onStage } from "./stage";
import { median } from "./timing";

export interface ClaimRun {
  /** Each claim, from spawn to exit. The first meets oracles that have never probed. */
  times: number[];
  medianMs: number;
  worstMs: number;
}

const CLAIMS = 9;

export function measureClaims(): Promise<ClaimRun> {
  return onStage(async (stage) => {
    const { devnet } = stage;
    await startOracles(stage);
    const ids: string[] = [];
    while (ids.length < CLAIMS) ids.push(await promiseItem(stage));
    await advanceClock(devnet.rpcUrl, 2 * HOUR);

    const node = new JsonRpcProvider(devnet.rpcUrl, devnet.chainId, {
      staticNetwork: true,
      cacheTimeout: -1,
    });
    const times: number[] = [];
    try {
      for (const id of ids) {
        const before = await node.getBlockNumber();
        const { ms, result } = await stage.run(devnet.owner, ["verify", id]);
        const gain = await gainSince(node, devnet.owner.address, before);
        if (result.path !== "quiet" || gain !== PENALTY) {
          throw new Error(`A claim paid ${gain} wei on the ${String(result.path)} path.`);
        }
        times.push(ms);
      }
    } finally {
      node.destroy();
    }
    return { times, medianMs: median(times), worstMs: Math.max(...times) };
  });
}

async function promiseItem({ devnet, site, owner, provider }: Stage): Promise<string> {
  const { id } = await owner.register({
    url: site.publish(),
    expires: { after: HOUR },
    grace: 0,
    penalty: PENALTY,
    provider: devnet.provider.address,
    committee: devnet.committee,
  });
  await provider.provider.confirm(JSON.parse(await owner.request(id)));
  return id;
}

/** What an address has received after a block, not counting the gas that it paid. */
async function gainSince(node: JsonRpcProvider, address: string, block: number): Promise<bigint> {
  const head = await node.getBlockNumber();
  let gain = (await node.getBalance(address, head)) - (await node.getBalance(address, block));
  for (let number = block + 1; number <= head; number++) {
    for (const hash of (await node.getBlock(number))?.transactions ?? []) {
      const receipt = await node.getTransactionReceipt(hash);
      if (receipt?.from === address) gain += receipt.fee;
    }
  }
  return gain;
}
