/** Once the site points to a new contract's agent, owners bring their old tickets to that one. */
import { parseStoredRefusal } from "../../../core/daemon/api-errors";
import { otherDeployments } from "../../../infrastructure/database/tables/other-deployments";
import {
  type StoredRequest,
  createRequestFinder,
} from "../../../infrastructure/database/tables/requests";
import { queueOf } from "../../../infrastructure/jobs/job-table";
import type { Agent } from "./agent";

/** Returns a function that finds a request by the key of its ticket, on any contract. */
export function createTicketFinder(
  agent: Agent,
): (key: string) => Promise<StoredRequest | undefined> {
  const findOwn = createRequestFinder(agent.session.db, agent.queue);
  return async (key) => {
    const own = await findOwn(key);
    if (!own) return findOnOtherContract(agent, key);
    if (own.state !== "refused") return own;
    // An upload that is sent again after the move is refused as a duplicate of itself.
    const { reason, details } = parseStoredRefusal(own.refusal ?? "{}");
    if (reason !== "url-already-promised") return own;
    const earlier = await findOnOtherContract(agent, key);
    return earlier?.state === "promised" && earlier.item === details.item ? earlier : own;
  };
}

async function findOnOtherContract(
  { session: { db, deployment }, role, address }: Agent,
  key: string,
): Promise<StoredRequest | undefined> {
  for (const other of await otherDeployments(db, deployment)) {
    const request = await createRequestFinder(db, queueOf(role, other, address))(key);
    if (request) return request;
  }
  return undefined;
}
