/** Gives each item of a batch its job. It starts without the node, since deleting must too. */
import { z } from "zod";
import { backoff } from "../../../base/retry";
import { MINUTE } from "../../../base/time";
import type { Handler } from "../../../core/daemon/daemon";
import { readConditions } from "../../../infrastructure/chain/conditions";
import { readBatch } from "../../../infrastructure/chain/reads";
import { PAGE_ITEMS, unpackPage } from "../../../infrastructure/database/tables/batch-draft";
import { batchNumbered } from "../../../infrastructure/database/tables/batch-order";
import { type StoredBatch, loadPage } from "../../../infrastructure/database/tables/batches";
import { requestsIn } from "../../../infrastructure/database/tables/requests";
import { type StateOf, stateFormat, wholeNumber } from "../../../infrastructure/jobs/job-state";
import type { NewJob } from "../../../infrastructure/jobs/job-table";
import { readTrusted } from "../../../protocol/request";
import { hasCondition } from "../../../protocol/terms";
import { noteRevocations } from "../takedowns";
import type { Agent } from "./agent";
import { LONGEST_FILING_PERIOD, firstJobs } from "./item-state";

const FIELDS = {
  /** How many pages of items have their jobs, and whether any of those can be revoked. */
  pages: wholeNumber,
  mayBeRevoked: z.boolean(),
  /** How often it has looked for the batch on chain in vain. */
  tries: wholeNumber,
  /** Whether they have had jobs before. */
  isRepeat: z.boolean(),
};
type State = StateOf<typeof FIELDS>;
export const PLAN_STATE = stateFormat(FIELDS);

const PAGES_IN_A_RUN = 20;
const LONGEST_PAUSE = 10 * MINUTE;

export function planJob({ number, id }: StoredBatch, isRepeat: boolean): NewJob {
  const state = isRepeat ? PLAN_STATE.write({ isRepeat }) : undefined;
  return { kind: "plan", key: String(number), tag: id, state };
}

export function planHandler(agent: Agent): Handler<State> {
  const { session, clock } = agent;
  return {
    slots: 4,
    state: PLAN_STATE,
    worksWithoutNode: true,
    async run({ key, state }) {
      const stored = await batchNumbered(session.db, Number(key));
      if (!stored) return "done";
      const isOver = clock.now >= stored.batch.closesAt;
      const isPastClaims = clock.now >= stored.batch.closesAt + LONGEST_FILING_PERIOD;
      if (isPastClaims && state.isRepeat) return "done";
      const chainState =
        stored.state === "partial" ? "not on chain" : await chainStateOf(agent, stored);
      if (chainState === "not on chain") {
        // It is still being stored or sent. Its event wakes this job.
        state.tries = (state.tries ?? 0) + 1;
        return isOver ? "done" : { at: clock.latest + backoff(state.tries, 1, LONGEST_PAUSE) };
      }
      const isConfirmed = chainState === "on chain";
      if (await planPages(agent, stored, { state, isConfirmed })) return { afterMs: 0 };

      if (!state.mayBeRevoked) return "done";
      if (clock.node !== "live") return { at: stored.batch.closesAt, orWhenNodeIsBack: true };
      // An item that was revoked before it had a job is saved by itself, and so gets a look at once.
      await noteRevocations(session, [stored]);
      return "done";
    },
  };
}

async function chainStateOf(
  { session, clock }: Agent,
  { id, number }: StoredBatch,
): Promise<"on chain" | "not on chain" | "unknown"> {
  if (clock.node === "live") {
    try {
      return (await readBatch(session.contract, id)) ? "on chain" : "not on chain";
    } catch {
      // A node can tell the time and fail every call, and the items' jobs cope with that.
    }
  }
  const requests = await requestsIn(session.db, number);
  return requests.some(({ state }) => state === "promised") ? "on chain" : "unknown";
}

/** Returns whether more pages are left. */
async function planPages(
  agent: Agent,
  stored: StoredBatch,
  { state, isConfirmed }: { state: Partial<State>; isConfirmed: boolean },
): Promise<boolean> {
  const { session, clock } = agent;
  const { pages: first = 0, isRepeat = false } = state;
  const onDemand = await onDemandAddress(agent);
  const total = Math.ceil(stored.batch.count / PAGE_ITEMS);
  const last = Math.min(first + PAGES_IN_A_RUN, total);
  const jobs: NewJob[] = [];
  for (let page = first; page < last; page++) {
    for (const line of await unpackPage(await loadPage(session.db, stored.number, "items", page))) {
      const item = readTrusted(line);
      const isOnDemand = item.terms.condition === onDemand;
      state.mayBeRevoked ||= isOnDemand;
      // Any condition but a revocation may have been met unseen, and an unknown batch needs a look.
      const askNow = (hasCondition(item.terms) && !isOnDemand) || !(isConfirmed || isRepeat);
      jobs.push(...firstJobs(item, { now: clock.now, askNow, isConfirmed, isRepeat }));
    }
  }
  await agent.add(jobs);
  state.pages = last;
  return last < total;
}

/** Without it, every item with a condition is asked about by itself. */
async function onDemandAddress({ session, clock }: Agent): Promise<string | undefined> {
  if (clock.node === "silent") return undefined;
  const conditions = await readConditions(session.contract).catch(() => undefined);
  return conditions?.["on-demand"];
}
