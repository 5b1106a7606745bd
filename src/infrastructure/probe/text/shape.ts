/** Finds the post in a page whose markup does not name it. */
import { type Place, type TextDocument, isInside, joinBlocks } from "./document";
import {
  type Candidate,
  SLIGHT,
  SUBSTANTIAL,
  endsSentence,
  isByline,
  openingOf,
  weightOf,
} from "./prose";
import { findShingles, shinglesOf } from "./shingles";
import { MUCH_LONGER } from "./strays";

export type Group = [Place, Candidate[]];

/** In letters: more than a caption, a summary or a note on the author usually has. */
const ARTICLE = 500;
const LONGEST_PREVIEW = 2_000;

/** A post comes before its comments, so the first real text must also be the main one. */
export function chooseByShape(
  page: TextDocument,
  candidates: Candidate[],
  headings: Candidate[],
  heading: Candidate | undefined,
): Group | "unsure" | undefined {
  const groups = groupBy(candidates, ({ group }) => group);
  const opening = openingOf(candidates, heading);
  const lead = groups.find(([, blocks]) =>
    opening ? blocks.includes(opening) : weightOf(blocks) >= SUBSTANTIAL,
  );
  if (!lead) return undefined;
  const sections = heading && sectionsUnder(heading, lead, candidates, headings);
  if (sections) return sections;

  const rivals = groups.filter((group) => group !== lead && !group[1].every(isByline));
  const [scope, blocks] = lead;
  const weight = weightOf(blocks);
  const [largest] = rivals.toSorted(([, a], [, b]) => weightOf(b) - weightOf(a));
  if (!largest) return lead;
  const article = rivals.find(([, other]) => isArticle(other));
  const goesOn = article && heading && isUnderSameHeading(lead, article, heading, headings);
  if (goesOn && isArticleAfter(lead, article, page)) return article;
  if (heading?.place.group === scope) return mayBeMotto(blocks, rivals) ? "unsure" : lead;
  // One short line with no full stop, and more text after it, is likely a title.
  const [only] = blocks.length === 1 ? blocks : [];
  const isTitle =
    only &&
    !heading &&
    only.letters.length < SLIGHT &&
    !endsSentence(only.text) &&
    rivals.some(([, [next]]) => next?.index === only.index + 1);
  return !isTitle && weight >= 1.5 * weightOf(largest[1]) ? lead : "unsure";
}

/** Whether the text under a heading could be the site's, with the post further down. */
function mayBeMotto(blocks: Candidate[], rivals: Group[]): boolean {
  const weight = weightOf(blocks);
  return rivals.some(([, other]) => {
    const hasHeading = other[0]?.startsSection === true;
    const isMuchLonger = weightOf(other) >= MUCH_LONGER * weight;
    if (weight < SLIGHT) return isMuchLonger || (hasHeading && weightOf(other) >= SUBSTANTIAL);
    return blocks.length === 1 && isMuchLonger && (hasHeading || other.length > 1);
  });
}

/** Comments and notes about the site have a heading of their own, or stand outside the post's box. */
function isUnderSameHeading(
  [leadScope, [first]]: Group,
  [scope, [later]]: Group,
  { place: { group: box } }: Candidate,
  headings: Candidate[],
): boolean {
  if (!first || !later || !box) return false;
  if (headings.some(({ index }) => index > first.index && index < later.index)) return false;
  return isInside(scope, box) || !isInside(leadScope, box);
}

/**
 * Whether an article is the post although another text comes first, such as a summary. Length alone
 * cannot say so, since comments can be long: the page's preview or its markup must agree.
 */
function isArticleAfter(
  [leadScope, lead]: Group,
  [scope, blocks]: Group,
  page: TextDocument,
): boolean {
  if (weightOf(blocks) < 3 * weightOf(lead)) return false;
  if (isPreviewed(blocks, page)) return true;
  // Points in a list sum up what follows them.
  if (leadScope.isList && !scope.isList && weightOf(lead) < ARTICLE / 2) return true;
  if (isPreviewed(lead, page) && leadScope.parent !== scope.parent) return false;
  return scope.isNamedAsText === true && !leadScope.isNamedAsText;
}

/** Whether the blocks are many and long enough for an article. */
export function isArticle(blocks: Candidate[]): boolean {
  return blocks.length >= 3 && weightOf(blocks) >= ARTICLE;
}

/** Whether the page's preview tags quote the start of the blocks. */
export function isPreviewed(blocks: Candidate[], { previews }: TextDocument): boolean {
  const preview = shinglesOf(previews.slice(0, 5).map((it) => it.slice(0, LONGEST_PREVIEW)));
  return findShingles(joinBlocks(blocks.slice(0, 3)), preview).size >= SUBSTANTIAL;
}

/** A document whose headings stand side by side, each followed by a box with its text. */
function sectionsUnder(
  heading: Candidate,
  [box]: Group,
  candidates: Candidate[],
  headings: Candidate[],
): Group | undefined {
  const scope = heading.place.group;
  if (!scope || box.parent?.group !== scope) return undefined;
  const starts = new Set(
    headings.filter(({ place }) => place.group === scope).map(({ index }) => index + 1),
  );
  const inside = candidates.filter(
    ({ place, index }) => index > heading.index && isInside(place, scope),
  );
  // With fewer, the second could be the comments under a heading that says nothing known.
  const sections = inside.filter(({ index }) => starts.has(index));
  return sections.length >= 3 ? [scope, inside] : undefined;
}

/** The groups, in order. Those of `places` come first, even if they have no text. */
export function groupBy(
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
