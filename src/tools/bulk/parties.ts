/** Whom the rows of a file are registered with. Each site is asked once, and judged once. */
import { hasCode } from "../../base/errors";
import { createFaults } from "../../base/row-errors";
import { type Judges, readJudges } from "../../core/committee/abilities";
import { chooseCommittee } from "../../core/committee/committees";
import type { Stake } from "../../core/item/guarantee";
import type { Session } from "../../core/session/session";
import { parseAddress } from "../../protocol/addresses";
import { greater } from "../../protocol/amounts";
import type { Offer } from "../../protocol/offer";
import { chooseOffered, readOffer } from "../../roles/owner/discover";
import {
  type RegisterOptions,
  checkCommittee,
  checkProvider,
  ownerOf,
} from "../../roles/owner/drafting";
import { requireNoPolicy } from "../../roles/owner/offered-terms";
import { describeTrackRecord } from "../../roles/owner/track-record";
import type { BulkRow } from "./rows";

export type PartyOptions = Pick<
  RegisterOptions,
  "provider" | "committee" | "trust" | "owner" | "sign"
>;

export interface Parties {
  owner: string;
  provider: string;
  committee: string;
  /** If the site was asked. */
  offer?: Offer;
  judges: Judges;
  /** What stood behind the provider's penalties when the owner was told. */
  cover: Omit<Stake, "penalty">;
}

/** Each row with its parties, in the file's order. */
export async function withParties(
  session: Session,
  rows: BulkRow[],
  options: PartyOptions,
): Promise<{ row: BulkRow; parties: Parties }[]> {
  const siteOf = ({ url }: BulkRow): string => options.provider ?? new URL(url).origin;
  const sites = new Map<string, { first: BulkRow; penalty: bigint }>();
  for (const row of rows) {
    const { first = row, penalty = 0n } = sites.get(siteOf(row)) ?? {};
    sites.set(siteOf(row), { first, penalty: greater(row.penalty, penalty) });
  }

  const chosen = new Map<string, Parties>();
  const faults = createFaults(session.advice);
  for (const [site, { first, penalty }] of sites) {
    if (faults.isFull()) break;
    try {
      const offer = options.provider === undefined ? await readOffer(session, site) : undefined;
      requireNoPolicy(offer);
      if (offer && sites.size > 1) session.notify(`For the site of ${first.place}:`);
      chosen.set(site, await chooseParties(session, offer, penalty, options));
    } catch (error) {
      const isAboutOptions = hasCode(error, "INVALID_INPUT");
      if (options.provider !== undefined || isAboutOptions) throw error;
      faults.add(first.place, error);
    }
  }
  faults.raise("Nothing was registered.", (note) => session.notify(note));
  return rows.flatMap((row) => {
    const parties = chosen.get(siteOf(row));
    return parties ? { row, parties } : [];
  });
}

async function chooseParties(
  session: Session,
  offer: Offer | undefined,
  largestPenalty: bigint,
  options: PartyOptions,
): Promise<Parties> {
  const provider = offer?.provider ?? parseAddress("provider", options.provider ?? "");
  const owner = await ownerOf(session, offer ? { ...options, sign: true } : options, provider);
  const { rules, ratio } = await checkProvider(session, provider, largestPenalty);
  if (offer) session.notify(await describeTrackRecord(session, provider));
  const committee = offer
    ? await chooseOffered(session, offer, options)
    : await chooseCommittee(session, options.committee);
  await checkCommittee(session, committee, provider);
  const judges = await readJudges(session, committee);
  return { owner, provider, committee, offer, judges, cover: { rules, ratio } };
}
