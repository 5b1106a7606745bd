/** Turns a new request away, before it is acknowledged, if it could not be promised in time. */
import { MINUTE } from "../../../base/time";
import { MOST_IN_A_BATCH, miningMargin } from "../../../core/batching/commit-job";
import { countPending, countQueued } from "../../../infrastructure/database/tables/requests";
import { HttpRefusal } from "../../../infrastructure/http/server/http-refusal";
import { FETCHES_AT_ONCE } from "../batch/intake";
import type { Agent } from "./agent";
import { createBacklog } from "./backlog";

/** `latest` is when the request's item expires or its signature lapses, by the chain's clock. */
export type Admit = (latest: number, isUpload: boolean) => Promise<void>;

/** Bounds those that wait for money or for their content, which no rate says anything about. */
const MOST_PENDING = 100_000;
const POLLS_FOR_A_BATCH = 15;
const RECOUNT_MS = 250;
const LONGEST_RECOUNT_MS = 2_000;
/** A long backlog is counted less often, so that counting takes about this share of the time. */
const COUNTING_SHARE = 0.05;

export function createAdmission({ session, queue, limits, clock }: Agent): Admit {
  const afterChecks = limits.batchInterval + miningMargin(limits);
  const backlog = createBacklog({
    slots: FETCHES_AT_ONCE,
    batchSize: MOST_IN_A_BATCH,
    batchSeconds: (POLLS_FOR_A_BATCH * session.node.pollMs) / 1000,
    leastSpare: limits.minExpiry - afterChecks,
  });
  let pending = 0;
  let recountAt = 0;
  let counting: Promise<void> | undefined;

  async function recount(): Promise<void> {
    const began = performance.now();
    pending = await countPending(session.db, queue);
    const queued = await countQueued(session.db, queue);
    const ended = performance.now();
    backlog.observe(queued, ended / 1000);
    recountAt =
      ended + Math.min(Math.max(RECOUNT_MS, (ended - began) / COUNTING_SHARE), LONGEST_RECOUNT_MS);
  }

  return async (latest, isUpload) => {
    if (performance.now() >= recountAt) {
      counting ??= recount().finally(() => {
        counting = undefined;
      });
      await counting;
    }
    const spare = latest - clock.now - afterChecks;
    const retryAfter = pending >= MOST_PENDING ? MINUTE : backlog.admit(spare, isUpload);
    if (retryAfter === undefined) return;
    throw new HttpRefusal(503, "Too many requests are waiting; try again later.", {
      reason: "too-many-waiting-requests",
      retryAfter,
    });
  };
}
