/** Withdrawals that owners make on chain, with or without the server's leave. */
import { setTimeout as sleep } from "node:timers/promises";
import { HAPPENED_TOPIC, subjectOfLog } from "../../chain/events";
import { readTally } from "../../condition/attest";
import { conditionAddress } from "../../condition/known";
import type { Events } from "../../daemon/daemon";
import { HttpRefusal } from "../../daemon/limits";
import { withdrawalOf } from "../../protocol/condition";
import { isOpen } from "../../protocol/consent/consent";
import { consentBy } from "../../store/consent/consents";
import { findLink } from "../../store/consent/links";
import { recordEnding } from "./deeds";
import type { Exchange } from "./exchange";

/** For how long it goes on answering without word from the chain. */
const TRUSTED_FOR_MS = 60_000;
const PATIENCE_MS = 5_000;

export async function chainWithdrawals(exchange: Exchange): Promise<Events> {
  return {
    reader: exchange.queue,
    address: [await conditionAddress(exchange.session, "event")],
    topic: [HAPPENED_TOPIC],
    async onLogs(logs) {
      for (const log of logs) await noteWithdrawal(exchange, subjectOfLog(log));
    },
  };
}

export function isFollowing({ followedAt }: Exchange): boolean {
  return followedAt !== undefined && Date.now() - followedAt < TRUSTED_FOR_MS;
}

/** A server that was down, or has lost its node, may have missed one, and so must say yes to nobody. */
export async function requireFollowing(exchange: Exchange): Promise<void> {
  for (const start = performance.now(); !isFollowing(exchange);) {
    if (performance.now() - start > PATIENCE_MS) {
      throw new HttpRefusal(503, "The server is behind the chain, and cannot tell what stands.", {
        retryAfter: 5,
      });
    }
    await sleep(50, null, { signal: exchange.signal });
  }
}

/** The owner sent it, so it counts even if a reorganisation undoes it. */
async function noteWithdrawal({ file, session, time }: Exchange, event: string): Promise<void> {
  const known = await consentBy(file, ["event", event], 0);
  const link = known && (await findLink(file, known));
  if (!known || !link) return;
  const { owner } = link;
  const { happenedAt } = await readTally(session, withdrawalOf(known.id, owner));
  const now = time.now();
  const minedAt = Math.min(happenedAt ?? now, now);
  await file.transaction().execute(async (on) => {
    // As it stood then: it may have expired since.
    const consent = await consentBy(on, ["id", known.id], minedAt);
    if (!consent || !isOpen(consent)) return;
    await recordEnding(
      on,
      consent,
      { kind: "withdrawal", minedAt },
      { owner, now, basis: "chain" },
    );
  });
}
