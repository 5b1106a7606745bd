/** Sorts a page's blocks, before the post is chosen among them. */
import { type TextDocument, isInMarkedPost } from "./document";
import {
  type Candidate,
  SLIGHT,
  SUBSTANTIAL,
  endsSentence,
  gistOf,
  isWords,
  lettersOf,
  openingOf,
  weightOf,
  wordsOnly,
} from "./prose";
import { asideLinesOf, isNotice, mottosOf, namesSite, rightsLinesOf } from "./strays";

/** The blocks that are a page's own, sorted by what they can be. */
interface Outline {
  own: Candidate[];
  headings: Candidate[];
  /** What could be the post. */
  body: Candidate[];
  /** What reads like a post, and is the site's. */
  strays: Candidate[];
}

/** The indexes of the blocks that may be the site's own lines, such as a motto or a licence. */
export function doubtfulBlocks(page: TextDocument, sibling: TextDocument | undefined): Set<number> {
  const { body, headings, strays } = outlineOf(page, undefined, sibling);
  return new Set([...strays, ...asideLinesOf(page, body, headings)].map(({ index }) => index));
}

export function outlineOf(
  page: TextDocument,
  again: TextDocument | undefined,
  sibling: TextDocument | undefined,
): Outline {
  const shared = new Set(sibling?.blocks.map(({ text }) => wordsOnly(lettersOf(text))));
  const lasting = again && new Set(again.blocks.map(({ text }) => gistOf(lettersOf(text))));
  const own = page.blocks
    .map((block, index) => ({ ...block, index, letters: lettersOf(block.text) }))
    .filter(({ letters }) => !shared.has(wordsOnly(letters)));
  const title = lettersOf(page.title);
  const prose = own.filter(
    ({ place, besideLinks, isBold, text, letters }) =>
      place.role === "body" &&
      besideLinks === undefined &&
      (!isBold || endsSentence(text) || place.post !== undefined) &&
      isWords(text) &&
      (lasting?.has(gistOf(letters)) ?? true) &&
      // A short post can be its page's title too, but only markup can say that it is the post.
      (!title.includes(letters) || isInMarkedPost(place)),
  );
  const headings = own.filter(({ place }) => place.role === "heading");
  const hasPicture = page.hasPlayer || ownImages(page, sibling).length > 0;
  const strays = new Set([
    ...prose.filter(isNotice),
    ...(hasPicture ? rightsLinesOf(prose) : []),
    ...mottosOf(prose, headings),
  ]);
  const body = withoutCaptions(prose.filter((it) => !strays.has(it)));
  return { own, headings, body, strays: [...strays] };
}

/** The heading that is most likely the post's. */
export function titleAmong(headings: Candidate[], candidates: Candidate[]): Candidate | undefined {
  const possible = headings.filter((it) => !namesSite(it));
  const titles = possible.filter(({ place }) => place.isTitle);
  const isInMain = candidates.every(({ place }) => place.isInMain);
  const title = titles.find(({ place }) => isInMain && place.isInMain) ?? titles[0];
  if (title) return title;
  // A post with no title of its own stands right under the site's name.
  const name = headings.find(({ place }) => place.isTitle);
  const [next] = possible;
  const opening = name && openingOf(candidates, name);
  return opening && opening.index < (next?.index ?? Infinity) ? name : next;
}

/** Captions come and go with their pictures, so they stand for a post only if they are all of it. */
function withoutCaptions(blocks: Candidate[]): Candidate[] {
  const others = blocks.filter(({ place }) => !place.isCaption);
  const captions = weightOf(blocks) - weightOf(others);
  const areThePost = captions >= SLIGHT && weightOf(others) < SUBSTANTIAL;
  return areThePost ? blocks : others;
}

export function ownImages(
  page: TextDocument,
  sibling: TextDocument | undefined,
): TextDocument["images"] {
  const ofTheSite = new Set(sibling?.images.map(({ source }) => source));
  return page.images.filter(
    ({ source, place }) => place.role !== "aside" && !ofTheSite.has(source),
  );
}
