/** The flags that bound what a provider's agent or a key holder promises and spends. */
import type { AgentOptions } from "../src";
import { parseDuration } from "../src/base/time";
import { formatAmount, parseAmount } from "../src/protocol/amounts";
import { optional } from "./define";
import { parseCount } from "./settings";

export interface PromiseFlags {
  budget?: string;
  gasBudget?: string;
  maxPerOwner?: string;
  maxPenalty?: string;
  minGrace?: string;
  maxClaimWindow?: string;
  maxExpiry?: string;
  batchInterval?: string;
}

export function promiseLimits(flags: PromiseFlags): Pick<AgentOptions, keyof PromiseFlags> {
  return {
    budget: optional(flags.budget, parseAmount),
    gasBudget: optional(flags.gasBudget, parseAmount),
    maxPerOwner: optional(flags.maxPerOwner, (text) => parseCount("number of items", text)),
    maxPenalty: optional(flags.maxPenalty, parseAmount),
    minGrace: optional(flags.minGrace, parseDuration),
    maxClaimWindow: optional(flags.maxClaimWindow, parseDuration),
    maxExpiry: optional(flags.maxExpiry, parseDuration),
    batchInterval: optional(flags.batchInterval, parseDuration),
  };
}

/** The spending that `runUnattended` asks the user to approve. */
export function spendingOf(name: string, { budget = 0n }: Pick<AgentOptions, "budget">): string {
  return `${name} will make promises, pay their gas, and add up to ${formatAmount(budget)} to the reserve in any 30 days,`;
}
