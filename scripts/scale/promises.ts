/** How many requests a second the agent checks and commits, and what it does with more than that. */
import { setTimeout as sleep } from "node:timers/promises";
import { mapAtOnce } from "../../src/base/lists";
import { DAY } from "../../src/base/time";
import { CONNECTIONS, type LoadedAgent, startAgent } from "./agent";
import type { Kind } from "./bodies";
import type { Build } from "./builds";
import { cpuSecondsOf, memoryOf } from "./proc";
import { onStage } from "./stage";
import { secondsSince, waitFor } from "./timing";

export interface PromiseRun {
  promised: number;
  /** From the first request until the last is on chain. */
  seconds: number;
  perSecond: number;
  /** Of the agent's. Other load on the machine changes it less. */
  cpuMsEach: number;
  flood: Flood;
  peakMb: number;
}

/** What became of requests that expire soon, sent as fast as the agent would take them. */
export interface Flood {
  acknowledged: number;
  /** Answers with HTTP 503 and `Retry-After`. */
  turnedAway: number;
  /** Acknowledged, and then refused. */
  refused: number;
}

/**
 * The steady load leaves at most this many without a promise. An agent that takes whatever comes
 * would otherwise spend the time on acknowledging, and be measured at its worst.
 */
const MOST_OUTSTANDING = 2_000;
const RECOUNT_MS = 200;
const RECEIPTS_CHECKED = 200;
/** In seconds. The flood ends well before its first items expire, so no deletion is in its way. */
const LONGEST_FLOOD = 10;
const LIFE_IN_A_FLOOD = 20;

/** The load lasts for `duration` seconds, and a flood follows. */
export function measurePromises(build: Build, kind: Kind, duration: number): Promise<PromiseRun> {
  return onStage(async (stage) => {
    const agent = await startAgent(stage, kind);
    const cpuBefore = cpuSecondsOf(agent.pid);
    const began = performance.now();
    const tickets = await sustain(agent, duration);
    const promised = tickets.length;
    await waitFor(agent, "the promises", async () => (await agent.countPromised()) >= promised);
    const seconds = secondsSince(began);
    const cpuMsEach = (1000 * (cpuSecondsOf(agent.pid) - cpuBefore)) / promised;

    const step = Math.ceil(promised / RECEIPTS_CHECKED);
    await agent.checkReceipts(tickets.filter((_, index) => index % step === 0));
    const flood = await floodOf(agent, Math.min(duration, LONGEST_FLOOD));
    const { peakMb } = memoryOf(agent.pid);
    return { promised, seconds, perSecond: promised / seconds, cpuMsEach, flood, peakMb };
  }, build);
}

/** Returns the tickets. */
async function sustain(agent: LoadedAgent, duration: number): Promise<string[]> {
  const tickets: string[] = [];
  let promised = 0;
  async function recount(): Promise<void> {
    promised = await agent.countPromised();
    await sleep(RECOUNT_MS);
  }
  async function sendOne(): Promise<void> {
    if (tickets.length - promised >= MOST_OUTSTANDING) {
      await sleep(RECOUNT_MS);
      return;
    }
    const ticket = await agent.send(agent.makeBody(30 * DAY));
    if (ticket !== undefined) tickets.push(ticket);
  }
  await Promise.all([repeat(duration, 1, recount), repeat(duration, CONNECTIONS, sendOne)]);
  return tickets;
}

async function floodOf(agent: LoadedAgent, duration: number): Promise<Flood> {
  const tickets: string[] = [];
  let turnedAway = 0;
  await repeat(duration, CONNECTIONS, async () => {
    const ticket = await agent.send(agent.makeBody(LIFE_IN_A_FLOOD));
    if (ticket === undefined) turnedAway++;
    else tickets.push(ticket);
  });
  // Asking for the earlier answers would take time from the checks of the later ones.
  await agent.outcomeOf(tickets.at(-1) ?? "");
  const states = await mapAtOnce(tickets, CONNECTIONS, async (ticket) => {
    const { state } = await agent.outcomeOf(ticket);
    return state;
  });
  const refused = states.filter((state) => state === "refused").length;
  return { acknowledged: tickets.length, turnedAway, refused };
}

/** Has each of the workers do the step again and again, for `duration` seconds. */
async function repeat(duration: number, workers: number, step: () => Promise<void>): Promise<void> {
  const began = performance.now();
  const loops = Array.from({ length: workers }, async () => {
    while (secondsSince(began) < duration) await step();
  });
  await Promise.all(loops);
}
