import { ZeroAddress, ZeroHash } from "ethers";
import { readBooks, readCommittee } from "../chain/reads";
import { notAProvider } from "../chain/reverts";
import { chooseCommittee, fairFee, requireKeys } from "../committee/committees";
import { type ConditionOptions, chooseCondition } from "../condition/choose";
import { conditionAddress } from "../condition/known";
import { loadItem } from "../item/lookup";
import { type ItemStatus, itemStatus, warnOfTwin } from "../item/status";
import { inspectUrl } from "../probe/fingerprint";
import { parseAddress } from "../protocol/addresses";
import { formatAmount, formatRatio } from "../protocol/amounts";
import { type Condition, encodeCondition } from "../protocol/condition";
import { type Figures, type TermOptions, draftFigures, requirePayoutsFit } from "../protocol/draft";
import { ForgetbondError, invalidInput, refused } from "../protocol/errors";
import type { Fingerprint } from "../protocol/fingerprint";
import { shortId } from "../protocol/ids";
import { type Offer, requireWithinLimits } from "../protocol/offer";
import { createOpening, subjectOf } from "../protocol/opening";
import type { ItemRecord } from "../protocol/request";
import { itemId } from "../protocol/terms";
import { plural } from "../protocol/text";
import { HOUR, MINUTE, checkDuration, formatDuration } from "../protocol/times";
import { canonicalUrl, parsePrefix } from "../protocol/url";
import { longestOffline } from "../protocol/weekly";
import { type Session, holdingNotes } from "../session/session";
import { type AgreeOptions, agree } from "./agree";
import { type Trust, chooseOffered, readOffer } from "./discover";
import { type SkippedMedia, inspectMedia, mediaRequestPath } from "./media";
import { offeredTimes, showTerms } from "./offered-terms";
import { awaitReceipt, submit } from "./submit";
import { describeRecord } from "./track-record";

export interface RegisterOptions extends Omit<TermOptions, "penalty">, AgreeOptions {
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

export interface Registration extends ItemStatus {
  /** The items for the post's images. With `out`, each has its request in the file `out` names. */
  media: (ItemStatus & { out?: string })[];
  /** The images that could not be registered, and why. */
  skipped: SkippedMedia[];
}

const RECEIPT_TIMEOUT = 10 * MINUTE;

/** Fingerprints the content, stores the opening, and gives the owner's agreement. */
export async function register(outer: Session, asked: RegisterOptions): Promise<Registration> {
  const { session, notes } = holdingNotes(outer);
  const url = canonicalUrl(asked.url);
  const prefix = asked.prefix === undefined ? undefined : parsePrefix(asked.prefix, url);
  const timeout = checkDuration("timeout", asked.timeout ?? RECEIPT_TIMEOUT);
  const offer = asked.provider === undefined ? await readOffer(session, url) : undefined;
  const options = completed(asked, offer);
  const provider = parseAddress("provider", options.provider);
  const now = await session.node.now();
  const condition = options.condition && (await chooseCondition(session, options.condition, now));
  const figures = figuresOf(options, condition, now);
  if (offer) requireWithinLimits(figures, offer, now);
  const owner = await ownerOf(session, options);
  if (owner === provider) {
    throw refused(
      "The provider's address is your own; name the site's address, or use another key.",
    );
  }
  const shared = {
    owner,
    provider,
    ...figures,
    condition: condition ? await conditionAddress(session, condition.kind) : ZeroAddress,
    conditionData: condition ? encodeCondition(condition) : ZeroHash,
  };
  await checkProvider(session, provider, figures.penalty);
  if (offer) {
    session.notify(await describeRecord(session, provider));
    await showTerms(session, figures);
  }
  const trust: Trust = (status) => {
    // What is known of the provider bears on the answer.
    for (const note of notes.splice(0)) outer.notify(note);
    return asked.trust?.(status) ?? false;
  };
  const committee = offer
    ? await chooseOffered(session, offer, { committee: options.committee, trust })
    : await chooseCommittee(session, options.committee);
  await checkCommittee(session, committee, provider);
  if (figures.claimWindow < HOUR) {
    session.notify("Warning: the claim window leaves oracles under an hour.");
  }
  if (condition?.kind === "event" && condition.event.attesters.includes(provider)) {
    session.notify(
      "Warning: the provider is an attester, and so has a say in when the event counts.",
    );
  }
  await warnOfTwin(session, url);

  // Everything is fingerprinted before anything is sent.
  const post = await inspectUrl(url, { ...session.fetching, quote: options.quote });
  session.notify(post.covers);
  const { images, skipped } = await inspectMedia(session, options.withMedia ? post.media : []);
  if (options.withMedia && post.media.length === 0) {
    session.notify("No images were found inside a post.");
  }

  if (images.length > 0 && options.token !== undefined) {
    session.notify("Warning: the token is for the post alone, so the site may refuse its images.");
  }

  function recordOf(at: string, fingerprint: Fingerprint): ItemRecord {
    // A post's images may be kept somewhere else.
    const opening = createOpening(
      at,
      fingerprint,
      at.startsWith(prefix ?? "") ? prefix : undefined,
    );
    const terms = { ...shared, committee, subject: subjectOf(opening) };
    const record = { ...session.deployment, id: itemId(session.deployment, terms), terms, opening };
    return condition?.kind === "event" ? { ...record, event: condition.event } : record;
  }

  async function conclude(record: ItemRecord, out?: string, told?: string[]): Promise<ItemStatus> {
    const status = await agree(session, record, { ...options, out }, told);
    if (!offer) return status;
    const { endpoint } = offer;
    const signed = await loadItem(session, record.id);
    await submit(session, signed, { endpoint, token: options.token });
    outer.notify("The provider has the request. Waiting for the receipt from its next batch…");
    return itemStatus(session, await awaitReceipt(session, signed, { endpoint, timeout }));
  }

  const item = await conclude(recordOf(url, post.fingerprint), options.out, notes);
  const media: Registration["media"] = [];
  for (const [index, image] of images.entries()) {
    const out = options.out === undefined ? undefined : mediaRequestPath(options.out, index);
    try {
      const record = recordOf(canonicalUrl(image.url), image.fingerprint);
      media.push({ ...(await conclude(record, out)), out });
    } catch (error) {
      if (!(error instanceof ForgetbondError)) throw error;
      const done = `The post is registered as ${shortId(item.id)}, with ${index} of its ${plural(images.length, "image")}`;
      throw new ForgetbondError(
        error.code,
        `${error.message} ${done}; register the others by their URLs.`,
      );
    }
  }
  return { ...item, media, skipped };
}

/** Fills in what the site's offer says, or else requires it. */
function completed(
  options: RegisterOptions,
  offer: Offer | undefined,
): RegisterOptions & TermOptions & { provider: string } {
  const { provider = offer?.provider ?? "", penalty = offer?.defaultPenalty } = options;
  if (penalty === undefined) throw invalidInput("With --provider, --penalty is needed too.");
  if (!offer && (options.token ?? options.timeout) !== undefined) {
    throw invalidInput("--token and --timeout are for a site's own API; leave out --provider.");
  }
  if (!offer) return { ...options, provider, penalty };
  const times = offeredTimes(options, offer, options.condition?.kind === "weekly");
  return { ...options, provider, penalty, ...times, sign: true };
}

function figuresOf(options: TermOptions, condition: Condition | undefined, now: number): Figures {
  const hours = condition?.kind === "weekly" ? condition.hours : undefined;
  // The usual grace would swallow a whole weekend.
  const figures = draftFigures({ ...options, grace: options.grace ?? (hours && HOUR) }, now);
  requirePayoutsFit(figures);
  if (hours && figures.grace >= longestOffline(hours)) {
    throw invalidInput(
      `The content is to be offline for ${formatDuration(longestOffline(hours))} at most, so the grace must be shorter than that.`,
    );
  }
  return figures;
}

async function ownerOf(session: Session, { owner, sign }: RegisterOptions): Promise<string> {
  if (owner === undefined) return (await session.sender()).address;
  if (!sign) throw invalidInput("Another owner can only agree by signature; add --sign.");
  return parseAddress("owner", owner);
}

async function checkProvider(session: Session, provider: string, penalty: bigint): Promise<void> {
  const books = await readBooks(session.contract, provider);
  if (books.ratio === 0) throw notAProvider(provider);
  const reserve = `a reserve of ${formatAmount(books.reserve)} at a ratio of ${formatRatio(books.ratio)}`;
  session.notify(
    penalty > books.reserve
      ? `Warning: the provider has only ${reserve}, and must add to it to confirm this penalty.`
      : `The provider has ${reserve}.`,
  );
  if (books.debt > 0n) {
    session.notify(
      `Warning: this provider owes ${formatAmount(books.debt)}, and cannot confirm until it has paid.`,
    );
  }
}

async function checkCommittee(session: Session, id: string, provider: string): Promise<void> {
  const committee = await readCommittee(session.contract, id);
  await requireKeys(session, committee);
  if (committee.fee < (await fairFee(session))) {
    session.notify(
      "Warning: this committee's fee does not cover its gas now, so checks will need a tip.",
    );
  }
  if (committee.members.includes(provider)) {
    session.notify("Warning: the provider sits on this committee, and so judges its own case.");
  }
}
