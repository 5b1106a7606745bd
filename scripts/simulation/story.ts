/**
 * The phases of a run. The chain's clock jumps only between them, or while the daemon in charge has
 * nothing to do, so a slow machine never costs a compliant provider its grace.
 */
import { Semaphore } from "async-mutex";
import { readBooks } from "../../src/chain/reads";
import { DAY, HOUR } from "../../src/protocol/times";
import { challenge, registerItem, revokeItem } from "./actors";
import { CLAIM_WINDOW, GRACE, INTERVAL, type Item, LIFE, LIFE_ON_DEMAND, idOf } from "./items";
import { LANES, payoutsOwed } from "./plan";
import type { World } from "./world";

interface Phase {
  name: string;
  /** Sets it going. */
  act(): Promise<unknown>;
  /** How many things have yet to happen. */
  missing(): Promise<number> | number;
  /** The clock then moves on by `step` whenever this daemon is idle: it may have put something off. */
  pace?: { daemon: string; step: number };
}

const LOOK_MS = 250;
/** A phase fails once it has got no further for this long. */
const PATIENCE_MS = 150_000;
/** In no phase do they add up to the next expiry or the next payout. */
const MOST_STEPS = 24;
const STEP_AFTER_MS = 400;

/** `onPhase` gets the seconds that each took. */
export async function play(
  world: World,
  onPhase: (name: string, seconds: number) => void,
): Promise<void> {
  for (const phase of phasesOf(world)) {
    const began = Date.now();
    await phase.act();
    await awaitEnd(world, phase);
    onPhase(phase.name, (Date.now() - began) / 1000);
  }
}

function phasesOf(world: World): Phase[] {
  const { chain, daemons, killer, items, watcher, provider, start } = world;
  const onDemand = items.filter((item) => item.isOnDemand);
  const challenged = items.filter((item) => item.isChallenged);
  const untold = (some: Item[]): number => some.filter((it) => it.toldAt === undefined).length;
  function short(event: string, some: Item[], wanted: (item: Item) => number): number {
    const tally = chain.tally(event);
    const lacks = some.map((item) => Math.max(wanted(item) - (tally.get(idOf(item)) ?? 0), 0));
    return lacks.reduce((sum, lack) => sum + lack, 0);
  }
  function inLanes(
    some: Item[],
    act: (world: World, item: Item) => Promise<void>,
  ): Promise<unknown> {
    const lanes = new Semaphore(LANES);
    return Promise.all(some.map((item) => lanes.runExclusive(() => act(world, item))));
  }

  return [
    { name: "start", act: () => Promise.resolve(), missing: () => Number(!daemons.areUp()) },
    {
      name: "requests",
      pace: { daemon: "watcher", step: HOUR / 6 },
      act: () => inLanes(items, registerItem),
      async missing() {
        const held = await watcher.db
          .selectFrom("items")
          .select("id")
          .where("receipt", "is not", null)
          .execute();
        const batches = await provider.db
          .selectFrom("batches")
          .select("id")
          .where("contract", "=", provider.deployment.contract)
          .execute();
        const committed = chain.tally("BatchCommitted");
        return items.length - held.length + batches.filter(({ id }) => !committed.has(id)).length;
      },
    },
    {
      name: "revocations",
      act() {
        killer.giveUpOn(["acknowledging", "committing"]);
        return inLanes(onDemand, revokeItem);
      },
      missing: () => short("Revoked", onDemand, () => 1) + untold(onDemand),
    },
    { name: "expiry", act: () => chain.jumpTo(start + LIFE), missing: () => untold(items) },
    {
      name: "claims",
      pace: { daemon: "watcher", step: HOUR },
      async act() {
        await chain.jumpTo(start + LIFE + GRACE);
        await inLanes(challenged, challenge);
      },
      missing: () =>
        short("ViolationProven", items, ({ conduct }) => Number(conduct === "ignores")) +
        short("ReportPosted", challenged, () => 2),
    },
    {
      name: "returns and repeats",
      pace: { daemon: "watcher", step: HOUR },
      act() {
        for (const item of items) if (item.conduct === "returns") item.isOnline = true;
        return chain.jumpTo(chain.head().timestamp + 2 * INTERVAL);
      },
      missing: () => short("ViolationProven", items, payoutsOwed),
    },
    {
      name: "release",
      pace: { daemon: "provider-1", step: HOUR },
      act() {
        killer.giveUpOn(["deleting", "asking", "reporting", "claiming", "posting"]);
        return chain.jumpTo(start + LIFE_ON_DEMAND + GRACE + CLAIM_WINDOW + DAY);
      },
      async missing() {
        const { exposure } = await readBooks(provider.contract, provider.address);
        const open = chain.tally("BatchCommitted").size - chain.tally("BatchReleased").size;
        return open + Number(exposure > 0n);
      },
    },
    {
      name: "end",
      act() {
        killer.giveUpOn(["releasing"]);
        return Promise.resolve();
      },
      missing: () => killer.left() + Number(!daemons.areUp()),
    },
  ];
}

async function awaitEnd(world: World, phase: Phase): Promise<void> {
  const { scope, chain, daemons } = world;
  const { pace } = phase;
  let [fewest, gainedAt] = [Infinity, Date.now()];
  let [steps, busyAt] = [0, Date.now()];
  for (;;) {
    await scope.pause(LOOK_MS);
    const { number, timestamp } = chain.head();
    const missing = await phase.missing();
    if (missing === 0 && chain.isSteady() && chain.head().number === number) return;
    if (missing < fewest) [fewest, gainedAt] = [missing, Date.now()];
    if (Date.now() - gainedAt > PATIENCE_MS) {
      throw new Error(`The phase "${phase.name}" is stuck, with ${missing} things yet to happen.`);
    }

    if (!pace || steps === MOST_STEPS) continue;
    const isIdle = await daemons.isIdle(pace.daemon, timestamp - pace.step / 2);
    if (!isIdle || !daemons.areUp() || isCheckRunning(world)) busyAt = Date.now();
    // Each step waits longer than the last, so that a pause after a failure cannot use them up.
    if (Date.now() - busyAt < STEP_AFTER_MS * (steps + 1)) continue;
    await chain.jumpTo(chain.head().timestamp + pace.step);
    [steps, busyAt] = [steps + 1, Date.now()];
  }
}

/** A public check lasts an hour, so the clock waits until enough oracles have answered. */
function isCheckRunning({ chain }: World): boolean {
  const [closed, reports] = [chain.tally("CheckClosed"), chain.tally("ReportPosted")];
  const paid = chain.tally("ViolationProven");
  return [...chain.tally("CheckOpened")].some(
    ([id, opened]) =>
      opened > Math.max(closed.get(id) ?? 0, paid.get(id) ?? 0) &&
      (reports.get(id) ?? 0) < 2 * opened,
  );
}
