/** What every daemon is made of. A role supplies its jobs, its events and its routes. */
import { setMaxListeners } from "node:events";
import type { Log as ChainLog } from "ethers";
import type { FastifyInstance, FastifyRequest } from "fastify";
import { isNodeError } from "../../infrastructure/chain/rpc/node";
import type { Sender } from "../../infrastructure/chain/transactions/sender";
import type { Database } from "../../infrastructure/database/schema";
import { loadClock } from "../../infrastructure/database/tables/clocks";
import type { Cursor } from "../../infrastructure/database/tables/cursors";
import type { Webhook } from "../../infrastructure/http/webhook";
import { type JobQueue, createJobQueue } from "../../infrastructure/jobs/job-queue";
import type { StateFormat } from "../../infrastructure/jobs/job-state";
import { type Deadline, type NewJob, addJobs, queueOf } from "../../infrastructure/jobs/job-table";
import type { SlotLimits } from "../../infrastructure/jobs/slots";
import type { Session } from "../session/session";
import { type Clock, createClock } from "./clock";
import { type Log, SILENT, causeOf } from "./log";
import { type Metrics, createMetrics } from "./metrics";

export interface DaemonOptions {
  /** Where to serve HTTP: a port on loopback, or `host:port`. Without it, nothing listens. */
  listen?: string;
  /**
   * Takes a free port if that one is in use.
   * Not stable: it is for the command line, and may change in any release.
   */
  orAnyPort?: boolean;
  /** Requests a minute from one address. Default 120. */
  rate?: number;
  /** Takes a client's address from the last entry of `X-Forwarded-For`. */
  behindProxy?: boolean;
  log?: Log;
}

export interface RunningDaemon {
  /** Where it listens, if it does. */
  url?: string;
  /** Abandons the work in progress, which is taken up again at the next start. */
  stop(): Promise<void>;
}

export interface Daemon {
  role: string;
  /** Its transactions survive a crash, and they and its probes end when the daemon stops. */
  session: Session;
  address: string;
  queue: string;
  log: Log;
  metrics: Metrics;
  signal: AbortSignal;
  abort(): void;
  /** Where notices go. */
  webhook?: Webhook;
  clock: Clock;
  jobs: JobQueue;
  /** By reader: how far it has come since the database last took a write. */
  unsavedCursors: Map<string, Cursor>;
  /** What the runtime has found out. A role's copy of the daemon shares this object. */
  seen: {
    isWriteFailing: boolean;
    /** The chain's time at the last heartbeat, and how many of the clock's setbacks it had handled. */
    recordedTime: number;
    setbacks: number;
    /** When each cause of a failure was last logged, by the monotonic clock. */
    warnedAt: Map<string, number>;
    /** When it last had the logs of every block, by the monotonic clock. */
    followedAt?: number;
  };
  /** In a transaction, the jobs are stored with it or not at all. */
  add(jobs: NewJob[], transaction?: Database): Promise<void>;
}

/** One run of a job. It may be cut short and repeated at any point, so it goes by what it reads. */
export interface JobRun<State> {
  key: string;
  /** Changes to these two are kept for the next run, even if this one fails. */
  state: Partial<State>;
  deadline?: Deadline;
  /** Aborts when the daemon stops, or when this run must give way to a more urgent one. */
  signal: AbortSignal;
  /**
   * Call it before waiting for something that many jobs share, such as one site. If the lane is
   * full, it aborts the signal and throws, and the job runs again once there is room.
   */
  enterLane(lane: string): void;
  leaveLane(): void;
}

/** A time by the chain's clock, a pause by the machine's, or never again. */
export type Next = { at: number; orWhenNodeIsBack?: boolean } | { afterMs: number } | "done";

export interface Handler<State = object> extends SlotLimits {
  state: StateFormat<State>;
  /** Its jobs fall due while no node answers too, by the latest that the time may be. */
  worksWithoutNode?: boolean;
  /** None of its jobs runs while this says no. */
  isReady?: () => boolean;
  run(jobRun: JobRun<State>): Promise<Next>;
}

/** The changes to make for the blocks or the rows that were read. */
export interface Consequences {
  add?: NewJob[];
  wake?: string[];
  /** Runs in the transaction that moves the cursor. With this, the cursor never moves in memory alone. */
  store?: (transaction: Database) => Promise<void>;
}

export interface Events {
  /** Names the cursor. */
  reader: string;
  address: string[];
  topic: string[];
  /** Logs older than this many seconds are of no use. Without it, none is ever skipped. */
  lookback?: number;
  /** A log can come more than once, and an `old` one after later ones. */
  onLogs(logs: ChainLog[], age: "new" | "old"): Consequences;
}

/** `refund` keeps a request from counting against its client's rate. */
export type Routes = (
  app: FastifyInstance,
  rate: { refund: (request: FastifyRequest) => Promise<void> },
) => void;

export interface RoleDefinition {
  /** By kind. */
  jobs: Record<string, Handler>;
  /** It is called until it succeeds, since it may need the node. */
  events: () => Promise<Events>;
  /** Every process calls it again and again, to finish a start that had no node. */
  prepare?: () => Promise<void>;
  /** Looks for new work in the database. Returns whether there is more. */
  adopt?: () => Promise<boolean>;
  routes?: Routes;
  /** Shows the role's own metrics, and names the parts of it that fail. */
  inspect?: () => Promise<string[]>;
  /** Names a caller that it knows, who then has a high limit of its own in place of its address's. */
  callerOf?: (authorization: string | undefined) => string | undefined;
}

const QUIET_MS = 60_000;

export interface DaemonSetup extends Pick<DaemonOptions, "log">, Pick<Daemon, "webhook"> {
  /** Starts although no node answers. */
  mayLackNode?: boolean;
}

export async function createDaemon(
  outer: Session,
  role: string,
  { log = SILENT, webhook, mayLackNode }: DaemonSetup,
): Promise<Daemon> {
  const { db, node, deployment } = outer;
  const controller = new AbortController();
  const { signal } = controller;
  setMaxListeners(0, signal);
  const sender = withLogging(await outer.durableSender(), { log, signal });
  const queue = queueOf(role, deployment, sender.address);
  const clock = createClock(node, await loadClock(db, queue));
  await clock.read().catch((error: unknown) => {
    if (!mayLackNode || !isNodeError(error)) throw error;
  });
  const jobs = createJobQueue(db, queue, (error) => {
    if (!signal.aborted) {
      log.warn({ cause: causeOf(error, outer.advice) }, "will keep its jobs in memory");
    }
  });
  const session: Session = {
    ...outer,
    node: { ...node, now: () => clock.read() },
    fetching: { ...outer.fetching, signal },
    sender: () => Promise.resolve(sender),
    // Notes are written for a person at a terminal, and hold URLs.
    notify: () => {},
  };
  return {
    role,
    session,
    address: sender.address,
    queue,
    log,
    metrics: await createMetrics(role),
    signal,
    abort: () => controller.abort(),
    webhook,
    clock,
    jobs,
    unsavedCursors: new Map(),
    seen: { isWriteFailing: false, recordedTime: 0, setbacks: 0, warnedAt: new Map() },
    add: (added, transaction) =>
      transaction ? addJobs(transaction, queue, added) : jobs.add(added),
  };
}

/** A sender that logs what it spends, and stops waiting when the daemon stops. */
function withLogging(sender: Sender, { log, signal }: Pick<Daemon, "log" | "signal">): Sender {
  return {
    ...sender,
    async send(call, options) {
      const receipt = await sender.send(call, { ...options, signal });
      const spent = { value: String((await call).value ?? 0n), fee: String(receipt.fee) };
      log.info({ transaction: receipt.hash, ...spent }, "a transaction is mined");
      return receipt;
    },
  };
}

/** The same daemon, whose probes and calls to other servers end when this run has to give way. */
export function withJobSignal<Role extends Daemon>(
  daemon: Role,
  { signal }: Pick<JobRun<object>, "signal">,
): Role {
  const { session } = daemon;
  return { ...daemon, signal, session: { ...session, fetching: { ...session.fetching, signal } } };
}

/** Logs a failure that will be tried again. One outage fails many loops, and gets a line a minute. */
export function logFailure({ session, log, signal, seen }: Daemon, error: unknown): void {
  const { warnedAt } = seen;
  for (const [cause, time] of warnedAt) {
    if (performance.now() - time > QUIET_MS) warnedAt.delete(cause);
  }
  const cause = causeOf(error, session.advice);
  if (signal.aborted || warnedAt.has(cause)) return;
  warnedAt.set(cause, performance.now());
  log.warn({ cause }, "will try again");
}

/**
 * Ends a job whose reason has ended on chain, once no reorganisation or lagging node can explain
 * that. Until then the job looks again at `retryAt`, and must clear `endedIn` if it was wrong.
 */
export async function doneOnceFinal(
  { session: { node } }: Daemon,
  state: { endedIn?: number },
  retryAt: number,
): Promise<Next> {
  const { number } = await node.block("latest");
  state.endedIn ??= number;
  return number >= state.endedIn + node.finality ? "done" : { at: retryAt };
}
