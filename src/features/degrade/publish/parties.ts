/** Who is to hold a run's shares and ciphertext, and on what terms. All are asked before anything is sent. */
import { ForgetbondError, invalidInput, refused } from "../../../base/errors";
import { mapAtOnce } from "../../../base/lists";
import { printable, quote } from "../../../base/text";
import { DAY, HOUR, checkDuration, formatExactly } from "../../../base/time";
import { chooseCommittee, requireKeys } from "../../../core/committee/committees";
import type { Session } from "../../../core/session/session";
import { readBooks, readCommittee } from "../../../infrastructure/chain/reads";
import { parseAddress } from "../../../protocol/addresses";
import { checkAmount } from "../../../protocol/amounts";
import { payoutCost } from "../../../protocol/committee";
import { shortId } from "../../../protocol/ids";
import { requireWithinLimits } from "../../../protocol/offer";
import { parseEndpoint } from "../../../protocol/url";
import { askForRoom, fetchHolderOffer, nameOf } from "../holder/client";
import type { Bond } from "../holder/wire";
import { fetchHostOffer } from "../host/client";
import { lifetimesAt } from "../host/wire";
import type { PlainState } from "../ladder/ladder";
import { type Holder, MAX_HOLDERS, type Placement, columnName } from "../publication";

export interface PartyOptions {
  /** The key holders' URLs. One that ends in `#` and an address must be run by that key. */
  holders: string[];
  /** How many shares give a key. Default: more than half. */
  threshold?: number;
  /** The URL of the host, and its token if it has one. */
  host: string;
  hostToken?: string;
  /** Wei for each share that is served late. Default: what `preferences` demand, or else 0.01 ETH. */
  penalty?: bigint;
  /** In seconds. Default an hour, and 30 days. */
  grace?: number;
  claimWindow?: number;
  /** May be left out if this home trusts exactly one committee. */
  committee?: string;
}

export interface Parties {
  owner: string;
  placement: Placement;
  bond: Bond;
  /** What one share ties up at its key holder, fees included. */
  exposure: bigint;
  /** For each column, its ladder's lifetime or the host's for it or a coarser one, whichever is shortest. */
  lifetimes: Map<string, number>;
}

const DEFAULT_PENALTY = 10n ** 16n;

export async function checkParties(
  session: Session,
  options: PartyOptions,
  records: PlainState[][],
): Promise<Parties> {
  const named = parseHolders(session, options);
  const host = endpointOf(session, "host", options.host);
  const threshold = thresholdOf(options);
  const bond = {
    penalty: checkAmount("penalty", options.penalty ?? DEFAULT_PENALTY),
    grace: checkDuration("grace", options.grace ?? HOUR),
    claimWindow: checkDuration("claim window", options.claimWindow ?? 30 * DAY, HOUR),
    committee: await chooseCommittee(session, options.committee),
  };
  const committee = await readCommittee(session.contract, bond.committee);
  await requireKeys(session, committee);
  const { address: owner } = await session.sender();
  const wanted = new Map(records.flat().map((state) => [columnName(state), state]));
  const lifetimes = await lifetimesAllowedByHost(session, host, options.hostToken, wanted);

  const outcomes = await Promise.allSettled(
    named.map((it) => checkHolderOffer(session, it, bond, [...new Set(lifetimes.values())])),
  );
  const holders = outcomes.map((outcome) => {
    if (outcome.status === "rejected") throw outcome.reason;
    return outcome.value;
  });
  for (const holder of holders) {
    const { address } = holder;
    const withSameKey = holders.find((other) => other !== holder && other.address === address);
    if (withSameKey) {
      throw refused(
        "key-holders-share-key",
        `${nameOf(holder)} has the same key as the one at ${withSameKey.url}.`,
        { holder: address },
      );
    }
    if (address === owner) {
      throw refused("key-holder-has-owners-key", `${nameOf(holder)} has your own key.`, {
        holder: address,
      });
    }
    if (committee.members.includes(address)) {
      throw refused(
        "key-holder-on-committee",
        `${nameOf(holder)} sits on the committee, and would judge its own case.`,
        { holder: address, committee: bond.committee },
      );
    }
  }
  const exposure = payoutCost(bond.penalty, committee);
  return { owner, placement: { host, holders, threshold }, bond, exposure, lifetimes };
}

/** Shares that one key holder refuses would use up the others' quotas and reserves for nothing. */
export async function requireRoom(
  session: Session,
  { placement, bond }: Parties,
  count: number,
): Promise<void> {
  if (count === 0) return;
  await mapAtOnce(placement.holders, MAX_HOLDERS, (holder) =>
    askForRoom(session, holder, { bond, count }),
  );
}

function parseHolders(
  session: Session,
  { holders }: PartyOptions,
): (Pick<Holder, "url"> & Partial<Holder>)[] {
  if (!Array.isArray(holders) || holders.length < 2 || holders.length > MAX_HOLDERS) {
    throw invalidInput(
      "wrong-number-of-key-holders",
      `Name from 2 to ${MAX_HOLDERS} key holders.`,
      { min: 2, max: MAX_HOLDERS },
    );
  }
  const named = holders.map((text) => {
    const pinned = /#(.*)$/.exec(text)?.[1];
    const url = endpointOf(session, "key holder", text);
    return {
      url,
      address: pinned === undefined ? undefined : parseAddress("key holder's address", pinned),
    };
  });
  const twice = named.find(({ url }, index) => named.findIndex((it) => it.url === url) !== index);
  if (twice) throw invalidInput("key-holder-named-twice", `${nameOf(twice)} is named twice.`);
  return named;
}

/** Over plain HTTP, anyone on the way could collect all the shares, and keep them. */
function endpointOf({ fetching }: Session, noun: string, text: string): string {
  if (typeof text !== "string" || !/^\s*https?:\/\//i.test(text)) {
    throw invalidInput(
      "invalid-holder-or-host-url",
      `A ${noun} is named by a URL that starts with https://.`,
    );
  }
  const url = parseEndpoint(text);
  if (url.startsWith("https:") || fetching.allowPrivate) return url;
  throw invalidInput("holder-or-host-not-https", `The ${noun} at ${url} must have https://.`);
}

function thresholdOf({
  holders: { length },
  threshold = Math.floor(length / 2) + 1,
}: PartyOptions): number {
  if (Number.isInteger(threshold) && threshold >= 2 && threshold <= length) return threshold;
  throw invalidInput(
    "invalid-share-threshold",
    `The threshold must be from 2 to the number of key holders, ${length}.`,
    { min: 2, max: length },
  );
}

async function checkHolderOffer(
  session: Session,
  { url, address: pinned }: Pick<Holder, "url"> & Partial<Holder>,
  bond: Bond,
  lifetimes: number[],
): Promise<Holder> {
  const { deployment } = session;
  const name = nameOf({ url });
  const offer = await fetchHolderOffer(url, session.fetching);
  if (offer.chainId !== deployment.chainId || offer.contract !== deployment.contract) {
    throw new ForgetbondError(
      "WRONG_CHAIN",
      `${name} is bonded in the contract at ${offer.contract} on chain ${offer.chainId}, which is not yours.`,
      {
        reason: "key-holder-on-other-contract",
        details: { chainId: offer.chainId, contract: offer.contract },
      },
    );
  }
  if (offer.url !== url) {
    throw refused(
      "key-holder-has-other-url",
      `${name} makes its promises for ${printable(offer.url.slice(0, 200))}; name it by that URL.`,
    );
  }
  if (pinned !== undefined && pinned !== offer.holder) {
    throw refused(
      "key-holder-has-other-key",
      `${name} is run by ${offer.holder}, and not by ${pinned}.`,
      { expected: pinned, actual: offer.holder },
    );
  }
  if (!offer.committees.includes(bond.committee)) {
    const accepted = offer.committees.slice(0, 5).map(shortId).join(", ");
    throw refused(
      "committee-not-accepted-by-key-holder",
      `${name} does not accept committee ${shortId(bond.committee)}, only ${accepted}.`,
      { committee: bond.committee, accepted: offer.committees },
    );
  }
  for (const expiry of lifetimes) {
    const figures = { ...bond, expiry, maxPayouts: 1, repeatInterval: 0 };
    requireWithinLimits(figures, { ...offer, maxPayouts: 1 }, 0, name);
  }
  const { ratio, debt } = await readBooks(session.contract, offer.holder);
  if (ratio === 0 || debt > 0n) {
    throw refused(
      "key-holder-cannot-promise",
      `${name} ${ratio === 0 ? "has no reserve" : "has debts"}, and cannot promise anything.`,
      { holder: offer.holder, ratio, debt },
    );
  }
  return { address: offer.holder, url };
}

async function lifetimesAllowedByHost(
  session: Session,
  host: string,
  token: string | undefined,
  wanted: Map<string, PlainState>,
): Promise<Map<string, number>> {
  if (token !== undefined && !/^[!-~]{1,1000}$/.test(token)) {
    throw invalidInput(
      "invalid-host-token",
      "The host's token has only ASCII characters, and no spaces.",
    );
  }
  const offer = await fetchHostOffer(host, { ...session.fetching, token });
  if (!offer.mayStore) {
    throw refused("host-token-needed", `The host at ${host} needs its own token.`);
  }
  const lifetimes = new Map<string, number>();
  const longest = new Map<string, number>();
  const lifetimeOf = lifetimesAt(offer);
  // The coarsest come first, since a finer state gives them away.
  for (const [column, { attribute, lifetime }] of [...wanted].reverse()) {
    const kept = Math.min(lifetime, lifetimeOf(column), longest.get(attribute) ?? Infinity);
    lifetimes.set(column, kept);
    longest.set(attribute, kept);
    if (kept === lifetime) continue;
    session.notify(
      `Warning: by the host's limits, ${quote(column)} is kept for ${formatExactly(kept)} only, and not for ${formatExactly(lifetime)}.`,
    );
  }
  return lifetimes;
}
