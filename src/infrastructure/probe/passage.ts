/** Chooses the text that a fingerprint stands for. */
import { ForgetbondError, invalidInput, refused } from "../../base/errors";
import { LEAST_SHINGLES } from "../../protocol/fingerprint";
import { LEAST_SHARE } from "./compare";
import { type Surroundings, keepDistinctive, searchedText, unavailable } from "./fairness";
import { isInPreview } from "./site-preview";
import {
  type Place,
  type TextDocument,
  countedText,
  isInMarkedPost,
  isInside,
  joinBlocks,
} from "./text/document";
import { doubtfulBlocks } from "./text/outline";
import { LONGEST_PICK, pickPost } from "./text/pick";
import { sampleOfPick } from "./text/sample";
import { findShingles, shinglesOf } from "./text/shingles";
import type { TextVersion } from "./text/threshold";

export interface Passage {
  text: string;
  shingles: number[];
  /** The element that holds it, where that is known. */
  scope?: Place;
  /** For a quote: whether it is a comment, or otherwise not in what looks like the post. */
  inComments?: boolean;
  isOutsidePost?: boolean;
}

export interface PageLoads extends Surroundings {
  /** A second load of the page, to tell what changes each time. */
  again?: TextDocument;
}

const LONGEST_QUOTE = 20_000;

export function shinglesOfQuote(quote: string): number[] {
  if (quote.length > LONGEST_QUOTE) {
    throw invalidInput(
      "quote-too-long",
      `The quote is longer than the limit of ${LONGEST_QUOTE} characters.`,
      { maxLength: LONGEST_QUOTE },
    );
  }
  const shingles = shinglesOf([quote]);
  if (shingles.length >= LEAST_SHINGLES) return shingles;
  throw refused(
    "quote-too-short",
    "The quote is too short to be distinctive; give a whole sentence or more, not counting links and e-mail addresses.",
  );
}

/** A sample of all the page's body, to recognise a sibling that is the same page. */
export function shinglesOfBody({ blocks }: TextDocument): number[] {
  const body = blocks.filter(({ place }) => place.role === "body").map(({ text }) => text);
  return shinglesOf([body.join("\n").slice(0, LONGEST_PICK)]);
}

export function quotedPassage(quote: string, loads: PageLoads): Passage {
  const all = shinglesOfQuote(quote);
  const isEnough = (shingles: number[]): boolean =>
    shingles.length >= Math.max(LEAST_SHINGLES, LEAST_SHARE * all.length);
  const present = presentInSecondLoad(presentIn(loads.page, all, loads.version), loads);
  if (!isEnough(present)) {
    throw unavailable(
      "quote-not-in-content",
      "The quote is not in the content as it is delivered, apart from its title; copy it exactly, and note that text which only scripts fetch cannot be covered.",
    );
  }
  const { kept, refusal } = keepDistinctive(present, loads);
  if (!isEnough(kept)) throw refusal();
  const place = blocksWith(loads.page, kept)[0]?.place;
  return {
    text: quote,
    shingles: kept,
    scope: place?.article ?? place?.post ?? place?.group,
    inComments: isInComments(kept, loads),
    isOutsidePost: !isEnough(keepInPost(kept, loads)),
  };
}

/** The main text, or undefined if the page has too little to go by. */
export function pickedPassage(loads: PageLoads): Passage | undefined {
  const pick = pickPost(loads.page, loads.again, loads.sibling);
  if (pick === "none") return undefined;
  if (pick === "unsure") throw postUnclear();
  const { version = 1 } = loads;
  const all = shinglesOf(version === 1 ? pick.passages : pick.paragraphs);
  const present = presentInSecondLoad(all, loads);
  if (present.length < LEAST_SHINGLES) return undefined;
  const { kept, refusal } = keepDistinctive(present, loads);
  // What little is left of a text that is mostly boilerplate would be a coincidence.
  if (kept.length < Math.max(LEAST_SHINGLES, (1 - LEAST_SHARE) * present.length)) {
    throw refusal();
  }
  // What a provider would not take for the post must not be picked either.
  const shingles = keepInPost(kept, loads);
  if (shingles.length < LEAST_SHINGLES) throw postUnclear();
  return {
    text: pick.passages.join(" "),
    shingles: sampleOfPick(shingles, pick, version),
    scope: pick.scope.article ?? pick.scope,
  };
}

function postUnclear(): ForgetbondError {
  return new ForgetbondError(
    "QUOTE_NEEDED",
    "It is not clear which text is the post; quote a sentence or more of it.",
    { reason: "post-text-unclear" },
  );
}

/**
 * The shingles that lie in what looks like the post itself. The frame, a title, a comment or a
 * string for the site's scripts can all stay when the post is deleted.
 */
export function keepInPost(shingles: number[], surroundings: Surroundings): number[] {
  const { page, sibling, version = 1 } = surroundings;
  const pick = pickPost(page, undefined, sibling);
  const scope = typeof pick === "object" && pick.isMarked ? pick.scope : undefined;
  const titles = [
    page.title,
    ...page.blocks.filter(({ place }) => place.role === "heading").map(({ text }) => text),
  ];
  const doubtful = doubtfulBlocks(page, sibling);
  const body = page.blocks.filter(
    ({ place }, index) =>
      place.role === "body" && !doubtful.has(index) && (!scope || isInside(place, scope)),
  );
  const marked = [...body, ...page.embedded].filter(
    ({ place }) => place.role === "body" && isInMarkedPost(place),
  );
  const inBody = findShingles(joinBlocks(body), shingles);
  const inMarked = findShingles(joinBlocks(marked), shingles);
  const inTitles = findShingles(titles.join("\n"), shingles);
  const inPost = shingles.filter((it) => inMarked.has(it) || (inBody.has(it) && !inTitles.has(it)));
  if (version === 1) return inPost;

  // Beside a post that the page shows, a description that is not from it is the site's.
  const isTitle = inTitles.size >= LEAST_SHARE * shingles.length;
  if (typeof pick !== "object" && !isTitle && isOnlyInPreview(shingles, surroundings)) {
    return presentIn(page, shingles, version);
  }
  // An owner can copy the site's footer into a post, and half a fingerprint would do.
  const frame = page.blocks.filter(({ place }) => place.role === "frame" && !isInMarkedPost(place));
  const inFrame = findShingles(
    countedText({ ...page, blocks: frame, embedded: [] }, false),
    inPost,
  );
  return inPost.filter((it) => !inFrame.has(it));
}

/** Whether the page carries the text in its preview, and shows it nowhere. */
function isOnlyInPreview(shingles: number[], { page, urls }: Surroundings): boolean {
  // The front page's description is the site's.
  if (urls.some(({ pathname, search }) => pathname === "/" && search === "")) return false;
  const shown = page.blocks.filter(({ place }) => !place.isLabel);
  const inShown = findShingles(joinBlocks(shown), shingles);
  return isInPreview(page, shingles) && inShown.size < shingles.length / 2;
}

function isInComments(shingles: number[], { page, version = 1 }: Surroundings): boolean {
  if (version > 1 && isInPreview(page, shingles)) return false;
  return findShingles(countedText(page, false), shingles).size < LEAST_SHARE * shingles.length;
}

/** The sentences that hold the shingles, and nothing around them. */
export function sentencesWith(page: TextDocument, shingles: number[]): string {
  const blocks = blocksWith(page, shingles);
  const source = blocks.length > 0 ? joinBlocks(blocks) : page.previews.join("\n");
  const text = source.slice(0, LONGEST_PICK);
  const count = (...parts: string[]): number =>
    new Set(parts.flatMap((part) => [...findShingles(part, shingles)])).size;
  const covered = [...text.matchAll(/[^]{1,500}?(?:[.!?]\s|[。！？\n]|$)|[^]{500}/g)]
    .slice(0, 2_000)
    .filter(({ 0: sentence, index }) => {
      // A short sentence holds no shingle by itself, only with its neighbours.
      const before = text.slice(Math.max(index - 60, 0), index);
      const after = text.slice(index + sentence.length, index + sentence.length + 60);
      return count(sentence) > 0 || count(before + sentence + after) > count(before, after);
    });
  return [...new Set(covered.map(([sentence]) => sentence.trim()))].join(" ");
}

export function presentIn(
  document: TextDocument,
  shingles: number[],
  version?: TextVersion,
): number[] {
  const found = findShingles(searchedText(document, version), shingles);
  return shingles.filter((shingle) => found.has(shingle));
}

function blocksWith(
  { blocks, embedded }: TextDocument,
  shingles: number[],
): TextDocument["blocks"] {
  const sample = shingles.slice(0, 120);
  return [...blocks, ...embedded].filter(
    ({ text }) => text.length > 6 && findShingles(text, sample).size > 0,
  );
}

/** The start and the end of a text, on one line. */
export function excerpt(text: string): string {
  const line = text.replace(/\s+/g, " ").trim();
  return line.length <= 300 ? `"${line}"` : `"${line.slice(0, 200)} … ${line.slice(-80)}"`;
}

function presentInSecondLoad(shingles: number[], { again, version }: PageLoads): number[] {
  return again ? presentIn(again, shingles, version) : shingles;
}
