/**
 * Decides which jobs of one kind may run now, so that none waits for something slower.
 *
 * A run that has taken a second is slow, and leaves its slot to the next job. Slow runs are limited
 * in all, and in each lane: the one site, webhook or key that they wait for. Where either limit is
 * reached, a job interrupts a slow run whose deadline is later than its own.
 */
import { type DueJob, type FullLane, NO_LANE } from "./job-table";

export interface SlotLimits {
  /** How many runs one process has at a time, not counting slow ones. */
  slots: number;
  /** How many it has in all. By default no more, and then no run is ever interrupted for room. */
  most?: number;
  /** How many can be in one lane. Default 4. */
  laneWidth?: number;
}

/** One run's place. */
export interface Slot {
  /** Aborts when the run must give way. */
  signal: AbortSignal;
  /** The lane that it is in, or in which it found no room. */
  readonly lane: string;
  /** Leaves any other lane. If this one has no room, the run is interrupted. */
  enter(lane: string, deadline: number): void;
  leaveLane(): void;
  release(): void;
}

export interface Slots {
  /** `no room` holds for every job with a later deadline too. */
  take(job: DueJob): Slot | "no room" | "not this one";
  fullLanes(): FullLane[];
  interruptAll(): void;
}

interface Run {
  key: string;
  deadline: number;
  lane: string;
  startedAt: number;
  enteredAt: number;
  controller: AbortController;
}

export const SLOW_AFTER_MS = 1_000;
/** After this any run can be interrupted, or a few long, urgent downloads could block all others. */
const LONG_AFTER_MS = 60_000;

export function createSlots({ slots, most = slots, laneWidth = 4 }: SlotLimits): Slots {
  const runs = new Set<Run>();
  /** Jobs that have had to give way since they last ran to their end. */
  const interrupted = new Set<string>();

  const isOlder = (since: number, ms: number): boolean => performance.now() - since >= ms;
  const inLane = (lane: string): Run[] => [...runs].filter((run) => run.lane === lane);

  function countQuick(): number {
    const slowUntil = performance.now() - SLOW_AFTER_MS;
    return [...runs].filter((run) => run.startedAt > slowUntil).length;
  }

  function leastUrgent(some: Run[]): Run | undefined {
    return some.toSorted((a, b) => a.deadline - b.deadline).at(-1);
  }

  function leastUrgentSlowIn(lane: string): Run | undefined {
    return leastUrgent(inLane(lane).filter((run) => isOlder(run.enteredAt, SLOW_AFTER_MS)));
  }

  function interrupt(run: Run): void {
    runs.delete(run);
    run.controller.abort();
  }

  function giveWay(run: Run): void {
    interrupted.add(run.key);
    interrupt(run);
  }

  function makeRoomIn(lane: string, deadline: number): boolean {
    if (lane === NO_LANE || inLane(lane).length < laneWidth) return true;
    const displaced = leastUrgentSlowIn(lane);
    if (!displaced || displaced.deadline <= deadline) return false;
    giveWay(displaced);
    return true;
  }

  function makeRoom({ key, deadline }: DueJob): boolean {
    if (runs.size < most) return true;
    const hasGivenWay = interrupted.has(key);
    function mustYield(run: Run): boolean {
      const isLessUrgent = run.deadline > deadline;
      const isLong = isOlder(run.startedAt, LONG_AFTER_MS);
      // A job that has given way must not take its place straight back.
      if (hasGivenWay) return isLessUrgent && isLong;
      return isLong || (isLessUrgent && isOlder(run.startedAt, SLOW_AFTER_MS));
    }
    const displaced = most > slots ? leastUrgent([...runs].filter(mustYield)) : undefined;
    if (displaced) giveWay(displaced);
    return displaced !== undefined;
  }

  function slotOf(run: Run): Slot {
    const { signal } = run.controller;
    return {
      signal,
      get lane() {
        return run.lane;
      },
      enter(lane, deadline) {
        run.deadline = deadline;
        if (signal.aborted || lane === run.lane) return;
        if (!makeRoomIn(lane, deadline)) interrupt(run);
        run.lane = lane;
        run.enteredAt = performance.now();
      },
      leaveLane() {
        if (!signal.aborted) run.lane = NO_LANE;
      },
      release() {
        runs.delete(run);
        if (!signal.aborted) interrupted.delete(run.key);
      },
    };
  }

  return {
    take(job) {
      if (runs.size >= slots && countQuick() >= slots) return "no room";
      if (!makeRoomIn(job.lane, job.deadline)) return "not this one";
      // A job that has not given way yet may still find room where this one finds none.
      if (!makeRoom(job)) return interrupted.has(job.key) ? "not this one" : "no room";
      const { key, deadline, lane } = job;
      const startedAt = performance.now();
      const controller = new AbortController();
      const run = { key, deadline, lane, startedAt, enteredAt: startedAt, controller };
      runs.add(run);
      return slotOf(run);
    },
    fullLanes() {
      const lanes = new Set([...runs].map(({ lane }) => lane));
      return [...lanes]
        .filter((lane) => lane !== NO_LANE && inLane(lane).length >= laneWidth)
        .map((lane) => ({ lane, deadline: leastUrgentSlowIn(lane)?.deadline ?? 0 }));
    },
    interruptAll() {
      for (const run of runs) interrupt(run);
    },
  };
}
