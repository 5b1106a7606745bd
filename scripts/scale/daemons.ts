/** What `provider serve` and `watch` cost while they hold many items and none is due. */
import { setTimeout as sleep } from "node:timers/promises";
import { wallClock } from "../../src/base/time";
import type { Database } from "../../src/infrastructure/database/schema";
import { dueJobs, queueOf } from "../../src/infrastructure/jobs/job-table";
import type { Running } from "./command";
import { cpuPercentOf, memoryOf } from "./proc";
import { type Scheduling, measureScheduling } from "./scheduling";
import { type Stage, onStage } from "./stage";
import { type Stock, stockHomes } from "./stock";
import { medianMs, secondsSince, waitFor } from "./timing";

export type Role = "provider" | "watcher";

export interface DaemonRun extends Scheduling {
  role: Role;
  size: number;
  /** From spawn until every item has its job. */
  takeOnSeconds: number;
  /** The most since spawn. */
  peakMb: number;
  idleCpuPercent: number;
  residentMb: number;
  statusMs: number;
  /** From the owner's `revoke` until the site has deleted. Only a provider deletes. */
  revocationMs?: number;
}

/** Lets the compiler and the collector finish what taking the items on left them. */
const SETTLE_MS = 5_000;
/** Longer than the slowest loop of a daemon on a local chain. */
const IDLE_MS = 12_000;

export function measureDaemons(size: number): Promise<DaemonRun[]> {
  return onStage(async (stage) => {
    const stock = await stockHomes(stage, size);
    // The watcher goes first, since the provider's turn ends with revocations.
    return [await measure(stage, stock, "watcher"), await measure(stage, stock, "provider")];
  });
}

async function measure(stage: Stage, stock: Stock, role: Role): Promise<DaemonRun> {
  const { devnet, site } = stage;
  const [account, args] =
    role === "provider"
      ? [devnet.provider, ["provider", "serve", "--delete-webhook", site.hookUrl]]
      : [devnet.owner, ["watch"]];
  const db = await stage.databaseOf(account);
  const queue = queueOf(role, devnet, account.address);

  const began = performance.now();
  const daemon = await stage.start(account, args);
  await waitFor(daemon, "every item's job", () => hasTakenOn(db, queue, stock));
  const takeOnSeconds = secondsSince(began);
  const jobs = await countJobs(db, queue);
  if (jobs !== stock.size) throw new Error(`The ${role} has ${jobs} jobs for ${stock.size} items.`);

  await sleep(SETTLE_MS);
  const idleCpuPercent = await cpuPercentOf(daemon.pid, IDLE_MS);
  const memory = memoryOf(daemon.pid);
  const statusMs = await medianMs(stock.samples, async ({ id }) => {
    const { result } = await stage.run(account, ["status", id]);
    if (result.state !== "active") throw new Error(`Item ${id} is not active.`);
  });
  const revocationMs =
    role === "provider" ? await timeRevocations(stage, stock, daemon) : undefined;
  daemon.requireAlive();
  await daemon.stop();
  return {
    role,
    size: stock.size,
    takeOnSeconds,
    idleCpuPercent,
    ...memory,
    statusMs,
    revocationMs,
    ...(await measureScheduling(db, queue)),
  };
}

/** Counting all jobs each time would take a core from the daemon. */
async function hasTakenOn(db: Database, queue: string, { lastIds }: Stock): Promise<boolean> {
  if ((await countJobs(db, queue, lastIds)) < lastIds.length) return false;
  return (await dueJobs(db, queue, { kind: "item", now: wallClock(), limit: 1 })).length === 0;
}

async function countJobs(db: Database, queue: string, keys?: string[]): Promise<number> {
  const all = db.selectFrom("jobs").where("queue", "=", queue);
  const { count } = await (keys ? all.where("key", "in", keys) : all.where("kind", "=", "item"))
    .select(({ fn }) => fn.countAll<number>().as("count"))
    .executeTakeFirstOrThrow();
  return count;
}

function timeRevocations({ owner, site }: Stage, stock: Stock, agent: Running): Promise<number> {
  return medianMs(stock.samples, async ({ id, url }) => {
    if (!site.files.has(url)) throw new Error(`Item ${id} was deleted before it was revoked.`);
    await owner.revoke(id);
    await waitFor(agent, "a deletion", () => !site.files.has(url), 5);
  });
}
