/** Puts the requests that have passed their checks into a batch. The batch's own job sends it. */
import { z } from "zod";
import { groupsWithin } from "../../base/lists";
import { plural } from "../../base/text";
import { createBatchDraft } from "../../infrastructure/database/tables/batch-draft";
import { saveBatch } from "../../infrastructure/database/tables/batches";
import { saveItem } from "../../infrastructure/database/tables/items";
import {
  type StoredRequest,
  correctArrivals,
  requestsThatAre,
  updateRequests,
} from "../../infrastructure/database/tables/requests";
import { type StateOf, stateFormat, wholeNumber } from "../../infrastructure/jobs/job-state";
import type { NewJob } from "../../infrastructure/jobs/job-table";
import { batchId } from "../../protocol/batch";
import { deletedUrls } from "../../protocol/places";
import { readTrusted } from "../../protocol/request";
import { scheduleOf } from "../../protocol/terms";
import { buildTree } from "../../protocol/tree";
import type { Handler } from "../daemon/daemon";
import { ALERT_FIELDS, alertOnce, sendNotice } from "../daemon/notices";
import { type Candidate, type Chosen, affordable } from "./affordable";
import { batchJob } from "./batch-job";
import type { Batcher } from "./batcher";
import { type Duplicates, addDuplicate, createDuplicateFinder, duplicateAmong } from "./duplicates";
import { gasOfBatch, readPace, spendGas } from "./gas-budget";
import { byLifetime } from "./lifetimes";
import type { Limits } from "./limits";
import { alreadyCovered, expiredBeforeBatch, lapsedBeforeBatch, refuseRequests } from "./refusal";
import { addItems, emptyGathered } from "./totals";

const FIELDS = {
  ...ALERT_FIELDS,
  /** When this round began, in milliseconds. It takes the requests that had come by then. */
  began: wholeNumber,
  /** How many batches this round has made. */
  made: wholeNumber,
  /** Whether the operator has been told that gas is short. */
  isSlowed: z.boolean(),
};
type State = StateOf<typeof FIELDS>;
export const COMMIT_STATE = stateFormat(FIELDS);

export const COMMIT_JOB: NewJob = { kind: "commit", key: "next" };

/** A batch is stored in one transaction, for which the API waits. */
export const MOST_IN_A_BATCH = 5_000;
/** More follow only while they are full. */
const BATCHES_IN_A_ROUND = 3;
const URLS_AT_ONCE = 200;

const keysOf = (some: Candidate[]): string[] => some.map(({ request }) => request.ticket);

export function commitHandler(agent: Batcher): Handler<State> {
  const { session, queue, limits, clock } = agent;
  const intervalMs = limits.batchInterval * 1000;
  const lifeOf = ({ record }: Candidate): number => scheduleOf(record.terms).closesAt - clock.now;
  return {
    slots: 1,
    state: COMMIT_STATE,
    async run({ state }) {
      // One batch at a time, so that each is measured against books that hold all the others.
      if ((await requestsThatAre(session.db, queue, "sending", 1)).length > 0) {
        return { afterMs: Math.min(2 * session.node.pollMs, intervalMs) };
      }
      const began = await beginRound(agent, state);
      const made = state.made ?? 0;
      const requests = await requestsThatAre(session.db, queue, "checked", MOST_IN_A_BATCH, began);
      const candidates = await withoutLate(agent, requests);
      const least = requests.length === MOST_IN_A_BATCH ? 1 : 0;
      const wanted = candidates.length > 0 ? Math.max(BATCHES_IN_A_ROUND - made, least) : 0;
      const most = wanted > 0 ? await withinGasBudget(agent, state, wanted) : 0;
      const [group] = most > 0 ? byLifetime(candidates, lifeOf, most) : [];
      if (group) {
        if (await makeBatch(agent, group)) state.made = made + 1;
        return { afterMs: 0 };
      }

      await recheckWaiting(agent, state);
      state.began = undefined;
      state.made = undefined;
      return { afterMs: Math.max(0, Math.min(began + intervalMs - Date.now(), intervalMs)) };
    },
  };
}

/** The seconds that a request must still have when it is put into a batch. */
export function miningMargin({ minExpiry, batchInterval }: Limits): number {
  return (minExpiry - 2 * batchInterval) / 2;
}

/** Returns when the round began. A time in the future comes from a clock that has been put right since. */
async function beginRound({ session, queue }: Batcher, state: Partial<State>): Promise<number> {
  const now = Date.now();
  if (state.began !== undefined && state.began <= now) return state.began;
  await correctArrivals(session.db, queue, now);
  state.began = now;
  return now;
}

/** How many of the batches that are wanted it may make now. */
async function withinGasBudget(
  agent: Batcher,
  state: Partial<State>,
  wanted: number,
): Promise<number> {
  const pace = await readPace(agent);
  if (pace === "wait" && !state.isSlowed) {
    const text = "Half of the gas budget is spent, so requests wait longer for their batches.";
    await sendNotice(agent, {
      type: "gas-short",
      isAlert: true,
      text,
      hint: { reason: "gas-budget-low" },
    });
  }
  if (pace !== "slow") state.isSlowed = pace === "wait";
  return { free: wanted, slow: 1, wait: 0 }[pace];
}

/** Each request is batched, refused or made to wait. Returns whether there is a batch. */
async function makeBatch(agent: Batcher, group: Candidate[]): Promise<boolean> {
  // Of two requests for one URL, and when money is short, the earlier one is served.
  group.sort((a, b) => a.request.received_at - b.request.received_at);
  const covered = await affordable(agent, group);
  const served = new Set(keysOf(covered));
  const others = keysOf(group).filter((key) => !served.has(key));
  await updateRequests(agent.session.db, agent.queue, others, { state: "waiting" });
  const chosen = await withoutDuplicates(agent, covered);
  if (chosen.length > 0) await store(agent, chosen);
  return chosen.length > 0;
}

/** A request that has waited for money is checked again: it may have been cancelled meanwhile. */
async function recheckWaiting(agent: Batcher, state: Partial<State>): Promise<void> {
  const { session, queue } = agent;
  const stored = await requestsThatAre(session.db, queue, "waiting", MOST_IN_A_BATCH);
  const waiting = await withoutLate(agent, stored);
  const keys = keysOf(await affordable(agent, waiting));
  if (keys.length > 0) {
    await session.db.transaction().execute(async (transaction) => {
      await updateRequests(transaction, queue, keys, { state: "checking" });
      const jobs = keys.map((key) => ({ kind: "request", key }));
      await agent.add(jobs, transaction);
    });
  }

  if (waiting.length === keys.length) state.told = undefined;
  else {
    const text = `The reserve and the budget do not cover ${plural(waiting.length - keys.length, "request")}, which must wait; deposit more.`;
    await alertOnce(agent, state, {
      type: "reserve-short",
      text,
      hint: { reason: "budget-too-low" },
    });
  }
}

/** Refuses those that would expire, or whose signatures would lapse, before a batch is mined. */
async function withoutLate(agent: Batcher, requests: StoredRequest[]): Promise<Candidate[]> {
  const { clock, limits } = agent;
  const soonest = clock.now + miningMargin(limits);
  const expired: Candidate[] = [];
  const lapsed: Candidate[] = [];
  const timely: Candidate[] = [];
  for (const request of requests) {
    const record = readTrusted(request.entry);
    const hasLapsed = (request.deadline ?? Infinity) <= soonest;
    if (record.terms.expiry <= soonest) expired.push({ request, record });
    else if (hasLapsed) lapsed.push({ request, record });
    else timely.push({ request, record });
  }
  await refuseRequests(agent, keysOf(expired), expiredBeforeBatch());
  await refuseRequests(agent, keysOf(lapsed), lapsedBeforeBatch());
  return timely;
}

/** Requests are checked side by side, so only here can two for one URL be told apart for sure. */
async function withoutDuplicates(agent: Batcher, candidates: Chosen[]): Promise<Chosen[]> {
  const findDuplicates = createDuplicateFinder(agent.session, agent.address, agent.clock.now);
  const kept: Chosen[] = [];
  const inBatch: Duplicates = new Map();
  const urlsOf = ({ record }: Chosen): string[] => deletedUrls(record.opening);
  for (const some of groupsWithin(candidates, URLS_AT_ONCE, (it) => urlsOf(it).length)) {
    const duplicates = await findDuplicates(some.flatMap(urlsOf));
    for (const candidate of some) {
      const { id, terms, opening } = candidate.record;
      const duplicate =
        duplicateAmong(duplicates, terms.owner, opening) ??
        duplicateAmong(inBatch, terms.owner, opening);
      if (duplicate) {
        await refuseRequests(agent, keysOf([candidate]), alreadyCovered(duplicate.id));
        continue;
      }
      kept.push(candidate);
      addDuplicate(inBatch, terms.owner, urlsOf(candidate), { id });
    }
  }
  return kept;
}

/** The batch, its job, its gas and its requests' new state are stored together or not at all. */
async function store(agent: Batcher, chosen: Chosen[]): Promise<void> {
  const { db, node, deployment } = agent.session;
  const gathered = emptyGathered();
  const draft = createBatchDraft();
  addItems(gathered, chosen);
  await draft.add(chosen.map(({ item }) => item));
  const { nodes, root } = buildTree(Buffer.concat(gathered.leaves), agent.keccak);
  const batch = { provider: agent.address, root: root.digest, ...gathered.totals };
  const { number: scannedTo } = await node.block("latest");
  const gas = await gasOfBatch(agent);
  const whole = {
    ...deployment,
    ...(await draft.finish()),
    id: batchId(deployment, batch),
    batch,
    nodes,
    scannedTo,
  };

  await db.transaction().execute(async (transaction) => {
    const stored = await saveBatch(transaction, whole, () => {});
    for (const record of gathered.watched) {
      await saveItem(transaction, record, { batch: stored.number });
    }
    await updateRequests(transaction, agent.queue, keysOf(chosen), {
      state: "sending",
      batch: stored.number,
    });
    await spendGas(agent, transaction, { purpose: stored.id, amount: gas });
    await agent.add([batchJob(stored)], transaction);
  });
}
