/**
 * Named locks among all who have opened one database, in this process or another. They are not
 * re-entrant, and they are freed when their process dies or their database is closed.
 */
import { setTimeout as sleep } from "node:timers/promises";
import { unlessAborted } from "../../../base/abort";
import { backoff } from "../../../base/retry";
import type { Database } from "../schema";
import { type Lock, type Locks, backendOf } from "./backend";

export type { Lock };

const LONGEST_PAUSE_MS = 25;
const RELOCK_MS = 200;

/** For each name, when the last caller of `withLock` in this process will be done. */
const waitLists = new WeakMap<Locks, Map<string, Promise<unknown>>>();

/** Takes the lock if it is free. */
export function tryLock(db: Database, name: string): Promise<Lock | undefined> {
  return backendOf(db).locks.take(name);
}

/**
 * Does the work if the lock is free, and returns whether it was. A lock that is lost with the
 * connection is taken again, so that a restart of the server does not give the work to another.
 */
export async function whileLocked(
  db: Database,
  name: string,
  work: () => Promise<void>,
): Promise<boolean> {
  let lock = await tryLock(db, name);
  if (!lock) return false;
  let relocking: Promise<void> | undefined;
  async function relock(): Promise<void> {
    lock = await tryLock(db, name).catch(() => undefined);
    relocking = undefined;
  }
  const timer = setInterval(() => {
    if (!lock?.isHeld()) relocking ??= relock();
  }, RELOCK_MS);
  try {
    await work();
    return true;
  } finally {
    clearInterval(timer);
    await relocking;
    await (lock as Lock | undefined)?.release();
  }
}

/** Queues for the lock, and holds it during the work. The signal ends only the wait. */
export async function withLock<R>(
  db: Database,
  name: string,
  work: () => Promise<R>,
  signal?: AbortSignal,
): Promise<R> {
  const { locks } = backendOf(db);
  const waitList = waitLists.get(locks) ?? new Map<string, Promise<unknown>>();
  waitLists.set(locks, waitList);

  const before = waitList.get(name) ?? Promise.resolve();
  const result = unlessAborted(before, signal).then(async () => {
    const lock = await takeFairly(locks, name, signal);
    try {
      return await work();
    } finally {
      await lock.release();
    }
  });
  // A caller that gives up must not let the next one overtake those before it.
  const done: Promise<unknown> = Promise.allSettled([before, result]).then(() => {
    if (waitList.get(name) === done) waitList.delete(name);
  });
  waitList.set(name, done);
  return result;
}

/**
 * Whoever is next holds a second lock while it waits. Without that, a busy process would take the
 * lock again the moment that it had released it, and the others would never find it free.
 */
async function takeFairly(locks: Locks, name: string, signal?: AbortSignal): Promise<Lock> {
  const next = await waitFor(locks, `next for ${name}`, signal);
  try {
    return await waitFor(locks, name, signal);
  } finally {
    await next.release();
  }
}

async function waitFor(locks: Locks, name: string, signal?: AbortSignal): Promise<Lock> {
  for (let failures = 0; ; failures++) {
    const pause = backoff(failures, 1, LONGEST_PAUSE_MS);
    signal?.throwIfAborted();
    const lock = await locks.take(name);
    if (lock) return lock;
    await sleep(pause);
  }
}
