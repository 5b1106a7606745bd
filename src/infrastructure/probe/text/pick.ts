/** Finds the post in a page. A wrong pick could cost a provider money, so doubt is an answer. */
import { type Place, type TextDocument, isInside, joinBlocks } from "./document";
import { outlineOf, ownImages, titleAmong } from "./outline";
import {
  type Candidate,
  SLIGHT,
  SUBSTANTIAL,
  endsSentence,
  firstPartOf,
  gistOf,
  isByline,
  isWords,
  leadOf,
  lettersOf,
  mayEndEarly,
  openingOf,
  weightOf,
} from "./prose";
import { type Group, chooseByShape, groupBy, isArticle, isPreviewed } from "./shape";

/** Below this, a block is shingled together with the next. */
const STANDS_ALONE = 60;
/** A post's first this many characters stand for all of it. */
export const LONGEST_PICK = 200_000;

export interface Pick {
  passages: string[];
  /** The same text, cut wherever a paragraph is long enough to be recognised by itself. */
  paragraphs: string[];
  /** Its start, where the rest may be something other than the post, or the start itself may be. */
  firstPart?: string;
  /** Its first words, where no markup says that all the passages are the post's body. */
  lead?: string;
  /** The element that holds the post. */
  scope: Place;
  /** Whether markup said so, and not just the shape of the page. */
  isMarked: boolean;
}

/** Picks the main text. `again` is a second load of the page; `sibling` is a made-up one. */
export function pickPost(
  page: TextDocument,
  again: TextDocument | undefined,
  sibling: TextDocument | undefined,
): Pick | "unsure" | "none" {
  const { own, headings, body } = outlineOf(page, again, sibling);
  const inMain = body.filter(({ place }) => place.isInMain);
  const candidates = weightOf(inMain) >= SUBSTANTIAL ? inMain : body;
  const heading = titleAmong(headings, candidates);

  const posts = [...page.posts].filter(({ isInMain }) => isInMain === true || candidates === body);
  const marked = chooseMarked(candidates, posts, heading);
  const chosen = marked ?? chooseByShape(page, candidates, headings, heading);
  if (chosen === "unsure") return chosen;
  if (!chosen || weightOf(chosen[1]) < SUBSTANTIAL) {
    const hasOtherText = own.some(
      ({ place, text, letters }) =>
        !["heading", "hidden"].includes(place.role) &&
        letters.length >= SUBSTANTIAL &&
        isWords(text),
    );
    return !marked && (hasOtherText || hasOtherPostAsData(page, sibling, [])) ? "unsure" : "none";
  }

  const [scope, blocks] = chosen;
  const title = lettersOf(page.title);
  const prose = blocks.filter((block) => !isByline(block) && !title.includes(block.letters));
  const pictures = ownImages(page, sibling);
  // Beside a picture, a few words may be its title or its licence, which stay when it goes.
  const isBesidePicture = marked
    ? isCaption(prose, blocks) && pictures.some(({ place }) => isInside(place, scope))
    : weightOf(blocks) < SLIGHT &&
      (page.hasPlayer || pictures.some(({ place }) => isInContent(place, scope)));
  // Beside an article that the preview quotes, the posts in a page's data are teasers for others.
  const isCertain = marked !== undefined || (isArticle(blocks) && isPreviewed(blocks, page));
  if (isBesidePicture || (!isCertain && hasOtherPostAsData(page, sibling, blocks))) return "unsure";
  // The article under the title holds a picture, and this text stands outside it.
  const article = scope.article ? undefined : heading?.place.article;
  if (!marked && article && pictures.some(({ place }) => isInside(place, article))) return "unsure";
  const picked = weightOf(prose) >= SUBSTANTIAL ? prose : blocks;
  const pick = {
    scope,
    isMarked: marked !== undefined,
    passages: toPassages(picked, STANDS_ALONE),
    paragraphs: toPassages(picked, SUBSTANTIAL),
  };
  if (picked.every(({ place }) => place.post)) return pick;
  const firstPart = firstPartOf(picked, heading);
  // A match could not be made to depend on so few words.
  const opensTooBriefly = firstPart.length > 0 && weightOf(firstPart) < SUBSTANTIAL;
  if (page.format === "html" && (opensTooBriefly || mayEndEarly(picked, heading))) return "unsure";
  return { ...pick, lead: leadOf(picked, heading), firstPart: joinBlocks(firstPart) };
}

/** Whether an article's text is no more than could stand under a picture: no sentence. */
function isCaption(prose: Candidate[], blocks: Candidate[]): boolean {
  if (blocks[0]?.place.post) return false;
  const sentences = prose.filter(({ text }) => endsSentence(text));
  return weightOf(prose) < SLIGHT && weightOf(sentences) < SUBSTANTIAL;
}

/** Whether a picture is in the same part of the page as the text, and not in its header. */
function isInContent(picture: Place, scope: Place): boolean {
  return picture.role !== "hidden" && (picture.isInMain === true || !scope.isInMain);
}

/** Goes by the marks of a post's body, or else by `<article>`. An empty first post still counts. */
function chooseMarked(
  candidates: Candidate[],
  posts: Place[],
  heading: Candidate | undefined,
): Group | "unsure" | undefined {
  const bodies = groupBy(candidates, ({ post }) => post && (post.article ?? post), posts);
  const groups = bodies.length > 0 ? bodies : groupBy(candidates, ({ article }) => article);
  const headed = heading?.place.isTitle
    ? groups.find(([scope]) => scope === heading.place.article)
    : undefined;
  const [first, ...others] = groups;
  if (!first) return undefined;
  if (headed) return headed;

  // An article after the real text under the heading is a comment on it.
  const opening = openingOf(candidates, heading);
  if (bodies.length === 0 && opening && !opening.place.article) {
    return opening.index < (first[1][0]?.index ?? 0) && !heading ? "unsure" : undefined;
  }
  // JSON often gives one post twice, as source and as markup.
  const gist = ([, blocks]: Group): string => gistOf(blocks.map(({ letters }) => letters).join(""));
  return others.every((other) => weightOf(other[1]) < SUBSTANTIAL || gist(other) === gist(first))
    ? first
    : "unsure";
}

/** Whether the page carries a post for its scripts to draw, other than the text that was picked. */
function hasOtherPostAsData(
  page: TextDocument,
  sibling: TextDocument | undefined,
  picked: Candidate[],
): boolean {
  const known = new Set(
    [...(sibling?.embedded ?? []), ...picked].map(({ text }) => gistOf(lettersOf(text))),
  );
  const posts = page.embedded
    .filter(({ place }) => place.post && place.role === "body")
    .map(({ text }) => lettersOf(text));
  const isPicked = (letters: string): boolean =>
    picked.some((block) => letters.includes(block.letters.slice(0, SUBSTANTIAL)));
  return (
    !posts.slice(0, 100).some(isPicked) &&
    posts.some((letters) => letters.length >= SUBSTANTIAL && !known.has(gistOf(letters)))
  );
}

/** Joins short neighbours, as in a poem or a list. Adverts can come between longer ones. */
function toPassages(blocks: Candidate[], standsAlone: number): string[] {
  const passages: string[] = [];
  let weight = 0;
  let previous = -2;
  let room = LONGEST_PICK;
  for (const { text, index, letters } of blocks) {
    if (room <= 0) break;
    const isJoined = index === previous + 1 && weight < standsAlone;
    passages.push(`${isJoined ? (passages.pop() ?? "") : ""}\n${text.slice(0, room)}`);
    weight = (isJoined ? weight : 0) + letters.length;
    previous = index;
    room -= text.length;
  }
  return passages;
}
