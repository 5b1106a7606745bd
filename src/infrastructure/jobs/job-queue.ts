/**
 * One daemon's jobs, which keep running while the database cannot be written. A change that
 * cannot be stored is kept in memory, overrides the job's row, and is stored by a later `save`.
 */
import { groupsOf } from "../../base/lists";
import { compareText } from "../../base/text";
import { grouped } from "../database/engine/grouped";
import type { Database } from "../database/schema";
import * as table from "./job-table";
import type { DueFilter, DueJob, Job, JobName, NewJob, NextRun } from "./job-table";

export interface JobQueue {
  add(jobs: NewJob[]): Promise<void>;
  /** By key or by tag. */
  wake(names: string[]): Promise<void>;
  wakeLane(lane: string): Promise<void>;
  /** Ends a run, and never rejects. Without `next` the job is done. */
  finish(job: Job, next?: NextRun): Promise<void>;
  /** Earliest deadline first. The jobs with a key in `except` are left out. */
  due(filter: DueFilter & { except?: ReadonlySet<string> }): Promise<DueJob[]>;
  /** The job as it is now, if it is still due. */
  load(name: JobName, now: number): Promise<Job | undefined>;
  /** A job whose work should have been done by now. */
  atRisk(now: number): Promise<JobName | undefined>;
  /** Whether no other process can know of the job. */
  isOnlyHere(name: JobName): boolean;
  /** Whether a write has failed since the last `save`. */
  isFailing(): boolean;
  /** Stores all that is in memory, or rejects. */
  save(): Promise<void>;
}

interface Unsaved {
  job: Job;
  isDone: boolean;
  /** The version of its row, if it has one. */
  storedVersion?: number;
}

const ROWS_AT_ONCE = 500;

export function createJobQueue(
  db: Database,
  queue: string,
  onError: (error: unknown) => void,
): JobQueue {
  const unsaved = new Map<string, Unsaved>();
  let isFailing = false;
  let saving: Promise<void> | undefined;

  /** Returns whether it was stored. A locked database takes long to fail, so it is not tried again. */
  async function tryToStore(write: () => Promise<void>): Promise<boolean> {
    if (isFailing) return false;
    try {
      await write();
      return true;
    } catch (error) {
      noteFailure(error);
      return false;
    }
  }

  function noteFailure(error: unknown): void {
    if (!isFailing) onError(error);
    isFailing = true;
  }

  /** `stored` is the job's row, which counts only if memory has nothing newer. */
  function change(stored: Job, edit: (job: Job) => Job, isDone = false): void {
    const name = table.nameOf(stored);
    const before = unsaved.get(name) ?? { job: stored, storedVersion: stored.version };
    const job = { ...edit(before.job), version: before.job.version + 1 };
    unsaved.set(name, { job, isDone, storedVersion: before.storedVersion });
  }

  function inMemory(): Job[] {
    return [...unsaved.values()].filter(({ isDone }) => !isDone).map(({ job }) => job);
  }

  function notInMemory<Named extends JobName>(jobs: Named[]): Named[] {
    return jobs.filter((job) => !unsaved.has(table.nameOf(job)));
  }

  async function addInMemory(job: NewJob): Promise<void> {
    const name = table.nameOf(job);
    const added = table.rowOf(queue, job);
    // An alert must leave even if the database cannot be read either.
    const stored = await table.findJob(db, queue, job).catch(() => undefined);
    const known = unsaved.get(name);
    const current = known?.job ?? stored;
    if (!current) unsaved.set(name, { job: added, isDone: false });
    else change(current, (it) => (known?.isDone ? added : table.broughtForward(it, added)));
  }

  async function wakeWhere(
    isWoken: (job: Job) => boolean,
    changes: Partial<NextRun>,
    stored: { wake: () => Promise<void>; find: () => Promise<Job[]> },
  ): Promise<void> {
    const rows = (await tryToStore(stored.wake)) ? [] : await stored.find();
    for (const job of [...inMemory().filter(isWoken), ...notInMemory(rows)]) {
      change(job, (it) => ({ ...it, ...changes }));
    }
  }

  async function storeNew(jobs: NewJob[]): Promise<void> {
    if (jobs.length > 0) await db.transaction().execute((on) => table.addJobs(on, queue, jobs));
  }

  const storeEnding = grouped((endings: { job: Job; next?: NextRun }[]) =>
    db.transaction().execute(async (transaction) => {
      for (const { job, next } of inKeyOrder(endings)) {
        await table.finishJob(transaction, queue, job, next);
      }
    }),
  );

  async function finish(job: Job, next?: NextRun): Promise<void> {
    const name = table.nameOf(job);
    // While anything is unsaved, this run may have added it, and must not be stored without it.
    if (unsaved.size === 0 && (await tryToStore(() => storeEnding({ job, next })))) return;
    const wasWoken = (unsaved.get(name)?.job.version ?? job.version) !== job.version;
    const isDone = !next && !wasWoken;
    change(job, (it) => ({ ...it, ...next, ...(wasWoken && table.WOKEN) }), isDone);
  }

  async function due(filter: DueFilter & { except?: ReadonlySet<string> }): Promise<DueJob[]> {
    const { kind, now, limit, fullLanes = [], except = new Set() } = filter;
    const hasRoom = (job: Job): boolean =>
      fullLanes.every(({ lane, deadline }) => job.lane !== lane || job.deadline < deadline);
    const own = inMemory().filter((it) => it.kind === kind && table.isDue(it, now) && hasRoom(it));
    const wider = { ...filter, limit: limit + except.size + unsaved.size };
    const rows = await table.dueJobs(db, queue, wider).catch((error: unknown) => {
      if (own.length === 0) throw error;
      return [];
    });
    return [...rows.filter(({ key }) => !unsaved.has(table.nameOf({ kind, key }))), ...own]
      .filter(({ key }) => !except.has(key))
      .sort((a, b) => a.deadline - b.deadline)
      .slice(0, limit);
  }

  const findStored = grouped((keys: string[]) => table.findJobs(db, queue, keys));

  async function load(name: JobName, now: number): Promise<Job | undefined> {
    const known = unsaved.get(table.nameOf(name));
    if (known?.isDone) return undefined;
    const job = known?.job ?? (await findStored(name.key)).get(table.nameOf(name));
    return job && table.isDue(job, now) ? job : undefined;
  }

  async function atRisk(now: number): Promise<JobName | undefined> {
    const own = inMemory().find((job) => (job.risk_at ?? Infinity) <= now);
    const limit = 1 + unsaved.size;
    return own ?? notInMemory(await table.jobsAtRisk(db, queue, { now, limit }))[0];
  }

  async function saveSome(entries: Unsaved[]): Promise<void> {
    await db.transaction().execute(async (transaction) => {
      for (const { job, isDone, storedVersion } of entries) {
        if (!isDone) await table.replaceJob(transaction, job, storedVersion);
        else await table.finishJob(transaction, queue, { ...job, version: storedVersion ?? -1 });
      }
    });
    for (const entry of entries) {
      const name = table.nameOf(entry.job);
      const latest = unsaved.get(name);
      if (latest === entry) unsaved.delete(name);
      else if (latest) latest.storedVersion = entry.isDone ? undefined : entry.job.version;
    }
  }

  async function saveAll(): Promise<void> {
    // A job can change again while it is being stored.
    while (unsaved.size > 0) {
      for (const names of groupsOf([...unsaved.keys()].sort(compareText), ROWS_AT_ONCE)) {
        await saveSome(names.flatMap((name) => unsaved.get(name) ?? []));
        isFailing = false;
      }
    }
    isFailing = false;
  }

  return {
    async add(jobs) {
      const isStored = await tryToStore(() => storeNew(jobs));
      for (const job of jobs) {
        if (!isStored || unsaved.has(table.nameOf(job))) await addInMemory(job);
      }
    },
    wake(names) {
      const named = new Set<string | null>(names);
      return wakeWhere(({ key, tag }) => named.has(key) || named.has(tag), table.WOKEN, {
        wake: () => table.wakeJobs(db, queue, names),
        find: () => table.jobsNamed(db, queue, names),
      });
    },
    wakeLane(lane) {
      const changes = { due_at: 0, retry_at: 0, lane: table.NO_LANE };
      return wakeWhere((job) => job.lane === lane, changes, {
        wake: () => table.wakeLane(db, queue, lane),
        find: () => table.jobsInLane(db, queue, lane),
      });
    },
    finish,
    due,
    load,
    atRisk,
    isOnlyHere(name) {
      const known = unsaved.get(table.nameOf(name));
      return known !== undefined && known.storedVersion === undefined;
    },
    isFailing: () => isFailing,
    save() {
      saving ??= saveAll().finally(() => {
        saving = undefined;
      });
      return saving;
    },
  };
}

function inKeyOrder<Entry extends { job: Job }>(entries: Entry[]): Entry[] {
  return entries.toSorted((a, b) => compareText(table.nameOf(a.job), table.nameOf(b.job)));
}
