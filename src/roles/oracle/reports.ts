/** The endpoint for quiet claims. It stores no opening, and looks only at a due item's own places. */
import { hash } from "node:crypto";
import { refused } from "../../base/errors";
import { MINUTE, formatTime } from "../../base/time";
import { API_ADVICE } from "../../core/daemon/api-errors";
import { type Routes, logFailure } from "../../core/daemon/daemon";
import { readItemState } from "../../core/item/state";
import { requireDeployment } from "../../core/session/session";
import { readCommittee } from "../../infrastructure/chain/reads";
import { requireFeature } from "../../infrastructure/chain/rules";
import { withDeadline } from "../../infrastructure/http/json-client";
import { HttpRefusal } from "../../infrastructure/http/server/http-refusal";
import { clientOf, createLimit } from "../../infrastructure/http/server/rate-limit";
import { LIMITS } from "../../infrastructure/probe/limits";
import type { KeeperShare } from "../../protocol/mandate";
import { REPORTS_PATH, quietContext, reportRequestSchema } from "../../protocol/quiet";
import type { Report } from "../../protocol/report";
import { parseWith } from "../../protocol/schema";
import { itemId } from "../../protocol/terms";
import { findFinding } from "./findings";
import {
  type Observation,
  type Oracle,
  type Question,
  observe,
  requireFee,
  sign,
  unseal,
  windowClosed,
} from "./observe";
import { createProbeSlots } from "./probe-slots";
import { findSeat } from "./seat";

interface Claim extends Question {
  keeper: KeeperShare | undefined;
  now: number;
}

interface Caller {
  client: string;
  signal: AbortSignal;
  abort: () => void;
}

/**
 * Both limits are for each client. The provider knows the opening too: if it could use up an item's
 * allowance, it would force the owner onto the public path.
 */
const PROBES_A_MINUTE_FOR_AN_ITEM = 6;
const PROBES_AT_ONCE = { inAll: 64, forAClient: 64 };
/** A claimant hangs up once it has enough reports. A probe that is nearly done is then finished. */
const LINGER_MS = 5_000;
/** For this long a finding answers every request for its item, under any keeper, with no probe. */
const FINDING_IS_FRESH = MINUTE;
/** With an earlier finding at hand, a site cannot outlast the claimant's patience by stalling. */
const SECOND_PROBE_MS = 30_000;

export async function createReportRoute(oracle: Oracle): Promise<Routes> {
  const limitItem = await createLimit(PROBES_A_MINUTE_FOR_AN_ITEM);
  const takeSlot = createProbeSlots(PROBES_AT_ONCE);

  async function answer(claim: Claim, caller: Caller): Promise<Observation> {
    // A claimant that the site turns away must be able to ask about each place. Their salts differ.
    // The keeper is no part of this, since a claimant can name any number of them.
    await limitItem(`${caller.client} ${claim.item} ${hash("sha256", claim.sighting.salt)}`);
    if (claim.now >= claim.closesAt) return answerAfterWindow(oracle, claim);
    return answerInWindow(oracle, claim, (limitMs) => probe(claim, caller, limitMs));
  }

  async function probe(claim: Claim, caller: Caller, limitMs: number): Promise<Observation> {
    const { client, abort } = caller;
    const giveBack = takeSlot({ client, abort });
    try {
      // Without it, slow downloads for one client, or from one port, would hold up all others at that host.
      const lane = `${client} ${new URL(claim.sighting.url).origin}`;
      return await withDeadline(limitMs, caller.signal, (signal) =>
        observe(oracle, claim, { lane, signal, advice: API_ADVICE }),
      );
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
          const claim = await requireClaim(oracle, request.body);
          const seen = await answer(claim, { client: clientOf(request), signal, abort });
          // A site can break any number of promises at once, and each claim has a deadline.
          if (seen.verdict === "found") await refund(request);
          const { verdict, reason } = seen;
          return { verdict, reason, report: await sign(oracle, seen, claim.keeper) };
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

/**
 * A report of an earlier finding gives a claimant nothing that it could not have had by keeping
 * the first one, which the contract takes for just as long.
 */
async function answerInWindow(
  oracle: Oracle,
  claim: Claim,
  probe: (limitMs: number) => Promise<Observation>,
): Promise<Observation> {
  // A claim must not depend on the database.
  const kept = await findFinding(oracle, claim).catch((error: unknown) =>
    logFailure(oracle, error),
  );
  if (!kept) return probe(LIMITS.longestMs);
  if (claim.now - kept.observedAt < FINDING_IS_FRESH) return recalled(kept);
  // A new finding is better, since it can be filed for longer.
  const seen = await probe(SECOND_PROBE_MS).catch(() => undefined);
  return seen?.verdict === "found" ? seen : recalled(kept);
}

async function answerAfterWindow(oracle: Oracle, claim: Claim): Promise<Observation> {
  const kept = await findFinding(oracle, claim);
  if (!kept) throw windowClosed(claim);
  return recalled(kept);
}

function recalled(report: Report): Observation {
  const reason = `This oracle found the item's content at ${formatTime(report.observedAt)}.`;
  return { ...report, reason };
}

async function requireClaim(oracle: Oracle, body: unknown): Promise<Claim> {
  const { session, address, minFee = 0n } = oracle;
  const { terms, receipt, sealed, keeper, ...deployment } = parseWith(
    reportRequestSchema,
    "The request",
    body,
  );
  requireDeployment(session, deployment);
  if (keeper) await requireFeature(session.contract, "keepers");
  const item = itemId(deployment, terms);
  const sighting = await unseal(oracle, { context: quietContext(item), sealed, terms });
  if (typeof sighting === "string") {
    throw refused("sealed-opening-unusable", `The request is refused: ${sighting}.`);
  }

  const committee = await readCommittee(session.contract, terms.committee);
  if ((await findSeat(oracle, committee)) === undefined) {
    throw refused("oracle-not-on-committee", "This oracle is not on the item's committee.", {
      oracle: address,
      committee: terms.committee,
    });
  }
  // A quiet report costs no gas, so any fee will do unless the operator has named one.
  requireFee(committee.fee, minFee);
  const { state, dueAt, closesAt } = await readItemState(session.contract, {
    id: item,
    terms,
    receipt,
  });
  const now = await session.node.now();
  if (state !== "active") {
    throw refused("item-not-active", "The item is not active.", { item, state });
  }
  // A report carries the head block's time.
  const { timestamp } = await session.node.block("latest");
  if (now < closesAt && timestamp < dueAt) {
    // The claimant's node may be a block ahead of this one.
    const retryAfter = dueAt - now <= MINUTE ? Math.max(dueAt - now, 1) : undefined;
    throw new HttpRefusal(
      retryAfter ? 503 : 422,
      `The item is not due until ${formatTime(dueAt)}.`,
      { reason: "item-not-due", details: { item, dueAt }, retryAfter },
    );
  }
  return {
    item,
    terms,
    sighting,
    earliest: dueAt,
    closesAt,
    keeper,
    now: Math.max(now, timestamp),
  };
}
