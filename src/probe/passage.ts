/** Chooses the text that a fingerprint stands for. */
import { ForgetbondError, invalidInput, refused } from "../protocol/errors";
import { LEAST_SHINGLES } from "../protocol/fingerprint";
import { LEAST_SHARE } from "./compare";
import { type Surroundings, keepDistinctive, unavailable } from "./fairness";
import { type Place, type TextDocument, deliveredText } from "./text/document";
import { LONGEST_PICK, pickPost } from "./text/pick";
import { findShingles, shinglesOf } from "./text/shingles";

export interface Passage {
  text: string;
  shingles: number[];
  /** The element that holds it, where that is known. */
  scope?: Place;
}

export interface Setting extends Surroundings {
  /** A second load of the page, to tell what changes each time. */
  again?: TextDocument;
}

const LONGEST_QUOTE = 20_000;
/** Twice the least, since nobody has vouched for a pick. */
const LEAST_PICKED = 2 * LEAST_SHINGLES;

export function shinglesOfQuote(quote: string): number[] {
  if (quote.length > LONGEST_QUOTE) {
    throw invalidInput(`The quote is longer than the limit of ${LONGEST_QUOTE} characters.`);
  }
  const shingles = shinglesOf([quote]);
  if (shingles.length >= LEAST_SHINGLES) return shingles;
  throw refused(
    "The quote is too short to be distinctive; give a whole sentence or more, not counting links and e-mail addresses.",
  );
}

/** A sample of all the page's body, to recognise a sibling that is the same page. */
export function shinglesOfBody({ blocks }: TextDocument): number[] {
  const body = blocks.filter(({ place }) => place.role === "body").map(({ text }) => text);
  return shinglesOf([body.join("\n").slice(0, LONGEST_PICK)]);
}

export function quotedPassage(quote: string, setting: Setting): Passage {
  const all = shinglesOfQuote(quote);
  const isEnough = (shingles: number[]): boolean =>
    shingles.length >= Math.max(LEAST_SHINGLES, LEAST_SHARE * all.length);
  const present = lasting(presentIn(setting.page, all), setting);
  if (!isEnough(present)) {
    throw unavailable(
      "The quote is not in the content as it is delivered, apart from its title; copy it exactly, and note that text which only scripts fetch cannot be covered.",
    );
  }
  const { kept, refusal } = keepDistinctive(present, setting);
  if (!isEnough(kept)) throw refused(refusal);
  const place = blocksWith(setting.page, kept)[0]?.place;
  return { text: quote, shingles: kept, scope: place?.article ?? place?.post ?? place?.group };
}

/** The main text, or nothing if the page has too little to go by. */
export function pickedPassage(setting: Setting): Passage | undefined {
  const pick = pickPost(setting.page, setting.again, setting.sibling);
  if (pick === "none") return undefined;
  if (pick === "unsure") {
    throw new ForgetbondError(
      "QUOTE_NEEDED",
      'It is not clear which text is the post; pass a sentence or more of it with --quote "…".',
    );
  }
  const present = lasting(shinglesOf(pick.passages), setting);
  if (present.length < LEAST_PICKED) return undefined;
  const { kept, refusal } = keepDistinctive(present, setting);
  // What little is left of a text that is mostly boilerplate would be a coincidence.
  if (kept.length < Math.max(LEAST_PICKED, (1 - LEAST_SHARE) * present.length)) {
    throw refused(refusal);
  }
  return { text: pick.passages.join(" "), shingles: kept, scope: pick.scope.article ?? pick.scope };
}

export function presentIn(document: TextDocument, shingles: number[]): number[] {
  const found = findShingles(deliveredText(document), shingles);
  return shingles.filter((shingle) => found.has(shingle));
}

export function blocksWith(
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

function lasting(shingles: number[], { again }: Setting): number[] {
  return again ? presentIn(again, shingles) : shingles;
}
