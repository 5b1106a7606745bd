import type { FastifyRequest } from "fastify";
import ipaddr from "ipaddr.js";
import { type ErrorCode, ForgetbondError, invalidInput } from "../../../base/errors";
import { MINUTE } from "../../../base/time";

/** A refusal that has an HTTP status of its own. */
export class HttpRefusal extends ForgetbondError {
  /** In seconds. */
  readonly retryAfter?: number;

  constructor(
    readonly status: number,
    message: string,
    { code, retryAfter }: { code?: ErrorCode; retryAfter?: number } = {},
  ) {
    super(code ?? (retryAfter === undefined ? "REFUSED" : "SERVER_ERROR"), message);
    this.retryAfter = retryAfter;
  }
}

export interface Limit {
  /** Counts one use under a name, and refuses more than its limit in a minute. */
  (name: string): Promise<void>;
  /** Takes back one use. */
  refund(name: string): Promise<void>;
}

export async function createLimit(most: number): Promise<Limit> {
  if (!Number.isInteger(most) || most < 1) {
    throw invalidInput("The rate must be a whole number of requests a minute, from 1 up.");
  }
  const { RateLimiterMemory } = (await import("rate-limiter-flexible")).default;
  const limiter = new RateLimiterMemory({ points: most, duration: MINUTE });
  async function count(name: string): Promise<void> {
    await limiter.consume(name).catch((spent: unknown) => {
      const retryAfter = Math.ceil((spent as { msBeforeNext: number }).msBeforeNext / 1000);
      throw new HttpRefusal(429, `That is more than ${most} requests a minute; try again later.`, {
        retryAfter,
      });
    });
  }
  async function refund(name: string): Promise<void> {
    // The minute may have ended since, and a refund must not add to the next one's allowance.
    const used = (await limiter.get(name))?.consumedPoints ?? 0;
    if (used > 0) await limiter.reward(name);
  }
  return Object.assign(count, { refund });
}

/** Who is asking. One subscriber has a whole /64 of IPv6 addresses. */
export function clientOf({ ip }: Pick<FastifyRequest, "ip">): string {
  if (!ipaddr.isValid(ip)) return "unknown";
  const address = ipaddr.process(ip);
  return address.toByteArray().slice(0, 8).join();
}
