/** The endpoint for quiet claims. It stores nothing, and looks only at a due item's own places. */
import { hash } from "node:crypto";
import { refused } from "../../base/errors";
import { MINUTE, formatTime } from "../../base/time";
import { API_ADVICE } from "../../core/daemon/api-errors";
import type { Routes } from "../../core/daemon/daemon";
import { readItemState } from "../../core/item/state";
import { requireDeployment } from "../../core/session/session";
import { readCommittee } from "../../infrastructure/chain/reads";
import { withDeadline } from "../../infrastructure/http/json-client";
import { HttpRefusal } from "../../infrastructure/http/server/http-refusal";
import { clientOf, createLimit } from "../../infrastructure/http/server/rate-limit";
import { LIMITS } from "../../infrastructure/probe/limits";
import { REPORTS_PATH, quietContext, reportRequestSchema } from "../../protocol/quiet";
import { parseWith } from "../../protocol/schema";
import { itemId } from "../../protocol/terms";
import { type Observation, type Oracle, observe, requireFee, unseal } from "./observe";
import { createProbeSlots } from "./probe-slots";

/**
 * Both limits are for each client. The provider knows the opening too: if it could use up an item's
 * allowance, it would force the owner onto the public path.
 */
const PROBES_A_MINUTE_FOR_AN_ITEM = 6;
const PROBES_AT_ONCE = { inAll: 64, forAClient: 64 };
/** A claimant hangs up once it has enough reports. A probe that is nearly done is then finished. */
const LINGER_MS = 5_000;

export async function createReportRoute(oracle: Oracle): Promise<Routes> {
  const limitItem = await createLimit(PROBES_A_MINUTE_FOR_AN_ITEM);
  const takeSlot = createProbeSlots(PROBES_AT_ONCE);

  async function answer(
    body: unknown,
    { client, signal, abort }: { client: string; signal: AbortSignal; abort: () => void },
  ): Promise<Observation> {
    const claim = await requireClaim(oracle, body);
    // A claimant that the site turns away must be able to ask about each place. Their salts differ.
    await limitItem(`${client} ${claim.item} ${hash("sha256", claim.sighting.salt)}`);
    const giveBack = takeSlot({ client, abort });
    try {
      // Without it, slow downloads for one client, or from one port, would hold up all others at that host.
      const lane = `${client} ${new URL(claim.sighting.url).origin}`;
      return await observe(oracle, claim, { lane, signal, advice: API_ADVICE });
    } finally {
      giveBack();
    }
  }

  return (app, { refund }) =>
    app.post(REPORTS_PATH, (request, reply) =>
      withDeadline(LIMITS.longestMs, oracle.signal, async (signal, abort) => {
        // A client that has gone must not keep a download running.
        reply.raw.once("close", () => {
          if (!reply.raw.writableEnded) setTimeout(abort, LINGER_MS).unref();
        });
        try {
          const seen = await answer(request.body, { client: clientOf(request), signal, abort });
          // A site can break any number of promises at once, and each claim has a deadline.
          if (seen.verdict === "found") await refund(request);
          return seen;
        } catch (error) {
          if (!signal.aborted) throw error;
          throw new HttpRefusal(503, "The probe was abandoned.", {
            reason: "probe-abandoned",
            cause: error,
            retryAfter: 2,
          });
        }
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
  if (typeof sighting === "string") {
    throw refused("sealed-opening-unusable", `The request is refused: ${sighting}.`);
  }

  const { members, fee } = await readCommittee(session.contract, terms.committee);
  if (!members.includes(address)) {
    throw refused("oracle-not-on-committee", "This oracle is not on the item's committee.", {
      oracle: address,
      committee: terms.committee,
    });
  }
  // A quiet report costs no gas, so any fee will do unless the operator has named one.
  requireFee(fee, minFee);
  const { state, dueAt, closesAt } = await readItemState(session.contract, {
    id: item,
    terms,
    receipt,
  });
  const now = await session.node.now();
  if (state !== "active") {
    throw refused("item-not-active", "The item is not active.", { item, state });
  }
  if (now >= closesAt) {
    throw refused(
      "claim-window-closed",
      `The item's claim window closed at ${formatTime(closesAt)}.`,
      { item, closesAt },
    );
  }
  // A report carries the head block's time.
  if ((await session.node.block("latest")).timestamp < dueAt) {
    // The claimant's node may be a block ahead of this one.
    const retryAfter = dueAt - now <= MINUTE ? Math.max(dueAt - now, 1) : undefined;
    throw new HttpRefusal(
      retryAfter ? 503 : 422,
      `The item is not due until ${formatTime(dueAt)}.`,
      { reason: "item-not-due", details: { item, dueAt }, retryAfter },
    );
  }
  return { item, sighting, earliest: dueAt };
}
