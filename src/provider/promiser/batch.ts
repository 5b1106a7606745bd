/** The agent's job for one batch: getting it on chain, giving its items their jobs, and releasing it. */
import { readConditions } from "../../chain/conditions";
import { readBatch, readBooks } from "../../chain/reads";
import { type Handler, type Next, type Turn, doneOnceFinal } from "../../daemon/daemon";
import { adoptRows, itemJob } from "../../daemon/items";
import { type Told, alertOnce } from "../../daemon/notices";
import { shortId } from "../../protocol/ids";
import { readTrusted } from "../../protocol/request";
import { hasCondition } from "../../protocol/terms";
import { plural } from "../../protocol/text";
import { HOUR, MINUTE } from "../../protocol/times";
import { PAGE_ITEMS, unpackPage } from "../../store/batch-draft";
import { batchNumbered, batchesAfter } from "../../store/batch-order";
import { type StoredBatch, loadPage } from "../../store/batches";
import type { NewJob } from "../../store/jobs";
import { forgetRequestsIn, requestsIn, updateRequests } from "../../store/requests";
import { releaseWhenReady } from "../release";
import { topUpFor } from "../reserve";
import { noteRevocations } from "../takedowns";
import { payWithinBudget } from "./books";
import type { Promiser } from "./promiser";
import { expiredFirst, refuse } from "./refusal";

interface State extends Told {
  /** When it was mined, and the head when that was first seen. A reorganisation changes both. */
  committedAt: number;
  seenIn: number;
  /** How many pages of items have their jobs, and whether any of those can be revoked. */
  pages: number;
  mayBeRevoked: boolean;
  endedIn: number;
}

const PAGES_IN_A_TURN = 20;

export function batchJob({ number, id }: StoredBatch): NewJob {
  return { kind: "batch", key: String(number), tag: id };
}

/** Gives a job to each batch of this key that was stored since the last call, by any process. */
export function adoptBatches(agent: Promiser): Promise<boolean> {
  const { db, deployment } = agent.session;
  return adoptRows(agent, "batches", async (after, limit) =>
    (await batchesAfter(db, deployment, after, limit)).map((stored) => ({
      number: stored.number,
      job: stored.batch.provider === agent.address ? batchJob(stored) : undefined,
    })),
  );
}

export function tendBatches(agent: Promiser, { itemJobs }: { itemJobs: boolean }): Handler {
  const { session, clock } = agent;
  return {
    slots: 4,
    async run({ key, state }: Turn<State>) {
      const stored = await batchNumbered(session.db, Number(key));
      if (!stored) return "done";
      const isOver = clock.now >= stored.batch.closesAt;
      const onChain =
        stored.state === "stored" ? await readBatch(session.contract, stored.id) : undefined;
      if (!onChain && stored.state === "stored" && (await send(agent, stored, state))) {
        return { afterMs: state.told ? 15 * session.node.pollMs : 0 };
      }
      // It is still being stored or sent by `provider batch`. Its event wakes this job.
      if (!onChain && !isOver) {
        return { at: clock.now + (stored.state === "partial" ? MINUTE : HOUR) };
      }
      if (!onChain) return end(agent, stored, state);

      const { number: head } = await session.node.block("latest");
      if (state.committedAt !== onChain.committedAt) {
        await answerRequests(agent, stored, onChain.committedAt);
        Object.assign(state, { committedAt: onChain.committedAt, seenIn: head, told: undefined });
      }
      if (itemJobs && (await scheduleItems(agent, stored, state))) return { afterMs: 0 };

      const next = await releaseWhenReady(session, stored);
      if (next === undefined) return end(agent, stored, state);
      state.endedIn = undefined;
      const isFinal = head >= (state.seenIn ?? 0) + session.node.finality;
      return { at: isFinal ? next : Math.min(next, clock.now + MINUTE / 4) };
    },
  };
}

/** Sends a batch that the agent made, also again after a reorganisation. Returns whether it is one. */
async function send(agent: Promiser, stored: StoredBatch, state: Partial<State>): Promise<boolean> {
  const { contract, db, node } = agent.session;
  const { id, batch, number } = stored;
  const open = (await requestsIn(db, number)).filter((request) => request.state !== "refused");
  const now = await node.now();
  if (!open.some(({ entry }) => readTrusted(entry).terms.expiry > now)) {
    // What was promised stays so: this node may only be lagging.
    const unsent = open.filter((request) => request.state === "sending");
    await refuse(
      agent,
      unsent.map(({ ticket }) => ticket),
      expiredFirst(),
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
  agent: Promiser,
  { number, id }: StoredBatch,
  committedAt: number,
): Promise<void> {
  const { db } = agent.session;
  const [promised, expired]: [string[], string[]] = [[], []];
  for (const { ticket, entry, state } of await requestsIn(db, number)) {
    if (readTrusted(entry).terms.expiry > committedAt) promised.push(ticket);
    else if (state !== "refused") expired.push(ticket);
  }
  await refuse(agent, expired, expiredFirst());
  await updateRequests(db, agent.queue, promised, { state: "promised", refusal: null });
  agent.metrics.events.inc({ event: "promised" }, promised.length);
  agent.log.info({ batch: id, requests: promised.length }, "a batch is on chain");
}

/** Returns whether there is more to do. */
async function scheduleItems(
  agent: Promiser,
  stored: StoredBatch,
  state: Partial<State>,
): Promise<boolean> {
  const { session } = agent;
  const onDemand = (await readConditions(session.contract))["on-demand"];
  const first = state.pages ?? 0;
  const total = Math.ceil(stored.batch.count / PAGE_ITEMS);
  const last = Math.min(first + PAGES_IN_A_TURN, total);
  const jobs: NewJob[] = [];
  for (let page = first; page < last; page++) {
    for (const line of await unpackPage(await loadPage(session.db, stored.number, "items", page))) {
      const { id, terms } = readTrusted(line);
      const isOnDemand = terms.condition === onDemand;
      state.mayBeRevoked ||= isOnDemand;
      jobs.push(itemJob(id, terms, hasCondition(terms) && !isOnDemand ? 0 : terms.expiry));
    }
  }
  if (jobs.length > 0) await session.db.transaction().execute((on) => agent.add(jobs, on));
  state.pages = last;
  if (last < total) return true;

  // An item that was revoked before it had a job is saved by itself, and so gets a look at once.
  if (state.mayBeRevoked) await noteRevocations(session, [stored]);
  state.mayBeRevoked = false;
  return false;
}

async function end(agent: Promiser, { number }: StoredBatch, state: Partial<State>): Promise<Next> {
  const next = await doneOnceFinal(agent, state, agent.clock.now + HOUR / 6);
  if (next === "done") await forgetRequestsIn(agent.session.db, number);
  return next;
}
