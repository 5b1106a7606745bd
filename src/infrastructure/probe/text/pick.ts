/** Finds the post in a page. A wrong pick could cost a provider money, so doubt is an answer. */
import { type Place, type TextDocument, isInMarkedPost, isInside } from "./document";
import {
  type Candidate,
  SLIGHT,
  SUBSTANTIAL,
  endsSentence,
  gistOf,
  isByline,
  isWords,
  leadOf,
  lettersOf,
  mayEndEarly,
  openingOf,
  weightOf,
  wordsOnly,
} from "./prose";

/** Below this, a block is shingled together with the next. */
const STANDS_ALONE = 60;
/** A post's first this many characters stand for all of it. */
export const LONGEST_PICK = 200_000;

export interface Pick {
  passages: string[];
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
  const shared = new Set(sibling?.blocks.map(({ text }) => wordsOnly(lettersOf(text))));
  const lasting = again && new Set(again.blocks.map(({ text }) => gistOf(lettersOf(text))));
  const own = page.blocks
    .map((block, index) => ({ ...block, index, letters: lettersOf(block.text) }))
    .filter(({ letters }) => !shared.has(wordsOnly(letters)));
  const title = lettersOf(page.title);
  const body = own.filter(
    ({ place, besideLinks, isBold, text, letters }) =>
      place.role === "body" &&
      besideLinks === undefined &&
      (!isBold || endsSentence(text) || place.post !== undefined) &&
      isWords(text) &&
      (lasting?.has(gistOf(letters)) ?? true) &&
      // A short post can be its page's title too, but only markup can say that it is the post.
      (!title.includes(letters) || isInMarkedPost(place)),
  );
  const inMain = body.filter(({ place }) => place.isInMain);
  const candidates = weightOf(inMain) >= SUBSTANTIAL ? inMain : body;
  const headings = own.filter(({ place }) => place.role === "heading");
  const heading = headings.find(({ place }) => place.isTitle) ?? headings[0];

  const posts = [...page.posts].filter(({ isInMain }) => isInMain === true || candidates === body);
  const marked = chooseMarked(candidates, posts, heading);
  const chosen = marked ?? chooseByShape(candidates, heading);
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
  const prose = blocks.filter((block) => !isByline(block) && !title.includes(block.letters));
  const pictures = ownImages(page, sibling);
  // Beside a picture, a few words may be its title or its licence, which stay when it goes.
  const isBesidePicture = marked
    ? prose.length === 0 &&
      pictures.some(({ place }) => isInside(place, scope)) &&
      !blocks[0]?.place.post
    : weightOf(blocks) < SLIGHT &&
      (page.hasPlayer ||
        pictures.some(
          ({ place, index }) => index <= (blocks[0]?.index ?? 0) && !isInside(place, scope),
        ));
  if (isBesidePicture || (!marked && hasOtherPostAsData(page, sibling, blocks))) return "unsure";
  const picked = weightOf(prose) >= SUBSTANTIAL ? prose : blocks;
  const pick = { scope, isMarked: marked !== undefined, passages: toPassages(picked) };
  if (picked.every(({ place }) => place.post)) return pick;
  if (page.format === "html" && mayEndEarly(picked, heading)) return "unsure";
  return { ...pick, lead: leadOf(picked, heading) };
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

type Group = [Place, Candidate[]];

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

/** A post comes before its comments, so the first real text must also be the main one. */
function chooseByShape(
  candidates: Candidate[],
  heading: Candidate | undefined,
): Group | "unsure" | undefined {
  const groups = groupBy(candidates, ({ group }) => group);
  const opening = openingOf(candidates, heading);
  const lead = groups.find(([, blocks]) =>
    opening ? blocks.includes(opening) : weightOf(blocks) >= SUBSTANTIAL,
  );
  if (!lead) return undefined;
  const [scope, blocks] = lead;
  const rivals = groups.filter((group) => group !== lead);
  if (heading?.place.group === scope || rivals.length === 0) return lead;
  // One short line with no full stop, and more text after it, is likely a title.
  const [only] = blocks.length === 1 ? blocks : [];
  const isTitle =
    only &&
    !heading &&
    only.letters.length < SLIGHT &&
    !endsSentence(only.text) &&
    rivals.some(([, [next]]) => next?.index === only.index + 1);
  return !isTitle && rivals.every(([, other]) => weightOf(blocks) >= 1.5 * weightOf(other))
    ? lead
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

/** The groups, in order. Those of `places` come first, even if they have no text. */
function groupBy(
  blocks: Candidate[],
  scopeOf: (place: Place) => Place | undefined,
  places: Place[] = [],
): Group[] {
  const groups = new Map<Place, Candidate[]>(places.map((place) => [scopeOf(place) ?? place, []]));
  for (const block of blocks) {
    const scope = scopeOf(block.place);
    if (!scope) continue;
    const group = groups.get(scope);
    if (group) group.push(block);
    else groups.set(scope, [block]);
  }
  return [...groups];
}

/** Joins short neighbours, as in a poem or a list. Adverts can come between longer ones. */
function toPassages(blocks: Candidate[]): string[] {
  const passages: string[] = [];
  let weight = 0;
  let previous = -2;
  let room = LONGEST_PICK;
  for (const { text, index, letters } of blocks) {
    if (room <= 0) break;
    const isJoined = index === previous + 1 && weight < STANDS_ALONE;
    passages.push(`${isJoined ? (passages.pop() ?? "") : ""}\n${text.slice(0, room)}`);
    weight = (isJoined ? weight : 0) + letters.length;
    previous = index;
    room -= text.length;
  }
  return passages;
}
