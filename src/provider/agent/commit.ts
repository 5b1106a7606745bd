/** Puts the requests that have passed their checks into a batch. The batch's own job sends it. */
import { readBooks, readCommittee } from "../../chain/reads";
import type { Handler, Turn } from "../../daemon/daemon";
import { type Told, alertOnce } from "../../daemon/notices";
import { batchId } from "../../protocol/batch";
import { allFees } from "../../protocol/committee";
import { type ItemRecord, readTrusted } from "../../protocol/request";
import { hasCondition, scheduleOf } from "../../protocol/terms";
import { plural } from "../../protocol/text";
import { buildTree } from "../../protocol/tree";
import { createBatchDraft } from "../../store/batch-draft";
import { saveBatch } from "../../store/batches";
import { saveItem } from "../../store/items";
import type { NewJob } from "../../store/jobs";
import { type StoredRequest, requestsThatAre, updateRequests } from "../../store/requests";
import { addItems, nothingGathered } from "../batch-gather";
import type { Accepted } from "../batch-intake";
import { topUpFor } from "../reserve";
import { createTwinFinder, twinKey } from "../twins";
import type { Agent } from "./agent";
import { batchJob } from "./batch";
import { budgetLeft } from "./books";

import { alreadyCovered, expiredFirst, refuse } from "./refusal";

interface Candidate {
  request: StoredRequest;
  record: ItemRecord;
}

interface State extends Told {
  /** When this round began, in milliseconds. It takes the requests that had come by then. */
  began: number;
}

export const COMMIT_JOB: NewJob = { kind: "commit", key: "next" };

/** A batch is stored in one transaction, for which the API waits. */
const MOST_ITEMS = 5_000;
const URLS_AT_ONCE = 200;

export function makeBatches(agent: Agent): Handler {
  const { session, queue, policy } = agent;
  const intervalMs = policy.batchInterval * 1000;
  return {
    slots: 1,
    async run({ state }: Turn<State>) {
      // One batch at a time, so that each is measured against books that hold all the others.
      if ((await requestsThatAre(session.db, queue, "sending", 1)).length > 0) {
        return { afterMs: Math.min(2 * session.node.pollMs, intervalMs) };
      }
      const began = (state.began ??= Date.now());
      const checked = await requestsThatAre(session.db, queue, "checked", MOST_ITEMS);
      const requests = checked.filter((request) => request.received_at <= began);

      let waiting = 0;
      for (const group of byLifetime(agent, await withoutExpiring(agent, requests))) {
        const candidates = await withoutTwins(agent, group);
        const chosen = await affordable(agent, candidates);
        if (chosen.length > 0) {
          await store(agent, chosen);
          // The round goes on, and its last turn finds what it could not afford.
          return { afterMs: 0 };
        }
        waiting += candidates.length;
      }

      if (waiting === 0) state.told = undefined;
      else {
        const text = `The reserve and the budget do not cover ${plural(waiting, "request")}, which must wait; deposit more, or raise --budget.`;
        await alertOnce(agent, state, { type: "reserve-short", text });
      }
      state.began = undefined;
      return { afterMs: Math.max(0, Math.min(began + intervalMs - Date.now(), intervalMs)) };
    },
  };
}

/**
 * A batch is released as a whole, so one long-lived item would tie up the reserve behind all the
 * others. In each group, no item is open for more than twice as long as another.
 */
function byLifetime({ clock }: Agent, candidates: Candidate[]): Candidate[][] {
  const lifeOf = ({ record }: Candidate): number => scheduleOf(record.terms).closesAt - clock.now;
  const groups: Candidate[][] = [];
  let shortest = -Infinity;
  for (const candidate of candidates.toSorted((a, b) => lifeOf(a) - lifeOf(b))) {
    if (lifeOf(candidate) > 2 * shortest) {
      shortest = lifeOf(candidate);
      groups.push([]);
    }
    groups.at(-1)?.push(candidate);
  }
  // Of two requests for one URL, and when money is short, the earlier one is served.
  return groups.map((group) => group.sort((a, b) => a.request.received_at - b.request.received_at));
}

async function withoutExpiring(agent: Agent, requests: StoredRequest[]): Promise<Candidate[]> {
  const { clock, policy } = agent;
  const soonest = clock.now + (policy.minExpiry - 2 * policy.batchInterval) / 2;
  const all = requests.map((request) => ({ request, record: readTrusted(request.entry) }));
  const late = all.filter(({ record }) => record.terms.expiry <= soonest);
  await refuse(
    agent,
    late.map(({ request }) => request.ticket),
    expiredFirst(),
  );
  return all.filter(({ record }) => record.terms.expiry > soonest);
}

/** Requests are checked side by side, so only here can two for one URL be told apart for sure. */
async function withoutTwins(agent: Agent, candidates: Candidate[]): Promise<Candidate[]> {
  const findTwins = createTwinFinder(agent.session, agent.address, agent.clock.now);
  const kept = new Map<string, Candidate>();
  for (let start = 0; start < candidates.length; start += URLS_AT_ONCE) {
    const some = candidates.slice(start, start + URLS_AT_ONCE);
    const twins = await findTwins(some.map(({ record }) => record.opening.url));
    for (const candidate of some) {
      const key = twinKey(candidate.record.opening.url, candidate.record.terms.owner);
      const twin = twins.get(key) ?? kept.get(key)?.record;
      if (twin) await refuse(agent, [candidate.request.ticket], alreadyCovered(twin.id));
      else kept.set(key, candidate);
    }
  }
  return [...kept.values()];
}

async function affordable(
  agent: Agent,
  candidates: Candidate[],
): Promise<(Accepted & Candidate)[]> {
  const { contract } = agent.session;
  const books = await readBooks(contract, agent.address);
  if (books.debt > 0n) return [];
  const budget = await budgetLeft(agent);
  const fees = new Map<string, bigint>();
  const chosen: (Accepted & Candidate)[] = [];
  let total = { payout: 0n, exposure: 0n };

  for (const candidate of candidates) {
    const { request, record } = candidate;
    const { id, terms, opening } = record;
    const fee =
      fees.get(terms.committee) ?? allFees(await readCommittee(contract, terms.committee));
    fees.set(terms.committee, fee);
    const payout = terms.penalty + fee;
    const more = {
      payout: payout > total.payout ? payout : total.payout,
      exposure: total.exposure + payout * BigInt(terms.maxPayouts),
    };
    if (topUpFor(books, more, true) > budget) continue;
    total = more;
    const item = { id, terms, url: opening.url, request: request.entry };
    chosen.push({ ...candidate, item, payout, watched: hasCondition(terms) ? record : undefined });
  }
  return chosen;
}

/** The batch, its job and its requests' new state are stored together or not at all. */
async function store(agent: Agent, chosen: (Accepted & Candidate)[]): Promise<void> {
  const { db, node, deployment } = agent.session;
  const [gathered, draft] = [nothingGathered(), createBatchDraft()];
  addItems(gathered, chosen);
  await draft.add(chosen.map(({ item }) => item));
  const { nodes, root } = buildTree(Buffer.concat(gathered.leaves), agent.keccak);
  const batch = { provider: agent.address, root: root.digest, ...gathered.totals };
  const { number: scannedTo } = await node.block("latest");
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
    const keys = chosen.map(({ request }) => request.ticket);
    await updateRequests(transaction, agent.queue, keys, {
      state: "sending",
      batch: stored.number,
    });
    await agent.add([batchJob(stored)], transaction);
  });
}
