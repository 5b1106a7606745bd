import { invalidInput } from "../../base/errors";
import { DAY, MAX_DURATION, MINUTE, checkDuration } from "../../base/time";
import { checkAmount, greater, lesser } from "../../protocol/amounts";
import type { OfferLimits } from "../../protocol/offer";

/** The most that a provider's own policy offers for any type of data. */
export interface Ceiling {
  retention: number;
  /** Absent unless the policy states a penalty for every type. */
  penalty?: bigint;
}

export interface Limits extends OfferLimits {
  defaultPenalty: bigint;
  budget: bigint;
  gasBudget: bigint;
  maxPerOwner: number;
  batchInterval: number;
}

export const BUDGET_PERIOD = 30 * DAY;

const CENTIETHER = 10n ** 16n;
/** The offer has 32 bits for a duration, which the longest fits, and 16 for this. */
const MOST_PAYOUTS = 65_535;

export function limitsOf(options: Partial<Limits>, isLocal: boolean, ceiling?: Ceiling): Limits {
  const { defaultPenalty: usual = CENTIETHER, maxPayouts = 1, maxPerOwner = 1_000 } = options;
  const { penalty: stated, retention = 0 } = ceiling ?? {};
  const maxPenalty = checkAmount(
    "largest penalty",
    options.maxPenalty ?? stated ?? greater(usual, 5n * CENTIETHER),
  );
  // The latest expiry counts the grace too.
  const usualExpiry = Math.min(Math.max(10 * 365 * DAY, retention + 30 * DAY), MAX_DURATION);
  const defaultPenalty = checkAmount(
    "default penalty",
    options.defaultPenalty ?? lesser(usual, maxPenalty),
  );
  if (defaultPenalty > maxPenalty) {
    throw invalidInput(
      "default-penalty-above-maximum",
      "The default penalty is above the largest.",
      { defaultPenalty, maxPenalty },
    );
  }
  if (!Number.isInteger(maxPayouts) || maxPayouts < 1 || maxPayouts > MOST_PAYOUTS) {
    throw invalidInput(
      "invalid-payout-limit",
      `The most payouts must be a whole number from 1 to ${MOST_PAYOUTS}.`,
      { max: MOST_PAYOUTS },
    );
  }
  if (!Number.isSafeInteger(maxPerOwner) || maxPerOwner < 1) {
    throw invalidInput(
      "invalid-owner-limit",
      "The most items for one owner must be a whole number from 1 up.",
    );
  }
  const batchInterval = checkDuration(
    "batch interval",
    options.batchInterval ?? (isLocal ? 1 : MINUTE),
    1,
  );
  if (batchInterval > DAY) {
    throw invalidInput("batch-interval-too-long", "The batch interval can be a day at most.", {
      max: DAY,
    });
  }
  return {
    defaultPenalty,
    maxPenalty,
    maxPayouts,
    maxPerOwner,
    batchInterval,
    budget: checkAmount("budget", options.budget ?? 0n, 0n),
    gasBudget: checkAmount("gas budget", options.gasBudget ?? 25n * CENTIETHER),
    // With a condition the owner picks the moment, and could pick an outage.
    minGrace: checkDuration("least grace", options.minGrace ?? DAY),
    maxClaimWindow: checkDuration("longest claim window", options.maxClaimWindow ?? 365 * DAY, 1),
    // An item that expires before its batch is mined is void.
    minExpiry: 2 * batchInterval + (isLocal ? 0 : 10 * MINUTE),
    maxExpiry: checkDuration("latest expiry", options.maxExpiry ?? usualExpiry, 1),
  };
}
