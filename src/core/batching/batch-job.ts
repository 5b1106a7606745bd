/** The job for one batch: getting it on chain, answering its requests, and releasing it. */
import { plural } from "../../base/text";
import { HOUR, MINUTE } from "../../base/time";
import { readBatch, readBooks } from "../../infrastructure/chain/reads";
import { readRules } from "../../infrastructure/chain/rules";
import { batchNumbered, batchesAfter } from "../../infrastructure/database/tables/batch-order";
import type { StoredBatch } from "../../infrastructure/database/tables/batches";
import {
  forgetRequestsIn,
  requestsIn,
  updateRequests,
} from "../../infrastructure/database/tables/requests";
import { type StateOf, stateFormat, wholeNumber } from "../../infrastructure/jobs/job-state";
import type { NewJob } from "../../infrastructure/jobs/job-table";
import { shortId } from "../../protocol/ids";
import { readTrusted } from "../../protocol/request";
import { type Handler, type Next, doneOnceFinal } from "../daemon/daemon";
import { adoptRows } from "../daemon/items";
import { ALERT_FIELDS, alertOnce } from "../daemon/notices";
import { releaseWhenReady } from "../reserve/release";
import { topUpFor } from "../reserve/reserve";
import type { Batcher } from "./batcher";
import { payWithinBudget } from "./books-job";
import { expiredBeforeBatch, refuseRequests } from "./refusal";
import { RELEASE_LANE } from "./settle";

const FIELDS = {
  ...ALERT_FIELDS,
  /** When it was mined, and the head when that was first seen. A reorganisation changes both. */
  committedAt: wholeNumber,
  seenIn: wholeNumber,
  endedIn: wholeNumber,
};
type State = StateOf<typeof FIELDS>;

export const BATCH_STATE = stateFormat(FIELDS, {
  version: 2,
  // Version 1 also counted the items that had their jobs. After an upgrade, all are gone through again.
  upgrade: (stored) =>
    Object.fromEntries(
      Object.entries(stored).filter(([name]) => name !== "pages" && name !== "mayBeRevoked"),
    ),
});

export function batchJob({ number, id }: StoredBatch): NewJob {
  return { kind: "batch", key: String(number), tag: id };
}

/**
 * Gives a job to each batch of this key that was stored since the last call, by any process.
 * `moreJobs` gives those that only one role needs.
 */
export function adoptBatches(
  agent: Batcher,
  moreJobs: (stored: StoredBatch, isRepeat: boolean) => NewJob[] = () => [],
): Promise<boolean> {
  const { db, deployment } = agent.session;
  function jobsOf(stored: StoredBatch, isRepeat: boolean): NewJob[] {
    if (stored.batch.provider !== agent.address) return [];
    // A batch's own job ends by what the chain shows, and not by any clock.
    return [...(isRepeat ? [] : [batchJob(stored)]), ...moreJobs(stored, isRepeat)];
  }
  return adoptRows(agent, "batches", async (after, limit) =>
    (await batchesAfter(db, deployment, after, limit)).map((stored) => ({
      number: stored.number,
      jobs: (isRepeat) => jobsOf(stored, isRepeat),
    })),
  );
}

export function batchHandler(agent: Batcher): Handler<State> {
  const { session, clock } = agent;
  return {
    slots: 4,
    // A new batch must not wait for the receipts of old ones' releases.
    most: 16,
    state: BATCH_STATE,
    async run(jobRun) {
      const { key, state } = jobRun;
      const stored = await batchNumbered(session.db, Number(key));
      if (!stored) return "done";
      const isOver = clock.now >= stored.batch.closesAt;
      const onChain =
        stored.state === "stored" ? await readBatch(session.contract, stored.id) : undefined;
      if (!onChain && stored.state === "stored" && (await send(agent, stored, state))) {
        return { afterMs: state.told ? 15 * session.node.pollMs : 0 };
      }
      // It is still being stored or sent by another process. Its event wakes this job.
      if (!onChain && !isOver) {
        return { at: clock.now + (stored.state === "partial" ? MINUTE : HOUR) };
      }
      if (!onChain) return end(agent, stored, state);

      const { number: head } = await session.node.block("latest");
      if (state.committedAt !== onChain.committedAt) {
        await answerRequests(agent, stored, onChain.committedAt);
        state.committedAt = onChain.committedAt;
        state.seenIn = head;
        state.told = undefined;
      }

      const next = await releaseWhenReady(session, stored, () => jobRun.enterLane(RELEASE_LANE));
      if (next === undefined) return end(agent, stored, state);
      state.endedIn = undefined;
      const isFinal = head >= (state.seenIn ?? 0) + session.node.finality;
      return { at: isFinal ? next : Math.min(next, clock.now + MINUTE / 4) };
    },
  };
}

/** Sends a batch that the agent made, also again after a reorganisation. Returns false if it has no open request left. */
async function send(agent: Batcher, stored: StoredBatch, state: Partial<State>): Promise<boolean> {
  const { contract, db, node } = agent.session;
  const { id, batch, number } = stored;
  const open = (await requestsIn(db, number)).filter((request) => request.state !== "refused");
  const now = await node.now();
  if (!open.some(({ entry }) => readTrusted(entry).terms.expiry > now)) {
    // What was promised stays so: this node may only be lagging.
    const unsent = open.filter((request) => request.state === "sending");
    await refuseRequests(
      agent,
      unsent.map(({ ticket }) => ticket),
      expiredBeforeBatch(),
    );
    return false;
  }

  const obstacle = await payWithinBudget(agent, {
    purpose: `commit ${id}`,
    entry: id,
    action: `Promise to delete ${plural(batch.count, "item")} on time`,
    async amount() {
      const books = await readBooks(contract, agent.address);
      const value = topUpFor(
        await readRules(contract),
        books,
        { payout: batch.largestPayout, exposure: batch.exposure },
        true,
      );
      return books.debt > 0n ? undefined : value;
    },
    call: (value) => contract.commitBatch.populateTransaction(batch, { value }),
  });
  if (obstacle) {
    await alertOnce(agent, state, {
      ...obstacle,
      text: `Batch ${shortId(id)} waits. ${obstacle.text}`,
    });
  } else state.told = undefined;
  return true;
}

async function answerRequests(
  agent: Batcher,
  { number, id }: StoredBatch,
  committedAt: number,
): Promise<void> {
  const { db } = agent.session;
  const promised: string[] = [];
  const expired: string[] = [];
  for (const { ticket, entry, state } of await requestsIn(db, number)) {
    if (readTrusted(entry).terms.expiry > committedAt) promised.push(ticket);
    else if (state !== "refused") expired.push(ticket);
  }
  await refuseRequests(agent, expired, expiredBeforeBatch());
  await updateRequests(db, agent.queue, promised, { state: "promised", refusal: null });
  agent.metrics.events.inc({ event: "promised" }, promised.length);
  agent.log.info({ batch: id, requests: promised.length }, "a batch is on chain");
}

async function end(agent: Batcher, { number }: StoredBatch, state: Partial<State>): Promise<Next> {
  const next = await doneOnceFinal(agent, state, agent.clock.now + HOUR / 6);
  if (next === "done") await forgetRequestsIn(agent.session.db, number);
  return next;
}
