/** Many items are violated at once, and `watch` claims them from three oracles, all with default settings. */
import { request } from "undici";
import { advanceClock } from "../../src/app/devnet/clock";
import { HOUR } from "../../src/base/time";
import type { Contract } from "../../src/infrastructure/chain/contract";
import { promiseFiles } from "./batch";
import type { Build } from "./builds";
import type { Running } from "./command";
import { startOracles } from "./oracles";
import { memoryOf } from "./proc";
import { onStage } from "./stage";
import { type Progress, follow } from "./timing";

/** What is done is a violation that the chain has paid for. The time counts from when the watcher is up. */
export interface ViolationRun extends Progress {
  /** The oracles' answers with HTTP 429. */
  rateLimited: number;
  /** Of the watcher or an oracle, whichever took most. */
  peakMb: number;
}

export function measureViolations(
  build: Build,
  total: number,
  cutoff: number,
): Promise<ViolationRun> {
  return onStage(async (stage) => {
    const { devnet } = stage;
    const receipts = await promiseFiles(stage, total, { expires: "1h", grace: 0 });
    await stage.run(devnet.owner, ["import", receipts]);
    const oracles = await startOracles(stage);
    await advanceClock(devnet.rpcUrl, 2 * HOUR);

    const watcher = await stage.start(devnet.owner, ["watch"]);
    const progress = await follow(watcher, createPayoutCounter(stage.contract), { total, cutoff });
    const peakMb = Math.max(...[watcher, ...oracles].map(({ pid }) => memoryOf(pid).peakMb));
    await watcher.stop();
    let rateLimited = 0;
    for (const oracle of oracles) rateLimited += await countRateLimited(oracle);
    return { ...progress, rateLimited, peakMb };
  }, build);
}

/** Returns a function that says how many items have paid. It reads each block about once. */
function createPayoutCounter(contract: Contract): () => Promise<number> {
  const paid = new Set<string>();
  let from = 0;
  return async () => {
    for (const log of await contract.queryFilter(contract.filters.ViolationProven(), from)) {
      paid.add(log.args.id);
      from = log.blockNumber;
    }
    return paid.size;
  };
}

async function countRateLimited({ url }: Running): Promise<number> {
  const response = await request(`${url}/metrics`);
  const metrics = await response.body.text();
  // A counter that has been renamed must not pass for one that is zero.
  if (!metrics.includes("# TYPE forgetbond_http_requests_total")) {
    throw new Error("An oracle does not count its answers.");
  }
  const counts = metrics.matchAll(/^forgetbond_http_requests_total\{.*status="429".*\} (\d+)$/gm);
  return [...counts].reduce((sum, [, count]) => sum + Number(count), 0);
}
