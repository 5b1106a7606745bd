/** How a job whose time has come reaches a worker. */
import { type Job, dueJobs } from "../jobs";
import type { Database } from "../tables";

export interface DispatchOptions {
  db: Database;
  queue: string;
  /** For each kind of job, how many one process runs at a time. */
  slots: Record<string, number>;
  /** Runs the job and ends it with `finishJob`. It never rejects. */
  run: (job: Job) => Promise<void>;
  onError: (error: unknown) => void;
}

export interface Dispatcher {
  /** Hands out the jobs that are due by `now` on chain. Only one process at a time may call it. */
  dispatch(now: number): Promise<void>;
  /** Starts no more jobs, and waits for those that this process is running. */
  stop(): Promise<void>;
}

/** Runs the jobs in this process. Nothing marks one as taken, so after a crash it is simply due. */
export function createLocalDispatcher(options: DispatchOptions): Dispatcher {
  const { db, queue, slots, run, onError } = options;
  const running = new Set<Promise<unknown>>();
  let [latest, isStopped] = [0, false];

  function createFiller(kind: string, most: number): () => Promise<void> {
    const busy = new Set<string>();
    let ended: string[] = [];
    let last = Promise.resolve();

    async function fill(): Promise<void> {
      // A key is freed only between two reads, or a read could still show its job as it was.
      for (const key of ended) busy.delete(key);
      ended = [];
      if (isStopped || busy.size >= most) return;
      for (const job of await dueJobs(db, queue, { kind, now: latest, limit: most + busy.size })) {
        if (busy.size < most && !busy.has(job.key)) start(job);
      }
    }

    function start(job: Job): void {
      if (isStopped) return;
      busy.add(job.key);
      const work = run(job)
        // The driver blocks, so timers and sockets need a turn between two jobs.
        .then(() => new Promise(setImmediate))
        .then(() => ended.push(job.key))
        .then(fillInTurn)
        .catch(onError)
        .finally(() => running.delete(work));
      running.add(work);
    }

    function fillInTurn(): Promise<void> {
      return (last = last.then(fill, fill));
    }
    return fillInTurn;
  }

  const fillers = Object.entries(slots).map(([kind, most]) => createFiller(kind, most));

  return {
    async dispatch(now) {
      latest = now;
      for (const fill of fillers) await fill();
    },
    async stop() {
      isStopped = true;
      while (running.size > 0) await Promise.all(running);
    },
  };
}
