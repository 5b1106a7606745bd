/** Takes one request from endpoint to endpoint, until one gives an answer that any would give. */
import { setTimeout as sleep } from "node:timers/promises";
import { z } from "zod";
import { monotonicNow } from "../../../base/monotonic-time";
import { Unreachable } from "./endpoint";
import type { Member, Roster } from "./endpoint-pool";
import { type Reason, type Reply, quantitySchema, reasonOf } from "./replies";

export interface FailoverOptions {
  requestTimeoutMs: number;
  /** The pauses between rounds while every endpoint fails and one asks for fewer requests. */
  backoffMs: number[];
  /** How long to count on an endpoint that is down for logs that the others have pruned. */
  patienceMs: number;
}

export interface Route {
  roster: Roster;
  options: FailoverOptions;
  /** Ends the pauses. */
  signal: AbortSignal;
}

export type Served = Reply & { host: string };

/** Why one endpoint did not settle the request, and what it said if it spoke. */
interface Setback {
  member: Member;
  reason: Reason | "down";
  reply?: Reply;
  error?: unknown;
}

const TRY_ANOTHER: Reason[] = ["rate limit", "pruned", "missing block"];
const rangeSchema = z.tuple([z.object({ toBlock: quantitySchema })]);

export async function dispatch(route: Route, method: string, params: unknown): Promise<Served> {
  const { roster, options, signal } = route;
  /** The first failure after which a node may have acted on the request all the same. */
  let doubt: Unreachable | undefined;

  async function post(
    member: Member,
    name: string,
    args: unknown,
    isRetry = false,
  ): Promise<Reply> {
    try {
      return await member.post(name, args, options.requestTimeoutMs);
    } catch (error) {
      if (!(error instanceof Unreachable)) throw error;
      if (error.failure === "lost" || error.failure === "stale") doubt ??= error;
      // Asking again is safe: a transaction is already signed, so it can be mined only once.
      if (error.failure === "stale" && !isRetry) return post(member, name, args, true);
      throw error;
    }
  }

  async function ask(member: Member): Promise<Reply> {
    await roster.admit(member);
    const last = method === "eth_getLogs" && rangeSchema.safeParse(params).data?.[0].toBlock;
    // Asked for blocks that it lacks, a node gives no logs and no error.
    if (typeof last === "number" && last > member.reached - roster.finality) {
      const block = await post(member, "eth_getBlockByNumber", [`0x${last.toString(16)}`, false]);
      if (block.error) return block;
      if (!block.result) return { error: { code: 0, message: `unknown block ${last}` } };
      member.reached = Math.max(member.reached, last);
    }
    return post(member, method, params);
  }

  function serve({ host }: Member, reply: Reply): Served {
    // A refusal would pass for proof that the transaction is nowhere, and it would be made anew.
    if (reply.error && doubt && method === "eth_sendRawTransaction") throw doubt;
    return { ...reply, host };
  }

  for (let round = 0; ; round++) {
    const setbacks: Setback[] = [];
    for (const member of roster.ranked()) {
      let reply: Reply;
      try {
        reply = await ask(member);
      } catch (error) {
        const isBusy = error instanceof Unreachable && error.failure === "busy";
        setbacks.push({ member, reason: isBusy ? "rate limit" : "down", error });
        member.failingSince ??= monotonicNow();
        continue;
      }
      const reason = reply.error ? reasonOf(method, reply.error) : "other";
      member.failingSince =
        reason === "rate limit" ? (member.failingSince ?? monotonicNow()) : undefined;
      if (!TRY_ANOTHER.includes(reason)) return serve(member, reply);
      setbacks.push({ member, reason, reply });
    }

    const pause = options.backoffMs[round];
    if (pause !== undefined && setbacks.some(({ reason }) => reason === "rate limit")) {
      await sleep(pause, null, { signal }).catch(() => {});
      continue;
    }
    const { member, reply, error } = mostTelling(setbacks, options.patienceMs);
    if (!reply) throw error;
    return serve(member, reply);
  }
}

/** "Pruned" makes a follower skip blocks, so it is said only when no other node can help soon. */
function mostTelling(setbacks: Setback[], patienceMs: number): Setback {
  const mayRecover = ({ member, reason }: Setback): boolean =>
    reason !== "pruned" && monotonicNow() - (member.failingSince ?? Infinity) < patienceMs;
  const rank = (setback: Setback): number =>
    mayRecover(setback) ? 0 : setback.reason === "pruned" ? 1 : 2;
  return setbacks.reduce((best, setback) => (rank(setback) < rank(best) ? setback : best));
}
