/** Judges blocks of text by their wording: which are prose, and where a post opens. */
import { type Block, isInside } from "./document";
import { normalise } from "./shingles";

/** In normalised letters: the least that a fingerprint can hold. */
export const SUBSTANTIAL = 28;
/** Unmarked text this short could be a caption or a licence as well as a post. */
export const SLIGHT = 120;
/** No byline is as long as this. */
const LINE = 80;

/** Lines about the page that read as sentences, and that change too slowly for two loads to show. */
const STATUS =
  /^\s*((posted|published|submitted|written|(last )?(updated|edited|modified)):? (by|on|at|in|just|yesterday|\d)|today is .*\d|no (comments|replies) yet|this (page|post) (has been|was) (viewed|read|last))/i;

export interface Candidate extends Block {
  index: number;
  letters: string;
}

/** The first block under the heading that could be a post, however short. */
export function openingOf(
  candidates: Candidate[],
  heading: Candidate | undefined,
): Candidate | undefined {
  const prose = candidates.filter(
    (block) =>
      !isByline(block) &&
      (block.letters.length >= SUBSTANTIAL ||
        (block.letters.length >= 4 && endsSentence(block.text))),
  );
  return prose.find(({ index }) => index > (heading?.index ?? -1)) ?? prose[0];
}

/** The post's first words, enough to shingle. A short line with a number may be a date. */
export function leadOf(blocks: Candidate[], heading: Candidate | undefined): string {
  const steady = blocks.filter(({ letters }) => letters.length >= LINE || !/\d/.test(letters));
  const lead: Candidate[] = [];
  for (const block of fromOpening(steady, heading)) {
    if (weightOf(lead) >= SUBSTANTIAL) break;
    lead.push(block);
  }
  return lead.map(({ text }) => text).join("\n");
}

/**
 * The start of the blocks, if the page's shape leaves open whether the rest belongs to it. Either
 * could be the post: the start may be a subtitle, and the rest a footer or a thread.
 */
export function firstPartOf(blocks: Candidate[], heading: Candidate | undefined): Candidate[] {
  const post = fromOpening(blocks, heading);
  const [first, ...rest] = post;
  if (!first) return [];
  const breaks = rest.filter(({ startsSection }) => startsSection);
  const [next] = breaks;
  // Text under many headings is one document.
  if (next && (next.followsRule || breaks.length === 1)) return post.slice(0, post.indexOf(next));
  if (rest.length === 1) return [first];
  const { group } = first.place;
  const end = post.findLastIndex(({ place }) => place.group === group) + 1;
  const following = post[end];
  const goesOnInBox = !next && group && following && isInside(following.place, group);
  return goesOnInBox ? post.slice(0, end) : [];
}

/** Whether the blocks open with what may be a whole short post, and go on with something else. */
export function mayEndEarly(blocks: Candidate[], heading: Candidate | undefined): boolean {
  const post = fromOpening(blocks, heading);
  const ends = [...post.keys()].filter((at) => at > 0 && post[at]?.startsSection);
  // Text in many sections is one document, however short its first.
  if (ends.length > 0) {
    const opening = weightOf(post.slice(0, ends[0]));
    return ends.length === 1 && opening < Math.min(SLIGHT, weightOf(post) / 2);
  }
  const [first, second, third] = post;
  if (!first || !second || third) return false;
  // Many posts open with a greeting or a short paragraph, but few go on in a box of their own.
  const most = first.place.group === second.place.group ? SUBSTANTIAL : SLIGHT;
  return first.letters.length < Math.min(most, second.letters.length);
}

function fromOpening(blocks: Candidate[], heading: Candidate | undefined): Candidate[] {
  // A lesser heading may be that of the comments, with the post above it.
  const opening = openingOf(blocks, heading?.place.isTitle ? heading : undefined);
  return opening ? blocks.slice(blocks.indexOf(opening)) : [];
}

/** A date, a counter or the like. Most have a number, and are no sentence. */
export function isByline({ text, letters }: Candidate): boolean {
  return (
    letters.length < LINE && ((/\d/.test(letters) && !endsSentence(text)) || STATUS.test(text))
  );
}

export function endsSentence(text: string): boolean {
  return /[.!?。！？]["”』」)]?$/.test(text.trimEnd().slice(-2));
}

/** A long run of ASCII with no space is an id, a hash or an address. */
export function isWords(text: string): boolean {
  return !/^[!-~]{24,}$/.test(text.trim());
}

export function weightOf(blocks: Candidate[]): number {
  return blocks.reduce((sum, { letters }) => sum + letters.length, 0);
}

export function lettersOf(text: string): string {
  // A block's start is enough to know it and to weigh it.
  return normalise(text.slice(0, 4_000));
}

/** What stays the same of a block when only its counters and tokens change. */
export function gistOf(letters: string): string {
  return wordsOnly(letters).slice(0, 24);
}

export function wordsOnly(letters: string): string {
  return letters.replace(/\d/g, "");
}
