/**
 * Starts one kind's due jobs, earliest deadline first. Nothing marks a job as taken, so after a
 * crash it is simply due. On PostgreSQL, a worker holds the job's lock while it runs it.
 */
import { setImmediate } from "node:timers/promises";
import { isShared } from "../../infrastructure/database/database";
import { whileLocked } from "../../infrastructure/database/engine/locks";
import type { Database } from "../../infrastructure/database/schema";
import type { JobQueue } from "../../infrastructure/jobs/job-queue";
import type { DueJob, Job } from "../../infrastructure/jobs/job-table";
import {
  SLOW_AFTER_MS,
  type Slot,
  type SlotLimits,
  createSlots,
} from "../../infrastructure/jobs/slots";

export interface SchedulerOptions {
  db: Database;
  queue: string;
  jobs: JobQueue;
  kind: string;
  limits: SlotLimits;
  /** The time by which jobs are due, or undefined while this process must start none. */
  now: () => number | undefined;
  /** Runs the job, and finishes it in the queue. */
  run: (job: Job, slot: Slot) => Promise<unknown>;
  /** The keys of jobs that are not to run again. */
  excluded?: ReadonlySet<string>;
  /** `key` names the job that could not be started, if the error is about one. */
  onError: (error: unknown, key?: string) => void;
}

export interface Scheduler {
  /** Looks for jobs that have become due. A backlog is worked off without further calls. */
  poll(): Promise<void>;
  isIdle(): boolean;
  /** Starts no more jobs, interrupts those that run, and waits for them. */
  stop(): Promise<void>;
}

const PAGE = 128;
/** Sorting a huge backlog takes a while, and polls get this share of the time at most. */
const POLLING_SHARE = 1 / 10;

export function createScheduler(options: SchedulerOptions): Scheduler {
  const { db, queue, jobs, kind, limits, now, run, excluded = [], onError } = options;
  const slots = createSlots(limits);
  const running = new Map<string, Promise<void>>();
  /** Jobs that another worker has, or that could not be read. The next poll tries them again. */
  const skipped = new Set<string>();
  let page: DueJob[] = [];
  let reading: Promise<void> | undefined;
  let mustReadAgain = false;
  let nextPollAt = 0;
  let slowTimer: NodeJS.Timeout | undefined;
  let isStopped = false;

  /** Starts what it can from the page. Returns how many, and whether there is room for more. */
  function startSome(): { started: number; hasRoom: boolean } {
    let started = 0;
    for (const job of [...page]) {
      const slot = isStopped ? "no room" : slots.take(job);
      if (slot === "no room") return { started, hasRoom: false };
      if (slot === "not this one") continue;
      page.splice(page.indexOf(job), 1);
      running.set(job.key, runAndRefill(job.key, slot));
      started++;
    }
    return { started, hasRoom: true };
  }

  async function readAndStart(): Promise<void> {
    do {
      mustReadAgain = false;
      const time = now();
      page = [];
      if (time === undefined || isStopped) return;
      const except = new Set([...running.keys(), ...skipped, ...excluded]);
      const began = performance.now();
      page = await jobs.due({ kind, now: time, limit: PAGE, fullLanes: slots.fullLanes(), except });
      nextPollAt = began + (performance.now() - began) / POLLING_SHARE;
      const mayHaveMore = page.length === PAGE;
      const { started, hasRoom } = startSome();
      // The page may have been all of one lane, which is full now.
      if (mayHaveMore && hasRoom && started > 0) mustReadAgain = true;
    } while (mustReadAgain);
  }

  /** One read at a time. A call during a read has it repeated. */
  function refresh(): Promise<void> {
    mustReadAgain = true;
    reading ??= readAndStart().finally(() => {
      reading = undefined;
    });
    return reading;
  }

  function refill(): void {
    const { started, hasRoom } = startSome();
    if (started === 0 && hasRoom) refresh().catch(onError);
  }

  /** A run that becomes slow makes room, although nothing has ended. */
  function refillWhenSlow(): void {
    slowTimer ??= setTimeout(() => {
      slowTimer = undefined;
      if (page.length === 0 || running.size === 0) return;
      refill();
      refillWhenSlow();
    }, SLOW_AFTER_MS / 4).unref();
  }

  /** The page may be old, so the job is read again. */
  async function runIfDue(key: string, slot: Slot): Promise<void> {
    const time = now();
    const job = time === undefined ? undefined : await jobs.load({ kind, key }, time);
    if (job && !isStopped) await run(job, slot);
  }

  async function runAndRefill(key: string, slot: Slot): Promise<void> {
    refillWhenSlow();
    try {
      const work = (): Promise<void> => runIfDue(key, slot);
      if (!isShared(db) || jobs.isOnlyHere({ kind, key })) await work();
      else if (!(await whileLocked(db, `job ${queue} ${kind} ${key}`, work))) skipped.add(key);
    } catch (error) {
      skipped.add(key);
      onError(error, key);
    }
    // SQLite's driver blocks, so timers and sockets must get to run between two jobs.
    await setImmediate();
    slot.release();
    running.delete(key);
    refill();
  }

  return {
    async poll() {
      if (page.length > 0 && performance.now() < nextPollAt) return;
      skipped.clear();
      await refresh();
    },
    isIdle: () => running.size === 0 && reading === undefined,
    async stop() {
      isStopped = true;
      clearTimeout(slowTimer);
      slots.interruptAll();
      await Promise.all(running.values());
    },
  };
}
