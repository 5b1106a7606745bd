/** All that differs between the revisions of the contract. No other module compares their numbers. */
import { DAY, HOUR } from "../base/time";
import { FULL_RATIO, greater, lesser } from "./amounts";

/** What a contract can lack, in the words that an error uses, with the revision that brought it. */
const FEATURES = {
  batches: 2,
  conditions: 2,
  "receipts or signatures": 2,
  "signed registration": 2,
  "queue of debts": 3,
  keepers: 3,
  "actions by signature": 3,
  "signing keys": 3,
  "record of violated batches": 3,
};

export type Feature = keyof typeof FEATURES;

/** The figures of a provider's books that its reserve must cover. Amounts are in wei. */
export interface Cover {
  /** In basis points. */
  ratio: number;
  exposure: bigint;
  relief: bigint;
  largestPayout: bigint;
}

export interface Rules {
  revision: number;
  has(feature: Feature): boolean;
  /** Whether this release knows the revision. A later one is taken for the latest known. */
  isKnown: boolean;
  /** The part of a reserve that is set aside for open payouts, and that pays no debt. */
  floor(books: Cover): bigint;
  /** The least reserve that a confirmation or a withdrawal may leave. */
  required(books: Cover): bigint;
  /** What one payout is certain to bring at once. A reduced item counts at a quarter. */
  guarantee(item: { penalty: bigint; ratio: number; isReduced: boolean }): bigint;
  /** For how many seconds a report can be filed, if its item was due for good or was not. */
  reportLifetime(isDueForGood: boolean): number;
  /** For how many seconds after its window has closed an item can be claimed, and not released. */
  filingPeriod: number;
  /** Whether a provider may reduce a promise that is quiet, and that it has not reduced yet. */
  mayReduce(state: { ratio: number; debt: bigint; isViolatedBatch: boolean }): boolean;
  /** Whether anyone may release the ended promises of a provider that has this much debt. */
  mayAnyoneRelease(debt: bigint): boolean;
  /** Whether every payout gives a reduced item its full weight back. If not, `ItemRestored` tells. */
  payoutRestoresWeight: boolean;
  /** Whether the window of an item that was revoked before its promise counts from the promise. */
  windowFollowsPromise: boolean;
  /** Whether a report for which a check pays earns no fee from a payout. */
  paysOneFeeForReport: boolean;
  /** The gas that a fee should cover: that of a report that settles a check. */
  reportGas(members: number): bigint;
}

type Behaviour = Omit<Rules, "revision" | "has" | "isKnown">;

const FULL = BigInt(FULL_RATIO);

/** Revisions 1 and 2 set nothing aside: any payout or debt can take the whole reserve. */
const POOLED: Behaviour = {
  floor: () => 0n,
  required: (books) => greater(roundUp(sharesOf(books)), largestOf(books)),
  guarantee: ({ penalty, ratio }) => (ratio === FULL_RATIO ? penalty : 0n),
  reportLifetime: () => HOUR,
  filingPeriod: 0,
  mayReduce: ({ ratio }) => ratio < FULL_RATIO,
  mayAnyoneRelease: () => false,
  payoutRestoresWeight: true,
  windowFollowsPromise: false,
  paysOneFeeForReport: false,
  reportGas: () => 250_000n,
};

const FILING_PERIOD = 2 * DAY;

/** Mirrors `ReserveMath` and `Schedules` in the contract. */
const SET_ASIDE: Behaviour = {
  floor: (books) => roundUp(sharesOf(books)),
  required: (books) => roundUp(sharesOf(books) + largestOf(books) * (FULL - BigInt(books.ratio))),
  guarantee({ penalty, ratio, isReduced }) {
    const weighted = isReduced && ratio < FULL_RATIO ? penalty / 4n : penalty;
    return (weighted * BigInt(ratio)) / FULL;
  },
  reportLifetime: (isDueForGood) => (isDueForGood ? FILING_PERIOD : HOUR),
  filingPeriod: FILING_PERIOD,
  mayReduce: ({ ratio, debt, isViolatedBatch }) =>
    ratio < FULL_RATIO && debt === 0n && !isViolatedBatch,
  mayAnyoneRelease: (debt) => debt > 0n,
  payoutRestoresWeight: false,
  windowFollowsPromise: true,
  paysOneFeeForReport: true,
  // With a provider's first debts, wallets that burn gas, a batch and a condition, all at once. Each
  // member beyond three can get its first credit.
  reportGas: (members) => 370_000n + 25_000n * BigInt(Math.max(members - 3, 0)),
};

export const LATEST_REVISION = 3;

export function rulesOf(revision: number): Rules {
  return {
    revision,
    has: (feature) => revision >= FEATURES[feature],
    isKnown: revision <= LATEST_REVISION,
    ...(revision < 3 ? POOLED : SET_ASIDE),
  };
}

/** The weighted exposure times the ratio, still in basis points. */
function sharesOf({ exposure, relief, ratio }: Cover): bigint {
  return (exposure - relief) * BigInt(ratio);
}

function largestOf({ largestPayout, exposure }: Cover): bigint {
  return lesser(largestPayout, exposure);
}

function roundUp(inBasisPoints: bigint): bigint {
  return (inBasisPoints + FULL - 1n) / FULL;
}
