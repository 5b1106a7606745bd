import { createReadStream } from "node:fs";
import { extname } from "node:path";
import type { Advice } from "../../base/advice";
import { ForgetbondError, refused, systemCode } from "../../base/errors";
import { quote as quoted } from "../../base/text";
import { type Abilities, OWN_ABILITIES } from "../../protocol/abilities";
import type { Fingerprint } from "../../protocol/fingerprint";
import { canonicalUrl } from "../../protocol/url";
import type { FetchOptions } from "../http/connections";
import { NoAnswer } from "../http/no-answer";
import { destinationOf, isSameBytes } from "./compare";
import { documentOf, sniffType } from "./content";
import { fetchLive, requireOwnContent, siblingText, unavailable, whileOnline } from "./fairness";
import type { Answer } from "./fetch/answer";
import { readBody } from "./fetch/body";
import type { VisitOptions } from "./fetch/visit";
import { type Inspection, ofBytes, ofText } from "./inspection";
import { LIMITS } from "./limits";
import { mediaOf } from "./media";
import {
  type PageLoads,
  type Passage,
  pickedPassage,
  quotedPassage,
  shinglesOfBody,
  shinglesOfQuote,
} from "./passage";
import { requireSteady } from "./second-load";
import { sitePreviewFor } from "./site-preview";
import type { TextDocument } from "./text/document";
import type { TextVersion } from "./text/threshold";

export interface FingerprintOptions extends FetchOptions {
  /** The passage that stands for the content. Without it, a page's main text is picked. */
  quote?: string;
  /** Receives a note on what the fingerprint will match. */
  notify?: (message: string) => void;
  /** Adds the caller's own advice to that note. */
  advice?: Advice;
}

export interface InspectOptions extends FingerprintOptions {
  /** What those who will judge it can read. It gets no later version than that. */
  abilities?: Abilities;
}

const TYPES: Partial<Record<string, string>> = {
  ".html": "text/html",
  ".htm": "text/html",
  ".json": "application/json",
  ".txt": "text/plain",
  ".md": "text/plain",
};

export async function fingerprintFile(
  path: string,
  options: FingerprintOptions = {},
): Promise<Fingerprint> {
  const body = await readBody(createReadStream(path), LIMITS.contentBytes).catch(
    (error: unknown) => {
      const cause = error instanceof NoAnswer ? error.message : (systemCode(error) ?? "unreadable");
      throw new ForgetbondError(
        "BAD_FILE",
        `The file ${quoted(path)} cannot be read (${cause}); give a file, or a URL that starts with https://.`,
        { reason: "content-file-unreadable", cause: error },
      );
    },
  );
  if (body.size === 0) {
    throw unavailable("content-empty", "The file is empty, so there is nothing to recognise.");
  }
  const content = { ...body, headers: { "content-type": TYPES[extname(path).toLowerCase()] } };
  const page = documentOf(content);
  const version = textVersionOf(OWN_ABILITIES);
  const passage = page && passageOf({ page, urls: [], version }, options.quote);
  const { fingerprint, covers } = passage
    ? ofText(content, passage, version, options.advice)
    : await ofBytes(content, options.quote);
  options.notify?.(covers);
  return fingerprint;
}

export function inspectUrl(address: string, options: InspectOptions): Promise<Inspection> {
  return inspect(address, options, requireOwnContent);
}

/**
 * Only for a fingerprint that goes to `vetFingerprint` next. That asks the site whether a picture or
 * bare bytes are a placeholder, so this does not ask too.
 */
export async function fingerprintToVet(
  address: string,
  options: InspectOptions,
): Promise<Fingerprint> {
  const { fingerprint } = await inspect(address, options);
  return fingerprint;
}

function inspect(
  address: string,
  options: InspectOptions,
  checkBytes?: typeof requireOwnContent,
): Promise<Inspection> {
  const { quote, advice, abilities, allowPrivate, proxy, signal } = options;
  const guessesCharset = (abilities ?? OWN_ABILITIES).text >= 2;
  const fetching = { allowPrivate, proxy, signal, guessesCharset };
  return whileOnline(async () => {
    const url = new URL(canonicalUrl(address));
    if (quote !== undefined) shinglesOfQuote(quote);
    const live = await fetchLive(url, fetching);
    const page = documentOf(live);
    if (page) return inspectPage(url, live, page, { quote, advice, abilities }, fetching);
    const inspection = await ofBytes(live, quote, abilities);
    const print = inspection.fingerprint;
    if (checkBytes) {
      await checkBytes(url, live, print, fetching);
      const asProbe = { ...fetching, destination: destinationOf(print), expectedBytes: print.size };
      await requireSteady(live, await fetchLive(url, asProbe), print);
    }
    return inspection;
  });
}

async function inspectPage(
  url: URL,
  live: Answer,
  page: TextDocument,
  { quote, advice, abilities }: Pick<InspectOptions, "quote" | "advice" | "abilities">,
  fetching: FetchOptions,
): Promise<Inspection> {
  // From here on the page is asked for just as a probe will ask for it.
  const destination = sniffType(live) === "text/html" ? "document" : "empty";
  const options: VisitOptions = { ...fetching, destination, expectedBytes: live.size };
  const second = await fetchLive(url, options);
  const again = documentOf(second);
  if (!again) {
    throw refused(
      "content-differs-for-browsers",
      "The URL gives browsers something other than this text, so it cannot be judged.",
    );
  }
  const sibling = await siblingText(
    url,
    quote === undefined ? shinglesOfBody(page) : shinglesOfQuote(quote),
    options,
  );
  const version = textVersionOf(abilities);
  const loads = { page, again, sibling, urls: [url, live.url], version };
  const passage = await ownPassageOf(url, loads, quote, options);
  if (passage) {
    // In JSON, a post's attachments stand beside its text.
    const scope = sniffType(live) === "application/json" ? rootOf(passage) : passage.scope;
    return {
      ...ofText(live, passage, version, advice),
      media: scope ? mediaOf(page, scope, live.url, sibling) : [],
    };
  }

  const inspection = await ofBytes(live, undefined, abilities);
  await requireOwnContent(url, live, inspection.fingerprint, fetching);
  if (!isSameBytes(second, inspection.fingerprint)) {
    throw new ForgetbondError(
      "QUOTE_NEEDED",
      "The content changes with every load and has no distinctive text; quote a passage that stays.",
      { reason: "content-changes-each-load" },
    );
  }
  return inspection;
}

function textVersionOf({ text }: Abilities = OWN_ABILITIES): TextVersion {
  return text >= 2 ? 2 : 1;
}

/** The passage, less whatever the site says of itself in the preview tags of other pages too. */
async function ownPassageOf(
  url: URL,
  loads: PageLoads,
  quote: string | undefined,
  options: VisitOptions,
): Promise<Passage | undefined> {
  const passage = passageOf(loads, quote);
  if (!passage || loads.version === 1) return passage;
  const sitePreview = await sitePreviewFor(url, loads.page, passage.shingles, options);
  return sitePreview.trim() === "" ? passage : passageOf({ ...loads, sitePreview }, quote);
}

function passageOf(loads: PageLoads, quote: string | undefined): Passage | undefined {
  return quote === undefined ? pickedPassage(loads) : quotedPassage(quote, loads);
}

function rootOf({ scope }: Passage): Passage["scope"] {
  let root = scope;
  while (root?.parent) root = root.parent;
  return root;
}
