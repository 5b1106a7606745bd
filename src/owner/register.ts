import { chooseCommittee } from "../committee/committees";
import { chooseCondition } from "../condition/choose";
import { loadItem } from "../item/lookup";
import { type ItemStatus, itemStatus, warnOfTwin } from "../item/status";
import { inspectUrl } from "../probe/fingerprint";
import { parseAddress } from "../protocol/addresses";
import { ForgetbondError } from "../protocol/errors";
import type { Fingerprint } from "../protocol/fingerprint";
import { shortId } from "../protocol/ids";
import { requireWithinLimits } from "../protocol/offer";
import { createOpening } from "../protocol/opening";
import type { ItemRecord } from "../protocol/request";
import { plural } from "../protocol/text";
import { checkDuration } from "../protocol/times";
import { canonicalUrl, parsePrefix } from "../protocol/url";
import { type Session, holdingNotes } from "../session/session";
import { agree } from "./agree";
import { type Trust, chooseOffered, readOffer } from "./discover";
import {
  type RegisterOptions,
  checkCommittee,
  checkProvider,
  completed,
  conditionTerms,
  draftRecord,
  figuresOf,
  ownerOf,
  warnOfTerms,
} from "./drafting";
import { type SkippedMedia, inspectMedia, mediaRequestPath } from "./media";
import { showTerms } from "./offered-terms";
import { RECEIPT_TIMEOUT, awaitReceipt, submit } from "./submit";
import { describeRecord } from "./track-record";

export type { RegisterOptions };

export interface Registration extends ItemStatus {
  /** The items for the post's images. With `out`, each has its request in the file `out` names. */
  media: (ItemStatus & { out?: string })[];
  /** The images that could not be registered, and why. */
  skipped: SkippedMedia[];
}

/** Fingerprints the content, stores the opening, and gives the owner's agreement. */
export async function register(outer: Session, asked: RegisterOptions): Promise<Registration> {
  const { session, notes } = holdingNotes(outer);
  const url = canonicalUrl(asked.url);
  const prefix = asked.prefix === undefined ? undefined : parsePrefix(asked.prefix, url);
  const timeout = checkDuration("timeout", asked.timeout ?? RECEIPT_TIMEOUT);
  const offer = asked.provider === undefined ? await readOffer(outer, url) : undefined;
  const options = completed(asked, offer);
  const provider = parseAddress("provider", options.provider);
  const now = await session.node.now();
  const condition = options.condition && (await chooseCondition(session, options.condition, now));
  const figures = figuresOf(options, condition, now);
  if (offer) requireWithinLimits(figures, offer, now);
  const owner = await ownerOf(session, options, provider);
  const shared = { owner, provider, ...figures, ...(await conditionTerms(session, condition)) };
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
  warnOfTerms(session, figures, condition, provider);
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
    return draftRecord(session, { ...shared, committee }, opening, condition);
  }

  async function conclude(record: ItemRecord, out?: string, told?: string[]): Promise<ItemStatus> {
    const status = await agree(session, record, { ...options, out }, told);
    if (!offer) return status;
    const { endpoint } = offer;
    const signed = await loadItem(session, record.id);
    await submit(outer, signed, { endpoint, token: options.token });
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
