/** From what people ask for to the figures in an item's terms. */
import { invalidInput, refused } from "../base/errors";
import {
  DAY,
  MAX_DURATION,
  type When,
  checkDuration,
  formatDuration,
  formatTime,
} from "../base/time";
import { checkAmount } from "./amounts";
import { DEFAULT_CLAIM_WINDOW, DEFAULT_GRACE, type Terms } from "./terms";

export interface TermOptions {
  expires: When;
  /** Wei for a proven violation. */
  penalty: bigint;
  /** Seconds from expiry until the item is due. Default 48 hours. */
  grace?: number;
  /** Seconds in which a violation can be proven. Default 90 days. */
  claimWindow?: number;
  /** How often the penalty can be paid while the content stays up. Default once. */
  maxPayouts?: number;
  /** Seconds from one payout until the item is due again. Default 7 days. */
  repeatInterval?: number;
}

export type Figures = Pick<
  Terms,
  "expiry" | "penalty" | "grace" | "claimWindow" | "maxPayouts" | "repeatInterval"
>;

const MAX_PAYOUTS = 65_535;
const DEFAULT_REPEAT_INTERVAL = 7 * DAY;
const DEFAULT_SIGNATURE_LIFE = 7 * DAY;

export function draftFigures(options: TermOptions, now: number): Figures {
  const penalty = checkAmount("penalty", options.penalty);
  const grace = checkDuration("grace", options.grace ?? DEFAULT_GRACE);
  const claimWindow = checkDuration("claim window", options.claimWindow ?? DEFAULT_CLAIM_WINDOW, 1);
  const { maxPayouts = 1 } = options;
  if (!Number.isInteger(maxPayouts) || maxPayouts < 1 || maxPayouts > MAX_PAYOUTS) {
    throw invalidInput(
      "payouts-out-of-range",
      `The number of payouts must be a whole number from 1 to ${MAX_PAYOUTS}.`,
      { most: MAX_PAYOUTS },
    );
  }
  const repeatInterval = intervalOf(maxPayouts, options.repeatInterval);
  const expiry = futureTime("expiry", options.expires, now);
  return { expiry, penalty, grace, claimWindow, maxPayouts, repeatInterval };
}

/** The provider reserves for every payout, so it must be possible to claim them all. */
export function requirePayoutsFit(figures: Figures): void {
  const { maxPayouts, repeatInterval, claimWindow } = figures;
  if ((maxPayouts - 1) * repeatInterval < claimWindow) return;
  throw invalidInput(
    "payouts-exceed-claim-window",
    `${maxPayouts} payouts, ${formatDuration(repeatInterval)} apart, do not fit in a claim window of ${formatDuration(claimWindow)}; ask for fewer, a shorter interval or a longer window.`,
    { maxPayouts, repeatInterval, claimWindow },
  );
}

/** Until when a signature is good: by default for a week, and never past the expiry. */
export function deadlineOf(when: When | undefined, { expiry }: Terms, now: number): number {
  return Math.min(futureTime("deadline", when ?? { after: DEFAULT_SIGNATURE_LIFE }, now), expiry);
}

function intervalOf(maxPayouts: number, interval: number | undefined): number {
  if (maxPayouts > 1) {
    return checkDuration("repeat interval", interval ?? DEFAULT_REPEAT_INTERVAL, 1);
  }
  if (interval) {
    throw invalidInput(
      "repeat-interval-needs-payouts",
      "A repeat interval needs more than one payout.",
    );
  }
  return 0;
}

export function futureTime(name: string, when: When, now: number): number {
  const time = "at" in when ? when.at : now + when.after;
  if (!Number.isInteger(time)) {
    throw invalidInput("time-not-whole-seconds", `The ${name} must be in whole seconds.`, {
      field: name,
    });
  }
  if (time > now + MAX_DURATION) {
    throw invalidInput("time-too-far", `The ${name} is more than 100 years away.`, {
      field: name,
      latest: now + MAX_DURATION,
    });
  }
  if (time <= now) {
    throw refused(
      "time-in-past",
      `The ${name} is in the past or now (it is ${formatTime(now)} on chain); choose a time in the future, like 30d.`,
      { field: name, time, now },
    );
  }
  return time;
}
