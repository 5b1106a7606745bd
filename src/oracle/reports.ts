/** The endpoint for quiet claims. It stores nothing, and looks only at a due item's own URL. */
import type { FastifyInstance } from "fastify";
import { readCommittee } from "../chain/reads";
import { HttpRefusal, clientOf, createLimit } from "../daemon/limits";
import { readProgress } from "../item/progress";
import { withDeadline } from "../probe/fetch/api";
import { LIMITS } from "../probe/limits";
import { refused } from "../protocol/errors";
import { REPORTS_PATH, quietContext, reportRequestSchema } from "../protocol/quiet";
import { parseWith } from "../protocol/schema";
import { itemId } from "../protocol/terms";
import { MINUTE, formatTime } from "../protocol/times";
import { requireDeployment } from "../session/session";
import { type Observation, type Oracle, observe, requireFee, unseal } from "./observe";

/**
 * Both limits are for each client. The provider knows the opening too: if it could use up an item's
 * allowance, it would force the owner onto the public path.
 */
const PROBES_A_MINUTE_FOR_AN_ITEM = 6;
const PROBES_AT_ONCE_FOR_A_CLIENT = 8;
const PROBES_AT_ONCE = 64;

export async function createReportRoute(oracle: Oracle): Promise<(app: FastifyInstance) => void> {
  const limitItem = await createLimit(PROBES_A_MINUTE_FOR_AN_ITEM);
  const probing: string[] = [];

  async function answer(body: unknown, client: string, signal: AbortSignal): Promise<Observation> {
    const claim = await requireClaim(oracle, body);
    const own = probing.filter((other) => other === client).length;
    if (own >= PROBES_AT_ONCE_FOR_A_CLIENT || probing.length >= PROBES_AT_ONCE) {
      throw new HttpRefusal(429, "Too many probes are running; try again shortly.", {
        retryAfter: 2,
      });
    }
    probing.push(client);
    try {
      await limitItem(`${client} ${claim.item}`);
      return await observe(oracle, claim, signal);
    } finally {
      probing.splice(probing.indexOf(client), 1);
    }
  }

  return (app) =>
    app.post(REPORTS_PATH, (request, reply) =>
      withDeadline(LIMITS.longestMs, oracle.signal, (signal, abort) => {
        // A client that has gone must not keep a download running.
        reply.raw.once("close", abort);
        return answer(request.body, clientOf(request), signal).catch((error: unknown) => {
          throw signal.aborted
            ? new HttpRefusal(503, "The probe was abandoned.", { retryAfter: 2 })
            : error;
        });
      }),
    );
}

async function requireClaim(oracle: Oracle, body: unknown): Promise<Parameters<typeof observe>[1]> {
  const { session, address, minFee = 0n } = oracle;
  const { terms, receipt, sealed, ...deployment } = parseWith(
    reportRequestSchema,
    "The request",
    body,
  );
  requireDeployment(session, deployment);
  const item = itemId(deployment, terms);
  const sighting = await unseal(oracle, { context: quietContext(item), sealed, terms });
  if (typeof sighting === "string") throw refused(`The request is refused: ${sighting}.`);

  const { members, fee } = await readCommittee(session.contract, terms.committee);
  if (!members.includes(address)) throw refused("This oracle is not on the item's committee.");
  // A quiet report costs no gas, so any fee will do unless the operator has named one.
  requireFee(fee, minFee);
  const { state, dueAt, closesAt } = await readProgress(session.contract, {
    id: item,
    terms,
    receipt,
  });
  const now = await session.node.now();
  if (state !== "active") throw refused("The item is not active.");
  if (now >= closesAt) throw refused(`The item's claim window closed at ${formatTime(closesAt)}.`);
  if (now < dueAt) {
    // The claimant's node may be a block ahead of this one.
    const retryAfter = dueAt - now <= MINUTE ? dueAt - now : undefined;
    throw new HttpRefusal(
      retryAfter ? 503 : 422,
      `The item is not due until ${formatTime(dueAt)}.`,
      { retryAfter },
    );
  }
  return { item, sighting, earliest: dueAt };
}
