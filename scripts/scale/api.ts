/** How fast the agent acknowledges a burst of requests while it also checks and batches them. */
import { mapAtOnce } from "../../src/base/lists";
import { DAY } from "../../src/base/time";
import { CONNECTIONS, startAgent } from "./agent";
import type { Kind } from "./bodies";
import { cpuSecondsOf, memoryOf } from "./proc";
import { onStage } from "./stage";
import { secondsSince, waitFor } from "./timing";

export interface ApiRun {
  kind: Kind;
  acknowledged: number;
  seconds: number;
  perSecond: number;
  /** All that the agent did meanwhile, for each. Other load on the machine changes it less. */
  cpuMsEach: number;
  /** From the first request until the last has its receipt. */
  receiptsSeconds: number;
  peakMb: number;
}

const LONGEST_LOAD_MS = 10_000;

/** Sends `most` requests, or as many as there is time for. */
export function measureApi(kind: Kind, most: number): Promise<ApiRun> {
  return onStage(async (stage) => {
    const agent = await startAgent(stage, kind);
    const bodies = Array.from({ length: most }, () => agent.makeBody(30 * DAY));

    const tickets: string[] = [];
    const cpuBefore = cpuSecondsOf(agent.pid);
    const began = performance.now();
    await mapAtOnce(bodies, CONNECTIONS, async (body) => {
      while (performance.now() - began < LONGEST_LOAD_MS) {
        const ticket = await agent.send(body);
        if (ticket === undefined) continue;
        tickets.push(ticket);
        return;
      }
    });
    const seconds = secondsSince(began);
    const acknowledged = tickets.length;
    const cpuMsEach = (1000 * (cpuSecondsOf(agent.pid) - cpuBefore)) / acknowledged;
    await waitFor(agent, "the receipts", async () => (await agent.countPromised()) >= acknowledged);
    const receiptsSeconds = secondsSince(began);
    const { peakMb } = memoryOf(agent.pid);

    await agent.checkReceipts(tickets);
    const perSecond = acknowledged / seconds;
    return { kind, acknowledged, seconds, perSecond, cpuMsEach, receiptsSeconds, peakMb };
  });
}
