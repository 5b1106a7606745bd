/** What every daemon is made of. A role supplies its jobs, its events and its routes. */
import { setMaxListeners } from "node:events";
import type { Log as ChainLog } from "ethers";
import type { FastifyInstance } from "fastify";
import type { Sender } from "../chain/sender";
import { wallClock } from "../protocol/times";
import type { Session } from "../session/session";
import { type NewJob, addJobs, queueOf } from "../store/jobs";
import type { Database } from "../store/tables";
import { type Log, SILENT } from "./log";
import { type Metrics, createMetrics } from "./metrics";
import type { Webhook } from "./webhook";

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
  /** The chain's time, when that was read by this machine's clock, and the time of a recent head. */
  clock: { now: number; readAt: number; minedAt: number };
  /** When it last had the logs of every block, by this machine's clock. */
  followedAt?: number;
  add(jobs: NewJob[], transaction?: Database): Promise<void>;
}

/** One run of a job. It may be cut short and repeated at any point, so it goes by what it reads. */
export interface Turn<State> {
  key: string;
  /** Changes to it are kept for the next run, even if this one fails. */
  state: Partial<State>;
}

/** A time by the chain's clock, a pause by the machine's, or never again. */
export type Next = { at: number } | { afterMs: number } | "done";

export interface Handler {
  /** How many such jobs one process runs at a time. */
  slots: number;
  run(turn: Turn<object>): Promise<Next>;
}

export interface Events {
  /** Names the cursor. */
  reader: string;
  address: string[];
  topic: string[];
  /** Logs older than this many seconds are of no use. Without it, none is ever skipped. */
  lookback?: number;
  /** Runs in the transaction that moves the cursor. A log can come more than once, and an `old` one after later ones. */
  onLogs(logs: ChainLog[], transaction: Database, age: "new" | "old"): Promise<void>;
}

export interface Duties {
  /** By kind. */
  jobs: Record<string, Handler>;
  events: Events;
  /** Looks for new work in the database. Returns whether there is more. */
  adopt?: () => Promise<boolean>;
  routes?: (app: FastifyInstance) => void;
  /** Shows the role's own metrics, and names the parts of it that fail. */
  inspect?: () => Promise<string[]>;
  /** Names a caller that it knows, who then has a high limit of its own in place of its address's. */
  callerOf?: (authorization: string | undefined) => string | undefined;
}

export async function createDaemon(
  outer: Session,
  role: string,
  { log = SILENT, webhook }: Pick<DaemonOptions, "log"> & Pick<Daemon, "webhook">,
): Promise<Daemon> {
  const controller = new AbortController();
  const { signal } = controller;
  setMaxListeners(0, signal);
  const durable = await outer.durableSender();
  const sender: Sender = {
    ...durable,
    async send(call, options) {
      const receipt = await durable.send(call, { ...options, signal });
      const spent = { value: String((await call).value ?? 0n), fee: String(receipt.fee) };
      log.info({ transaction: receipt.hash, ...spent }, "a transaction is mined");
      return receipt;
    },
  };
  const session: Session = {
    ...outer,
    fetching: { ...outer.fetching, signal },
    sender: () => Promise.resolve(sender),
    // Notes are written for a person at a terminal, and hold URLs.
    notify: () => {},
  };
  const queue = queueOf(role, session.deployment, sender.address);
  return {
    ...{ role, session, queue, log, signal, webhook },
    address: sender.address,
    metrics: await createMetrics(role),
    clock: { now: await session.node.now(), readAt: Date.now(), minedAt: wallClock() },
    abort: () => controller.abort(),
    add: (jobs, transaction = session.db) => addJobs(transaction, queue, jobs),
  };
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
