import { formatEther, formatUnits, parseUnits } from "ethers";
import { invalidInput } from "../base/errors";
import { quote } from "../base/text";

/** The contract keeps amounts in 96 bits. */
export const MAX_AMOUNT = 2n ** 96n - 1n;

const DECIMALS: Record<string, number> = { eth: 18, ether: 18, gwei: 9, wei: 0 };

const SMALLEST_IN_ETHER = 10n ** 12n;
const SMALLEST_IN_GWEI = 10n ** 6n;
const ROUNDED_DIGITS = 4;
/** 0.001 ETH. A large amount keeps more digits. */
const COARSEST_STEP = 10n ** 15n;

/** Reads `0.05`, `0.05eth`, `20gwei` or `7wei` as wei. It never rounds. */
export function parseAmount(text: string): bigint {
  const match = /^(\d{1,40}(?:\.\d{0,40})?|\.\d{1,40})\s?(eth|ether|gwei|wei)?$/i.exec(text.trim());
  if (!match?.[1]) {
    const hint = text.includes(",") ? "with a decimal point and no commas, " : "";
    throw invalidInput(
      "invalid-amount",
      `${quote(text)} is not an amount; write it ${hint}like 0.05, 0.05eth or 20gwei.`,
    );
  }
  const decimals = DECIMALS[match[2]?.toLowerCase() ?? "eth"] ?? 0;
  const [whole = "", fraction = ""] = match[1].split(".");
  if (/[1-9]/.test(fraction.slice(decimals))) {
    throw invalidInput(
      "amount-too-precise",
      `${quote(text)} is not a whole number of wei; use fewer decimals.`,
    );
  }
  const wei = BigInt(whole + fraction.slice(0, decimals).padEnd(decimals, "0"));
  return checkAmount("amount", wei, 0n);
}

export function checkAmount(name: string, wei: bigint, least = 1n): bigint {
  if (typeof wei !== "bigint") {
    throw invalidInput("amount-not-bigint", `The ${name} must be a bigint, in wei.`, {
      field: name,
    });
  }
  if (wei < least) {
    throw invalidInput(
      "amount-too-small",
      `The ${name} must be ${least > 0n ? "more than zero" : "zero or more"}.`,
      { field: name, least },
    );
  }
  if (wei > MAX_AMOUNT) {
    throw invalidInput("amount-too-large", `The ${name} is above the limit of 79 billion ETH.`, {
      field: name,
      most: MAX_AMOUNT,
    });
  }
  return wei;
}

export function formatAmount(wei: bigint): string {
  return `${formatEther(wei).replace(/\.0$/, "")} ETH`;
}

/** As `formatAmount`, but a tiny amount is in gwei or wei. It is exact too. */
export function formatCompactly(wei: bigint): string {
  if (wei === 0n || wei >= SMALLEST_IN_ETHER) return formatAmount(wei);
  if (wei < SMALLEST_IN_GWEI) return `${wei} wei`;
  return `${formatUnits(wei, "gwei").replace(/\.0$/, "")} gwei`;
}

/** Rounded to four digits. Use it for gas and balances, never for agreed terms. Round a cost up. */
export function formatRounded(wei: bigint, direction: "up" | "down"): string {
  return formatCompactly(roundAmount(wei, direction));
}

export function roundAmount(wei: bigint, direction: "up" | "down"): bigint {
  const surplusDigits = Math.max(String(wei).length - ROUNDED_DIGITS, 0);
  const step = lesser(10n ** BigInt(surplusDigits), COARSEST_STEP);
  const rest = wei % step;
  return direction === "up" && rest > 0n ? wei - rest + step : wei - rest;
}

export const lesser = (a: bigint, b: bigint): bigint => (a < b ? a : b);
export const greater = (a: bigint, b: bigint): bigint => (a > b ? a : b);

/** A ratio of 100%, in basis points. */
export const FULL_RATIO = 10_000;
const LEAST_RATIO = 100;

/** Reads `10`, `10%` or `2.5%` as basis points. */
export function parseRatio(text: string): number {
  const percent = /^(\d{1,3}(?:\.\d{1,2})?)\s?%?$/.exec(text.trim())?.[1];
  if (!percent) {
    throw invalidInput(
      "invalid-ratio",
      `${quote(text)} is not a ratio; write a percentage like 10 or 2.5%.`,
    );
  }
  return checkRatio(Number(parseUnits(percent, 2)));
}

export function checkRatio(basisPoints: number): number {
  if (!Number.isInteger(basisPoints) || basisPoints < LEAST_RATIO || basisPoints > FULL_RATIO) {
    throw invalidInput("ratio-out-of-range", "The ratio must be from 1% to 100%.", {
      least: LEAST_RATIO,
      most: FULL_RATIO,
    });
  }
  return basisPoints;
}

export function formatRatio(basisPoints: number): string {
  return `${basisPoints / 100}%`;
}
