import { ZeroAddress, ZeroHash } from "ethers";
import { readBooks, readCommittee } from "../chain/reads";
import { notAProvider } from "../chain/reverts";
import { fairFee, requireKeys, resolveCommittee } from "../committee/committees";
import { writeRequest } from "../item/request-file";
import { type ItemStatus, itemStatus, warnOfTwin } from "../item/status";
import { inspectUrl } from "../probe/fingerprint";
import { parseAddress } from "../protocol/addresses";
import { checkAmount, formatAmount, formatRatio } from "../protocol/amounts";
import { ForgetbondError, invalidInput, refused } from "../protocol/errors";
import type { Fingerprint } from "../protocol/fingerprint";
import { shortId } from "../protocol/ids";
import { createOpening, subjectOf } from "../protocol/opening";
import type { ItemRecord } from "../protocol/request";
import { DEFAULT_CLAIM_WINDOW, DEFAULT_GRACE, type Terms, itemId } from "../protocol/terms";
import { plural } from "../protocol/text";
import { HOUR, MAX_DURATION, type When, checkDuration, formatTime } from "../protocol/times";
import { canonicalUrl } from "../protocol/url";
import { type Session, holdingNotes } from "../session/session";
import { knownCommittees, saveCommittee } from "../store/committees";
import { saveItem } from "../store/items";
import { type SkippedMedia, inspectMedia, mediaRequestPath } from "./media";

export interface RegisterOptions {
  /** Where the content is online now. */
  url: string;
  expires: When;
  /** Wei for a proven violation. */
  penalty: bigint;
  provider: string;
  /** May be left out if this home trusts exactly one committee. */
  committee?: string;
  /** Seconds from expiry until the item is due. Default 48 hours. */
  grace?: number;
  /** Seconds in which a violation can be proven. Default 90 days. */
  claimWindow?: number;
  /** A file to which the request for the provider is written. */
  out?: string;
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

/** Fingerprints the content, stores the opening, and puts the owner's agreement on chain. */
export async function register(outer: Session, options: RegisterOptions): Promise<Registration> {
  const { session, notes } = holdingNotes(outer);
  const url = canonicalUrl(options.url);
  const provider = parseAddress("provider", options.provider);
  const penalty = checkAmount("penalty", options.penalty);
  const grace = checkDuration("grace", options.grace ?? DEFAULT_GRACE);
  const claimWindow = checkDuration("claim window", options.claimWindow ?? DEFAULT_CLAIM_WINDOW, 1);
  const expiry = expiryOf(options.expires, await session.node.now());
  const owner = (await session.sender()).address;
  if (owner === provider) {
    throw refused(
      "The provider's address is your own; name the site's address, or use another key.",
    );
  }
  await checkProvider(session, provider, penalty);
  const committee = await chooseCommittee(session, options.committee, provider);
  if (claimWindow < HOUR) session.notify("Warning: the claim window leaves oracles under an hour.");

  await warnOfTwin(session, url);

  // Everything is fingerprinted before anything is sent.
  const post = await inspectUrl(url, { ...session.fetching, quote: options.quote });
  session.notify(post.covers);
  const { images, skipped } = await inspectMedia(session, options.withMedia ? post.media : []);
  if (options.withMedia && post.media.length === 0) {
    session.notify("No images were found inside a post.");
  }

  function recordOf(at: string, fingerprint: Fingerprint): ItemRecord {
    const opening = createOpening(at, fingerprint);
    const terms: Terms = {
      owner,
      provider,
      subject: subjectOf(opening),
      expiry,
      condition: ZeroAddress,
      conditionData: ZeroHash,
      grace,
      claimWindow,
      penalty,
      maxPayouts: 1,
      repeatInterval: 0,
      committee,
    };
    return { ...session.deployment, id: itemId(session.deployment, terms), terms, opening };
  }

  const item = await agree(session, recordOf(url, post.fingerprint), { out: options.out, notes });
  const media: Registration["media"] = [];
  for (const [index, image] of images.entries()) {
    const out = options.out === undefined ? undefined : mediaRequestPath(options.out, index);
    try {
      media.push({
        ...(await agree(session, recordOf(image.url, image.fingerprint), { out })),
        out,
      });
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

/** Sends `addItem`, once the opening is safely on disk. */
export async function agree(
  session: Session,
  record: ItemRecord,
  { out, notes }: { out?: string; notes?: string[] } = {},
): Promise<ItemStatus> {
  const { id, terms } = record;
  const sender = await session.sender();
  const progress = { isSaved: false };
  try {
    await sender.send(session.contract.addItem.populateTransaction(terms), {
      action: `Register an item that expires at ${formatTime(terms.expiry)}, with a penalty of ${formatAmount(terms.penalty)}`,
      notes,
      async beforeBroadcast() {
        if (out !== undefined) writeRequest(out, record);
        await saveItem(session.db, record);
        await saveCommittee(session.db, terms.committee);
        progress.isSaved = true;
      },
    });
    return await itemStatus(session, record);
  } catch (error) {
    if (!progress.isSaved || !(error instanceof ForgetbondError)) throw error;
    const saved = `The item is saved: see \`forgetbond status ${shortId(id)}\`.`;
    throw new ForgetbondError(error.code, `${error.message} ${saved}`);
  }
}

function expiryOf(when: When, now: number): number {
  const expiry = "at" in when ? when.at : now + when.after;
  if (!Number.isInteger(expiry)) throw invalidInput("The expiry must be in whole seconds.");
  if (expiry > now + MAX_DURATION) throw invalidInput("The expiry is more than 100 years away.");
  if (expiry <= now) {
    throw refused(
      `The expiry is in the past or now (it is ${formatTime(now)} on chain); choose a time in the future, like 30d.`,
    );
  }
  return expiry;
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

async function chooseCommittee(
  session: Session,
  idText: string | undefined,
  provider: string,
): Promise<string> {
  const id = await (idText === undefined
    ? onlyTrusted(session)
    : resolveCommittee(session, idText));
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
  return id;
}

async function onlyTrusted(session: Session): Promise<string> {
  const [only, other] = (await knownCommittees(session.db)).filter(({ trusted }) => trusted);
  if (only && !other) return only.id;
  throw invalidInput(
    "Name the committee with --committee; it can be left out only when exactly one is trusted (`forgetbond committee trust`).",
  );
}
