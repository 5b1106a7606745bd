/** From what an owner asks for to an item, with the checks that come before any agreement. */
import { ZeroAddress, ZeroHash } from "ethers";
import { invalidInput, refused } from "../../base/errors";
import { HOUR, formatDuration } from "../../base/time";
import { fairFee, requireKeys } from "../../core/committee/committees";
import type { ConditionOptions } from "../../core/condition/choose";
import { conditionAddress } from "../../core/condition/known";
import { type Stake, describeProspect } from "../../core/item/guarantee";
import type { Session } from "../../core/session/session";
import { readBooks, readCommittee } from "../../infrastructure/chain/reads";
import { notAProvider } from "../../infrastructure/chain/reverts";
import { readRules } from "../../infrastructure/chain/rules";
import type { CopyOptions } from "../../infrastructure/probe/copies/post";
import { parseAddress } from "../../protocol/addresses";
import { formatRatio, formatRounded } from "../../protocol/amounts";
import { type Condition, encodeCondition } from "../../protocol/condition";
import {
  type Figures,
  type TermOptions,
  draftFigures,
  requirePayoutsFit,
} from "../../protocol/draft";
import type { Offer } from "../../protocol/offer";
import { type Opening, subjectOf } from "../../protocol/opening";
import type { ItemRecord } from "../../protocol/request";
import type { AgreedRule } from "../../protocol/rule";
import { type Terms, itemId } from "../../protocol/terms";
import { longestOffline } from "../../protocol/weekly";
import type { AgreeOptions } from "./agree";
import type { Trust } from "./discover";
import { offeredTimes } from "./offered-terms";

export interface RegisterOptions extends Omit<TermOptions, "penalty">, AgreeOptions, CopyOptions {
  /** Where the content is online now. */
  url: string;
  /** Without it, the site is asked who its provider is, and is sent the signed request. */
  provider?: string;
  /** Wei for a proven violation. Without `provider`, it is the site's default if left out. */
  penalty?: bigint;
  /** May be left out if this home trusts exactly one committee, or the site names one. */
  committee?: string;
  /** Without this, a site that names no trusted committee is refused. The answer is not remembered. */
  trust?: Trust;
  /** What the site issued to show that the content is yours. */
  token?: string;
  /** Seconds to wait for the site's receipt. Default 10 minutes. */
  timeout?: number;
  /** With `sign`: a contract wallet that owns the item and accepts this key's signatures. */
  owner?: string;
  /** Makes the content expire before `expires`. With a weekly one, the default grace is an hour. */
  condition?: ConditionOptions;
  /** Covers the same content at any URL under this site or folder, if the provider has opted in. */
  prefix?: string;
  /** The passage that stands for a page. Without it, its main text is picked and told to `notify`. */
  quote?: string;
  /** Also registers each image in the post as an item of its own, on the same terms. */
  withMedia?: boolean;
}

/** Fills in what the site's offer says, or else requires it. */
export function withOfferDefaults(
  options: RegisterOptions,
  offer: Offer | undefined,
): RegisterOptions & TermOptions & { provider: string } {
  const { provider = offer?.provider ?? "", penalty = offer?.defaultPenalty } = options;
  if (penalty === undefined) {
    throw invalidInput("penalty-needed", "When the provider is named, a penalty is needed too.");
  }
  if (!offer && (options.token ?? options.timeout) !== undefined) {
    throw invalidInput(
      "site-options-with-provider",
      "A token and a timeout are for a site's own API; name no provider.",
    );
  }
  if (!offer) return { ...options, provider, penalty };
  const times = offeredTimes(options, offer, options.condition?.kind === "weekly");
  return { ...options, provider, penalty, ...times, sign: true };
}

export function figuresOf(
  options: TermOptions,
  condition: Condition | undefined,
  now: number,
): Figures {
  const hours = condition?.kind === "weekly" ? condition.hours : undefined;
  // The usual grace would swallow a whole weekend.
  const figures = draftFigures({ ...options, grace: options.grace ?? (hours && HOUR) }, now);
  requirePayoutsFit(figures);
  if (hours && figures.grace >= longestOffline(hours)) {
    throw invalidInput(
      "grace-exceeds-offline-hours",
      `The content is to be offline for ${formatDuration(longestOffline(hours))} at most, so the grace must be shorter than that.`,
      { grace: figures.grace, longestOffline: longestOffline(hours) },
    );
  }
  return figures;
}

export async function ownerOf(
  session: Session,
  { owner, sign }: Pick<RegisterOptions, "owner" | "sign">,
  provider: string,
): Promise<string> {
  if (owner !== undefined && !sign) {
    throw invalidInput("other-owner-needs-signature", "Another owner can only agree by signature.");
  }
  const address =
    owner === undefined ? (await session.sender()).address : parseAddress("owner", owner);
  if (address !== provider) return address;
  throw refused(
    "provider-is-owner",
    "The provider's address is your own; name the site's address, or use another key.",
    { provider },
  );
}

export async function conditionTerms(
  session: Session,
  condition: Condition | undefined,
): Promise<Pick<Terms, "condition" | "conditionData">> {
  if (!condition) return { condition: ZeroAddress, conditionData: ZeroHash };
  const address = await conditionAddress(session, condition.kind);
  return { condition: address, conditionData: encodeCondition(condition) };
}

export function draftRecord(
  { deployment }: Session,
  draft: Omit<Terms, "subject">,
  opening: Opening,
  condition: Condition | undefined,
  rule?: AgreedRule,
): ItemRecord {
  const terms = { ...draft, subject: subjectOf(opening) };
  const id = itemId(deployment, terms);
  const record = { ...deployment, id, terms, opening, ...(rule && { rule }) };
  return condition?.kind === "event" ? { ...record, event: condition.event } : record;
}

export function warnOfTerms(
  session: Session,
  figures: Figures,
  condition: Condition | undefined,
  provider: string,
): void {
  if (figures.claimWindow < HOUR) {
    session.notify("Warning: the claim window leaves oracles under an hour.");
  }
  if (condition?.kind === "event" && condition.event.attesters.includes(provider)) {
    session.notify(
      "Warning: the provider is an attester, and so has a say in when the event counts.",
    );
  }
}

/** Says what stands behind a penalty, and returns that. */
export async function checkProvider(
  session: Session,
  provider: string,
  penalty: bigint,
): Promise<Stake> {
  const books = await readBooks(session.contract, provider);
  if (books.ratio === 0) throw notAProvider(provider);
  const reserve = `a reserve of ${formatRounded(books.reserve, "down")} at a ratio of ${formatRatio(books.ratio)}`;
  session.notify(
    penalty > books.reserve
      ? `Warning: the provider has only ${reserve}, and must add to it to confirm this penalty.`
      : `The provider has ${reserve}.`,
  );
  if (books.debt > 0n) {
    session.notify(
      `Warning: this provider owes ${formatRounded(books.debt, "up")}, and cannot confirm until it has paid.`,
    );
  }
  const stake = { rules: await readRules(session.contract), penalty, ratio: books.ratio };
  session.notify(describeProspect(stake));
  return stake;
}

export async function checkCommittee(
  session: Session,
  id: string,
  provider: string,
): Promise<void> {
  const committee = await readCommittee(session.contract, id);
  await requireKeys(session, committee);
  if (committee.fee < (await fairFee(session, committee))) {
    session.notify(
      "Warning: this committee's fee does not cover its gas now, so checks will need a tip.",
    );
  }
  if (committee.members.includes(provider)) {
    session.notify("Warning: the provider sits on this committee, and so judges its own case.");
  }
}
