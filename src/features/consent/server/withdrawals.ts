/** Withdrawals that owners make on chain, whether or not they tell the server. */
import { setTimeout as sleep } from "node:timers/promises";
import type { Log } from "ethers";
import { conditionAddress } from "../../../core/condition/known";
import type { Events } from "../../../core/daemon/daemon";
import { HAPPENED_TOPIC, subjectOfLog } from "../../../infrastructure/chain/events";
import { HttpRefusal } from "../../../infrastructure/http/server/http-refusal";
import type { ServerContext } from "./context";
import { recordOwnersEnding } from "./deeds";
import { consentBy } from "./tables/consents";
import { findLink } from "./tables/links";

/** For how long it goes on answering after it last read the chain. */
const TRUSTED_FOR_MS = 60_000;
const MAX_WAIT_MS = 5_000;

export async function chainWithdrawals(context: ServerContext): Promise<Events> {
  return {
    reader: context.queue,
    address: [await conditionAddress(context.session, "event")],
    topic: [HAPPENED_TOPIC],
    onLogs: (logs) => ({
      async store() {
        for (const log of logs) await noteWithdrawal(context, log);
      },
    }),
  };
}

export function isFollowing({ seen: { followedAt }, clock }: ServerContext): boolean {
  // A date that is ahead of the chain can mean that the node has yet to catch up.
  if (followedAt === undefined || clock.skew > 0) return false;
  return performance.now() - followedAt < TRUSTED_FOR_MS;
}

/** A server that was down, or has lost its node, may have missed one, and so must allow nothing. */
export async function requireFollowing(context: ServerContext): Promise<void> {
  for (const start = performance.now(); !isFollowing(context);) {
    if (performance.now() - start > MAX_WAIT_MS) {
      throw new HttpRefusal(503, "The server is behind the chain, and cannot tell what stands.", {
        reason: "consent-server-behind-chain",
        retryAfter: 5,
      });
    }
    await sleep(50, null, { signal: context.signal });
  }
}

/** The owner sent it, so it counts even if a reorganisation undoes it. */
async function noteWithdrawal({ file, session, clock }: ServerContext, log: Log): Promise<void> {
  const known = await consentBy(file, ["event", subjectOfLog(log)], 0);
  const link = known && (await findLink(file, known));
  if (!known || !link) return;
  const { timestamp } = await session.node.block(log.blockNumber);
  const authority = {
    owner: link.owner,
    now: Math.max(clock.latest, timestamp),
    basis: "chain",
  } as const;
  await file.transaction().execute(async (on) => {
    // As it stood then: it may have expired since.
    const consent = await consentBy(on, ["id", known.id], timestamp);
    if (consent) {
      await recordOwnersEnding(on, consent, { kind: "withdrawal", minedAt: timestamp }, authority);
    }
  });
}
