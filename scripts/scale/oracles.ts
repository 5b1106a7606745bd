import type { Running } from "./command";
import type { Stage } from "./stage";

/** The whole committee, each in a process of its own with default settings, and listed for quiet claims. */
export async function startOracles({ devnet, start }: Stage): Promise<Running[]> {
  const oracles: Running[] = [];
  for (const account of devnet.oracles) {
    const oracle = await start(account, ["oracle", "run"]);
    await devnet.listEndpoint(account, oracle.url);
    oracles.push(oracle);
  }
  return oracles;
}
