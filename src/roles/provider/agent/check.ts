/**
 * The checks that take time: the chain, earlier promises and the live content. Requests share their
 * reads and writes, but none waits for another's content.
 */
import {
  type ErrorCode,
  ErrorInContext,
  ForgetbondError,
  hasCode,
  inContext,
  refused,
} from "../../../base/errors";
import { toJson } from "../../../base/json";
import { backoff } from "../../../base/retry";
import { compareText } from "../../../base/text";
import { HOUR } from "../../../base/time";
import { alreadyCovered, refuseRequests } from "../../../core/batching/refusal";
import { readCommitteeOnce } from "../../../core/committee/committee-cache";
import type { Handler } from "../../../core/daemon/daemon";
import { readConditions } from "../../../infrastructure/chain/conditions";
import { grouped } from "../../../infrastructure/database/engine/grouped";
import {
  type StoredRequest,
  createRequestFinder,
  updateRequests,
} from "../../../infrastructure/database/tables/requests";
import { stateFormat, wholeNumber } from "../../../infrastructure/jobs/job-state";
import type { BulkItem } from "../../../protocol/bulk-hashing";
import { deletedUrls } from "../../../protocol/places";
import { readTrusted } from "../../../protocol/request";
import { type IntakeTools, type Outcome, createIntake, createIntakeTools } from "../batch/intake";
import type { Agent } from "./agent";
import { createTakedownCheck } from "./takedown-check";

/** Few of them fetch at a time. The others make up the groups. */
const REQUESTS_AT_ONCE = 192;
const GROUP_GAP_MS = 40;
const MOST_POLLS_BETWEEN_TRIES = 256;
const PLACE = "The request";
/** Any other failure is the agent's own, and is tried again. */
const FINAL: ErrorCode[] = [
  "REFUSED",
  "BAD_FILE",
  "INVALID_INPUT",
  "QUOTE_NEEDED",
  "CONTENT_UNAVAILABLE",
];
/** An owner is waiting at a terminal. An upload may take a while to appear, and nobody waits for it. */
const TRIES_FOR_AN_OWNER = 3;
const UPLOAD_WAIT_MS = HOUR * 1000;

export const REQUEST_STATE = stateFormat({ tries: wholeNumber });

interface Passed {
  key: string;
  item: BulkItem;
}

export function requestHandler(agent: Agent): Handler<{ tries: number }> {
  const { db, node } = agent.session;
  const findStored = createRequestFinder(db, agent.queue, GROUP_GAP_MS);
  const vet = createVetter(agent);
  const markChecked = grouped((passed: Passed[]) => savePassed(agent, passed), GROUP_GAP_MS);
  return {
    slots: REQUESTS_AT_ONCE,
    state: REQUEST_STATE,
    async run({ key, state }) {
      const request = await findStored(key);
      if (request?.state !== "checking") return "done";
      try {
        await markChecked({ key, item: await vet(request) });
      } catch (error) {
        if (!(error instanceof ForgetbondError) || !FINAL.includes(error.code)) throw error;
        const tries = (state.tries ?? 0) + 1;
        state.tries = tries;
        const mayWait =
          request.signer === null
            ? Date.now() < request.received_at + UPLOAD_WAIT_MS
            : tries < TRIES_FOR_AN_OWNER;
        if (hasCode(error, "CONTENT_UNAVAILABLE") && mayWait) {
          // This takes it out of the backlog, since no new request has to wait for it.
          const refusal = toJson({ code: error.code });
          if (request.refusal === null) await updateRequests(db, agent.queue, [key], { refusal });
          return { afterMs: backoff(tries, node.pollMs, MOST_POLLS_BETWEEN_TRIES * node.pollMs) };
        }
        await refuseRequests(agent, [key], error);
      }
      return "done";
    },
  };
}

function createVetter(agent: Agent): (request: StoredRequest) => Promise<BulkItem> {
  const { contract, deployment, node } = agent.session;
  const tools = createIntakeTools(deployment, agent.keccak);
  const readClock = grouped(() => node.now(), GROUP_GAP_MS);
  const session = { ...agent.session, node: { ...node, now: () => readClock(undefined) } };
  const checkInGroup = grouped((requests: StoredRequest[]) =>
    beginChecks({ ...agent, session }, tools, requests),
  );
  const requireNoTakedown = createTakedownCheck(agent, GROUP_GAP_MS);

  /** An upload that has waited for money. Nobody knows its id yet, so nobody can have cancelled it. */
  async function vetAgain({ entry }: StoredRequest): Promise<BulkItem> {
    const { id, terms, opening } = readTrusted(entry);
    await requireNoTakedown(deletedUrls(opening));
    return { id, terms, url: opening.url, request: entry };
  }

  async function vet(request: StoredRequest): Promise<BulkItem> {
    const outcomes = await checkInGroup(request);
    const outcome =
      (await outcomes.get(request)) ?? refused("request-not-checked", "It was not checked.");
    if (outcome instanceof ForgetbondError) throw withoutPlace(outcome);
    if ("duplicate" in outcome) throw alreadyCovered(outcome.duplicate.id);

    const { terms, opening } = readTrusted(outcome.item.request);
    const { members } = await readCommitteeOnce(contract, terms.committee);
    if (members.includes(terms.owner)) {
      throw refused(
        "owner-on-committee",
        "The owner sits on the committee, and would judge its own case.",
        { committee: terms.committee },
      );
    }
    await requireNoTakedown(deletedUrls(opening));
    // Its places were within reach for the item that it replaces.
    if (opening.replaces !== undefined) return outcome.item;
    const { weekly } = await readConditions(contract);
    await agent.site.requireReach(opening, terms.condition === weekly);
    return outcome.item;
  }

  return (request) => (request.signer === null && request.item ? vetAgain(request) : vet(request));
}

/** A requester has sent one entry only, so the error need not say which. */
function withoutPlace(error: ForgetbondError): ForgetbondError {
  return error instanceof ErrorInContext ? inContext(error.inner, { code: error.code }) : error;
}

async function beginChecks(
  agent: Agent,
  tools: IntakeTools,
  requests: StoredRequest[],
): Promise<Map<StoredRequest, Promise<Outcome> | undefined>> {
  // The agent's own limits on the terms were applied when each request came.
  const options = { anyTerms: true, anyText: agent.anyText, committee: agent.committees[0] };
  const intake = await createIntake(agent.session, tools, options);
  const entries = requests.map(({ entry }) => ({
    document: JSON.parse(entry) as unknown,
    place: PLACE,
  }));
  const outcomes = await intake.checkEach(entries);
  return new Map(requests.map((request, index) => [request, outcomes[index]]));
}

async function savePassed({ session, queue }: Agent, passed: Passed[]): Promise<void> {
  // On PostgreSQL, two workers that locked the same rows in different orders would deadlock.
  const group = passed.toSorted((a, b) => compareText(a.key, b.key));
  await session.db.transaction().execute(async (transaction) => {
    for (const { key, item } of group) {
      await updateRequests(transaction, queue, [key], {
        state: "checked",
        entry: item.request,
        item: item.id,
        refusal: null,
      });
    }
  });
}
