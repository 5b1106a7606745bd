/**
 * Jobs for the workers that share PostgreSQL. A worker holds a job's lock while it runs it. That
 * keeps all others away, and shows the leader that the worker is alive, however long it takes.
 */
import { setTimeout as sleep } from "node:timers/promises";
import { type Deliveries, type Delivery, openDeliveries } from "../deliveries";
import { dueJob } from "../jobs";
import type { Database } from "../tables";
import type { DispatchOptions, Dispatcher } from "./dispatch";
import { type Lock, tryLock } from "./locks";

const POLL_MS = 200;
const PAUSE_AFTER_ERROR_MS = 1000;
const TIDY_MS = 1000;
const SWEEP_MS = 2000;
/** One is not enough: after a restart of the server, living workers need time to lock again. */
const SWEEPS_UNTIL_ABANDONED = 3;

export async function createSharedDispatcher(options: DispatchOptions): Promise<Dispatcher> {
  const { db, queue, slots, run, onError } = options;
  const stopping = new AbortController();
  const isStopped = (): boolean => stopping.signal.aborted;
  const deliveries = await openDeliveries({ db, queue, isStopped, onError });
  const sweep = createSweep(db, deliveries);
  const workers = new Map(Object.keys(slots).map((kind) => [kind, new Set<Promise<unknown>>()]));
  const runs = new Set<Promise<void>>();

  function addWorker(kind: string): void {
    const active = workers.get(kind);
    if (isStopped() || !active || active.size >= (slots[kind] ?? 0)) return;
    const worker = deliveries
      .drain(kind, (delivery) => {
        // Where there was one there may be more, so the slots fill without waiting for a poll.
        addWorker(kind);
        return receive(kind, delivery).catch(onError);
      })
      .catch(onError)
      .finally(() => active.delete(worker));
    active.add(worker);
  }

  async function receive(kind: string, { key, now }: Delivery): Promise<void> {
    await whileLocked(db, deliveries.nameOf(kind, key), async () => {
      const job = await dueJob(db, queue, { kind, key, now });
      if (!job || isStopped()) return;
      const running = run(job);
      runs.add(running);
      await running.finally(() => runs.delete(running));
    });
  }

  async function addWorkers(): Promise<void> {
    for (const kind of await deliveries.waitingKinds()) addWorker(kind);
  }

  async function poll(): Promise<void> {
    while (!isStopped()) {
      let pause = POLL_MS;
      await addWorkers().catch((error: unknown) => {
        pause = PAUSE_AFTER_ERROR_MS;
        if (!isStopped()) onError(error);
      });
      await sleep(pause, undefined, { signal: stopping.signal }).catch(() => {});
    }
  }
  void poll();

  return {
    async dispatch(now) {
      if (isStopped()) return;
      await sweep();
      for (const kind of workers.keys()) await deliveries.add(kind, now);
      await addWorkers();
    },
    async stop() {
      stopping.abort();
      await Promise.allSettled(runs);
      // The workers only have to tidy up now. If the server is silent, a later sweep does that.
      const tidied = Promise.all([...workers.values()].flatMap((active) => [...active]));
      await Promise.race([tidied, sleep(TIDY_MS, undefined, { ref: false })]);
    },
  };
}

/** Does nothing if the lock is taken. Takes it again if it is lost during the work. */
async function whileLocked(db: Database, name: string, work: () => Promise<void>): Promise<void> {
  let lock: Lock | undefined = await tryLock(db, name);
  if (!lock) return;
  let relocking: Promise<void> | undefined;
  async function relock(): Promise<void> {
    lock = await tryLock(db, name).catch(() => undefined);
    relocking = undefined;
  }
  const timer = setInterval(() => {
    if (!lock?.isHeld()) relocking ??= relock();
  }, POLL_MS);
  try {
    await work();
  } finally {
    clearInterval(timer);
    await relocking;
    await (lock as Lock | undefined)?.release();
  }
}

/** Removes the deliveries whose workers have died, so that their jobs are delivered again. */
function createSweep(db: Database, deliveries: Deliveries): () => Promise<void> {
  let timesUnlocked = new Map<number, number>();
  let sweptAt = -Infinity;

  return async () => {
    if (performance.now() - sweptAt < SWEEP_MS) return;
    sweptAt = performance.now();
    // The count starts again after a sweep that fails, since workers could not lock either.
    const before = timesUnlocked;
    timesUnlocked = new Map();
    const after = new Map<number, number>();
    for (const { id, name } of await deliveries.taken()) {
      if (name !== null && (await isLocked(db, name))) continue;
      const times = (before.get(id) ?? 0) + 1;
      if (times < SWEEPS_UNTIL_ABANDONED) after.set(id, times);
      else await deliveries.remove(id);
    }
    timesUnlocked = after;
  };
}

async function isLocked(db: Database, name: string): Promise<boolean> {
  const lock = await tryLock(db, name);
  await lock?.release();
  return lock === undefined;
}
