/** The checks that take time: the chain, earlier promises and the live content. */
import { readConditions } from "../../chain/conditions";
import { readCommittee } from "../../chain/reads";
import type { Handler, Turn } from "../../daemon/daemon";
import type { BulkItem } from "../../protocol/bulk";
import { type ErrorCode, ForgetbondError, hasCode, refused } from "../../protocol/errors";
import { readTrusted } from "../../protocol/request";
import { HOUR } from "../../protocol/times";
import { type StoredRequest, findRequest, updateRequests } from "../../store/requests";
import { createIntake } from "../batch/intake";
import { alreadyCovered, refuse } from "../promiser/refusal";
import type { Agent } from "./agent";
import { requireUnspent } from "./spent";

const REQUESTS_AT_ONCE = 8;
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
const UPLOAD_PATIENCE_MS = HOUR * 1000;

export function checkRequests(agent: Agent): Handler {
  const { db, node } = agent.session;
  return {
    slots: REQUESTS_AT_ONCE,
    async run({ key, state }: Turn<{ tries: number }>) {
      const request = await findRequest(db, agent.queue, key);
      if (request?.state !== "checking") return "done";
      const data: unknown = JSON.parse(request.entry);
      const isUpload = request.signer === null;
      try {
        const item =
          isUpload && request.item ? await vetAgain(agent, request) : await vet(agent, data);
        await updateRequests(db, agent.queue, [key], {
          state: "checked",
          entry: item.request,
          item: item.id,
        });
      } catch (error) {
        if (!(error instanceof ForgetbondError) || !FINAL.includes(error.code)) throw error;
        const tries = (state.tries = (state.tries ?? 0) + 1);
        const mayWait = isUpload
          ? Date.now() < request.received_at + UPLOAD_PATIENCE_MS
          : tries < TRIES_FOR_AN_OWNER;
        if (hasCode(error, "CONTENT_UNAVAILABLE") && mayWait) {
          return { afterMs: node.pollMs * 2 ** Math.min(tries, 8) };
        }
        await refuse(agent, [key], error);
      }
      return "done";
    },
  };
}

/** An upload that has waited for money. Nobody knows its id yet, so nobody can have cancelled it. */
async function vetAgain(agent: Agent, { entry }: StoredRequest): Promise<BulkItem> {
  const { id, terms, opening } = readTrusted(entry);
  await requireUnspent(agent, opening.url);
  return { id, terms, url: opening.url, request: entry };
}

async function vet(agent: Agent, data: unknown): Promise<BulkItem> {
  const { session, keccak, committees, site } = agent;
  // The agent's own limits on the terms were applied when the request came.
  const check = await createIntake(session, keccak, { anyTerms: true, committee: committees[0] });
  const [outcome = refused("It was not checked.")] = await check([
    { document: data, place: PLACE },
  ]);
  if (outcome instanceof ForgetbondError) {
    throw new ForgetbondError(outcome.code, outcome.message.replace(`${PLACE}: `, ""));
  }
  if ("twin" in outcome) throw alreadyCovered(outcome.twin.id);

  const { terms, url } = outcome.item;
  if ((await readCommittee(session.contract, terms.committee)).members.includes(terms.owner)) {
    throw refused("The owner sits on the committee, and would judge its own case.");
  }
  await requireUnspent(agent, url);
  await site.requireReach(url, terms.condition === (await readConditions(session.contract)).weekly);
  return outcome.item;
}
