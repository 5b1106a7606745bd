import type { FastifyRequest } from "fastify";
import ipaddr from "ipaddr.js";
import { invalidInput } from "../../../base/errors";
import { MINUTE } from "../../../base/time";
import { HttpRefusal } from "./http-refusal";

export interface Limit {
  /** Counts one use under a name, and refuses more than its limit in a minute. */
  (name: string): Promise<void>;
  /** Takes back one use. */
  refund(name: string): Promise<void>;
}

export async function createLimit(most: number): Promise<Limit> {
  if (!Number.isInteger(most) || most < 1) {
    throw invalidInput(
      "invalid-rate",
      "The rate must be a whole number of requests a minute, from 1 up.",
    );
  }
  const { RateLimiterMemory } = (await import("rate-limiter-flexible")).default;
  const limiter = new RateLimiterMemory({ points: most, duration: MINUTE });
  async function count(name: string): Promise<void> {
    await limiter.consume(name).catch((spent: unknown) => {
      const retryAfter = Math.ceil((spent as { msBeforeNext: number }).msBeforeNext / 1000);
      throw new HttpRefusal(429, `That is more than ${most} requests a minute; try again later.`, {
        reason: "rate-limited",
        details: { requestsPerMinute: most },
        retryAfter,
      });
    });
  }
  async function refund(name: string): Promise<void> {
    // The minute may have ended since, and a refund must not add to the next one's allowance.
    const used = (await limiter.get(name))?.consumedPoints ?? 0;
    if (used > 0) await limiter.reward(name);
  }
  count.refund = refund;
  return count;
}

/** Who is asking. One subscriber has a whole /64 of IPv6 addresses. */
export function clientOf({ ip }: Pick<FastifyRequest, "ip">): string {
  if (!ipaddr.isValid(ip)) return "unknown";
  const address = ipaddr.process(ip);
  return address.toByteArray().slice(0, 8).join();
}
