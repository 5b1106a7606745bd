import { refused } from "../../base/errors";
import { atOneBlock } from "../../infrastructure/chain/one-block";
import { type Books, readBooks } from "../../infrastructure/chain/reads";
import { inDebt, notAProvider } from "../../infrastructure/chain/reverts";
import { readRules } from "../../infrastructure/chain/rules";
import { saveCommittee } from "../../infrastructure/database/tables/committees";
import { type Sites, saveSites, sitesOf } from "../../infrastructure/database/tables/sites";
import { parseAddress } from "../../protocol/addresses";
import {
  FULL_RATIO,
  checkAmount,
  checkRatio,
  formatAmount,
  formatRatio,
  greater,
} from "../../protocol/amounts";
import type { Rules } from "../../protocol/revisions";
import { canonicalUrl, parseOrigin, parsePrefix } from "../../protocol/url";
import { committeeStatus, warningNotes } from "../committee/committees";
import type { Session } from "../session/session";

/** 10%. A ratio can be raised at any time, but lowered only with no open promises. */
const DEFAULT_RATIO = 1_000;

export interface ProviderOptions {
  /** A committee whose verdicts the provider accepts. */
  committee: string;
  /** Wei to add to the reserve. */
  deposit: bigint;
  /** In basis points. Default: as before, or 10% for a new provider. */
  ratio?: number;
  /** The sites that the provider answers for. Default: as before. With none, any URL is taken. */
  origins?: string[];
  /** URLs of content that was deleted. A request that matches what they show is refused. */
  tombstones?: string[];
  /** Prefixes under which it accepts site-wide promises, and so pays for any re-upload. */
  prefixes?: string[];
}

export interface ProviderStatus extends Books, Sites {
  provider: string;
  /** What it could withdraw now, in wei. */
  withdrawable: bigint;
  /** The part of the reserve that is set aside for open payouts, and that pays no debt. In wei. */
  floor: bigint;
  /** How much of each penalty its owner is certain to get at once, in basis points. */
  guaranteedShare: number;
  /** The same for an item that has been reduced. */
  reducedShare: number;
}

export async function initProvider(
  session: Session,
  options: ProviderOptions,
): Promise<ProviderStatus> {
  const value = checkAmount("deposit", options.deposit, 0n);
  const sites = {
    origins: options.origins?.map(parseOrigin),
    tombstones: options.tombstones?.map(canonicalUrl),
    prefixes: options.prefixes?.map((prefix) => parsePrefix(prefix)),
  };
  const chosenRatio = options.ratio === undefined ? undefined : checkRatio(options.ratio);
  const trusted = await committeeStatus(session, options.committee);
  for (const note of warningNotes(trusted)) session.notify(note);
  const sender = await session.sender();
  const before = await readBooks(session.contract, sender.address);
  const ratio = chosenRatio ?? (before.ratio || DEFAULT_RATIO);

  const saveSettings = async (): Promise<void> => {
    await saveCommittee(session.db, trusted.committee, true);
    await saveSites(session.db, sender.address, sites);
  };
  if (ratio === before.ratio && value === 0n) {
    await saveSettings();
  } else {
    await sender.send(session.contract.setRatio.populateTransaction(ratio, { value }), {
      action: `Deposit ${formatAmount(value)} as a provider with a reserve ratio of ${formatRatio(ratio)}`,
      beforeBroadcast: saveSettings,
    });
  }
  return providerStatus(session);
}

export async function providerStatus(session: Session, address?: string): Promise<ProviderStatus> {
  const provider =
    address === undefined ? (await session.sender()).address : parseAddress("provider", address);
  const rules = await readRules(session.contract);
  const books = await readCurrentBooks(session, provider);
  if (books.ratio === 0) throw notAProvider(provider);
  const surplus = books.reserve - books.required;
  const withdrawable = books.debt === 0n && surplus > 0n ? surplus : 0n;
  const shareOf = (isReduced: boolean): number =>
    Number(rules.guarantee({ penalty: BigInt(FULL_RATIO), ratio: books.ratio, isReduced }));
  return {
    provider,
    ...books,
    withdrawable,
    floor: rules.floor(books),
    guaranteedShare: shareOf(false),
    reducedShare: shareOf(true),
    ...(await sitesOf(session.db, provider)),
  };
}

/** Never from before the last transaction that this process saw mined, or it could pay twice. */
export function readCurrentBooks(session: Session, provider: string): Promise<Books> {
  return atOneBlock(session, ({ contract }) => readBooks(contract, provider));
}

/** The key's books. Refuses a key that is no provider, or that has debts. */
export async function readSolventBooks(session: Session): Promise<Books> {
  const { address } = await session.sender();
  const books = await readBooks(session.contract, address);
  if (books.ratio === 0) throw notAProvider(address);
  if (books.debt > 0n) throw inDebt(books.debt);
  return books;
}

/**
 * What the reserve lacks once a promise is added, which is refused unless `topUp` allows it.
 * Mirrors `_addExposure` in the contract.
 */
export function topUpFor(
  rules: Rules,
  books: Books,
  { payout, exposure }: { payout: bigint; exposure: bigint },
  topUp = false,
): bigint {
  const required = rules.required({
    ...books,
    exposure: books.exposure + exposure,
    largestPayout: greater(books.largestPayout, payout),
  });
  if (required <= books.reserve) return 0n;
  const shortfall = required - books.reserve;
  if (topUp) return shortfall;
  throw refused(
    "reserve-short-for-promise",
    `The reserve is ${formatAmount(shortfall)} short for a promise that can cost ${formatAmount(exposure)}; deposit that much.`,
    { shortfall, exposure },
  );
}

export async function deposit(session: Session, amount: bigint): Promise<ProviderStatus> {
  const value = checkAmount("deposit", amount);
  const sender = await session.sender();
  await sender.send(session.contract.deposit.populateTransaction(sender.address, { value }), {
    action: `Deposit ${formatAmount(value)} into your reserve`,
  });
  return providerStatus(session);
}

export async function withdraw(
  session: Session,
  amount: bigint | "all",
  to?: string,
): Promise<ProviderStatus & { withdrawn: bigint }> {
  const sender = await session.sender();
  const recipient = to === undefined ? sender.address : parseAddress("recipient", to);
  const { withdrawable, required, debt } = await providerStatus(session);
  const withdrawn = amount === "all" ? withdrawable : checkAmount("amount", amount);
  if (debt > 0n) throw inDebt(debt);
  if (withdrawn === 0n || withdrawn > withdrawable) {
    const why =
      required > 0n ? `, since open promises require a reserve of ${formatAmount(required)}` : "";
    throw refused(
      "amount-not-withdrawable",
      `At most ${formatAmount(withdrawable)} can be withdrawn${why}.`,
      { withdrawable, required },
    );
  }
  await sender.send(session.contract.withdraw.populateTransaction(withdrawn, recipient), {
    action: `Withdraw ${formatAmount(withdrawn)} from your reserve to ${recipient}`,
  });
  return { ...(await providerStatus(session)), withdrawn };
}
