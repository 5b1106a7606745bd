/** Finds the post in a page. A wrong pick could cost a provider money, so doubt is an answer. */
import type { Block, Place, TextDocument } from "./document";
import { normalise } from "./shingles";

/** In normalised letters: about nine English words. */
const SUBSTANTIAL = 40;
/** Below this, a block is shingled together with the next. */
const STANDS_ALONE = 60;
/** A post's first this many characters stand for all of it. */
export const LONGEST_PICK = 200_000;

export interface Pick {
  passages: string[];
  /** The element that holds the post. */
  scope: Place;
}

interface Candidate extends Block {
  index: number;
  letters: string;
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
    ({ place, isLinks, letters }) =>
      place.role === "body" &&
      !isLinks &&
      (lasting?.has(gistOf(letters)) ?? true) &&
      // A short post can be its page's title too, but only markup can say that it is the post.
      (!title.includes(letters) || (place.post ?? place.article) !== undefined),
  );
  const inMain = body.filter(({ place }) => place.isInMain);
  const candidates = weightOf(inMain) >= SUBSTANTIAL ? inMain : body;
  const headings = own.filter(({ place }) => place.role === "heading");
  const heading = headings.find(({ place }) => place.isTitle) ?? headings[0];

  const chosen = choose(candidates, heading);
  if (chosen === "none") {
    const elsewhere = own.some(
      ({ place, letters }) =>
        !["heading", "hidden"].includes(place.role) && letters.length >= SUBSTANTIAL,
    );
    return elsewhere ? "unsure" : "none";
  }
  if (chosen === "unsure") return chosen;
  const [scope, blocks] = chosen;
  const isExtra = (block: Candidate): boolean => isByline(block) || title.includes(block.letters);
  const prose = blocks.filter((block) => !isExtra(block));
  return { scope, passages: toPassages(weightOf(prose) >= SUBSTANTIAL ? prose : blocks) };
}

type Group = [Place, Candidate[]];

/** Trusts the marks of a post first, then `<article>`, and last the shape of the page. */
function choose(
  candidates: Candidate[],
  heading: Candidate | undefined,
): Group | "unsure" | "none" {
  const posts = groupBy(candidates, ({ post }) => post && (post.article ?? post));
  if (posts[0]) {
    return posts.length === 1 ? posts[0] : (underHeading(posts, heading) ?? sameText(posts));
  }

  // The post comes before its comments, so a pick must hold the first real text under the heading.
  const prose = candidates.filter(
    (block) => block.letters.length >= SUBSTANTIAL && !isByline(block),
  );
  const first = prose.find(({ index }) => index > (heading?.index ?? -1)) ?? prose[0];
  const holdsFirst = ([, blocks]: Group): boolean => !first || blocks.includes(first);
  const articles = groupBy(candidates, ({ article }) => article);
  if (articles[0]) {
    const article = articles.length === 1 ? articles[0] : underHeading(articles, heading);
    if (article && holdsFirst(article)) return article;
    if (articles.some(holdsFirst)) return "unsure";
  }

  const groups = groupBy(candidates, ({ group }) => group);
  const lead = groups.find(holdsFirst);
  if (!lead) return groups.length === 0 ? "none" : "unsure";
  const isDominant = groups.every(
    (group) => group === lead || weightOf(lead[1]) >= 1.5 * weightOf(group[1]),
  );
  return isDominant || heading?.place.group === lead[0] ? lead : "unsure";
}

function underHeading(groups: Group[], heading: Candidate | undefined): Group | undefined {
  const headed = heading?.place.article;
  // In a list, every entry has a heading of its own, and the first is not special.
  return heading?.place.isTitle ? groups.find(([scope]) => scope === headed) : undefined;
}

/** JSON often gives one post twice, as source and as markup. */
function sameText(groups: Group[]): Group | "unsure" {
  const texts = groups.map(([, blocks]) => gistOf(blocks.map(({ letters }) => letters).join("")));
  return groups[0] && new Set(texts).size === 1 ? groups[0] : "unsure";
}

/** The substantial groups, in order. */
function groupBy(blocks: Candidate[], scopeOf: (place: Place) => Place | undefined): Group[] {
  const groups = new Map<Place, Candidate[]>();
  for (const block of blocks) {
    const scope = scopeOf(block.place);
    if (scope && !groups.get(scope)?.push(block)) groups.set(scope, [block]);
  }
  return [...groups].filter(([, members]) => weightOf(members) >= SUBSTANTIAL);
}

/** Joins short neighbours, as in a poem or a list. Adverts can come between longer ones. */
function toPassages(blocks: Candidate[]): string[] {
  const passages: string[] = [];
  let [weight, previous, room] = [0, -2, LONGEST_PICK];
  for (const { text, index, letters } of blocks) {
    if (room <= 0) break;
    const isJoined = index === previous + 1 && weight < STANDS_ALONE;
    passages.push(`${isJoined ? (passages.pop() ?? "") : ""}\n${text.slice(0, room)}`);
    weight = (isJoined ? weight : 0) + letters.length;
    [previous, room] = [index, room - text.length];
  }
  return passages;
}

/** Short, with a number, and no sentence: a date, a counter or the like. */
function isByline({ text, letters }: Candidate): boolean {
  return (
    letters.length < 80 && /\d/.test(letters) && !/[.!?。！？]["”』」)]?\s*$/.test(text.slice(-50))
  );
}

function weightOf(blocks: Candidate[]): number {
  return blocks.reduce((sum, { letters }) => sum + letters.length, 0);
}

function lettersOf(text: string): string {
  return normalise(text.slice(0, LONGEST_PICK));
}

/** What stays the same of a block when only its counters and tokens change. */
function gistOf(letters: string): string {
  return wordsOnly(letters).slice(0, 24);
}

function wordsOnly(letters: string): string {
  return letters.replace(/\d/g, "");
}
