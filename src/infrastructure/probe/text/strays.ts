/** Lines that read like a post but are the site's, and stay when the post goes. */
import { type TextDocument, isInMarkedPost, isInside } from "./document";
import { type Candidate, SLIGHT, endsSentence, isByline, weightOf } from "./prose";

/** In letters. A longer text that speaks of rights is about them. */
const LONGEST_NOTICE = 300;
/** A text this many times as long as a line is the likelier post. */
export const MUCH_LONGER = 2;

const NOTICE = new RegExp(
  [
    String.raw`©|\(c\) ?(19|20)\d\d|copyright:? (\(c\)|(19|20)\d\d)|rights reserved`,
    String.raw`\bcc[ -](by|0)\b|creative commons [a-z -]{0,60}(licen[cs]e|\d\.\d)`,
    String.raw`licen[cs]ed under|(available|released|published|shared) under .{0,80}licen[cs]e`,
    String.raw`^\s{0,80}(photo(graph)?s?|images?|pictures?|fotos?|bild)( credits?| source)?( by | courtesy|:)`,
    "rechte vorbehalten|droits réservés|derechos reservados|direitos reservados|diritti riservati",
    "права защищены|版权所有|版權所有|無断転載",
  ].join("|"),
  "i",
);
/** Words that a post can have too. They count only where a picture may be the whole post. */
const OF_RIGHTS = new RegExp(
  "licen[cszt]|lizenz|copyright|urheber|creative commons|public domain|\\brights\\b|permission|" +
    "attribut|\\bcredit|courtesy|royalt|\\bre-?(use|post|print|publish|produc|distribut)|" +
    "commercial|property of|terms of|(taken|shot|photographed|uploaded|provided) by|" +
    "(photo|image|picture)s?\\b.{0,80}\\b(used?|copied|copy|shared?|ask|belongs?|protected)\\b|" +
    "\\b(use|copy|share|steal)\\b.{0,40}(photo|image|picture)|" +
    "droits|derechos|лиценз|авторск|版权|著作権|저작권",
  "i",
);
const HOME = /^((https?:)?\/\/[^/?#]+\/?|\/|\.\.?\/?|\/?index\.\w{3,4})$/;

/** A licence, a copyright line or a credit. */
export function isNotice({ text, letters }: Candidate): boolean {
  return letters.length < LONGEST_NOTICE && NOTICE.test(text);
}

/** The blocks that speak of rights, if there is so little text that a picture may be the post. */
export function rightsLinesOf(blocks: Candidate[]): Candidate[] {
  const lines = blocks.filter(
    ({ text, letters }) => letters.length < LONGEST_NOTICE && OF_RIGHTS.test(text),
  );
  return weightOf(blocks) - weightOf(lines) < LONGEST_NOTICE ? lines : [];
}

/** Whether a heading is the site's name, and not a post's title. */
export function namesSite({ place }: Candidate): boolean {
  return !place.article && (place.isBrand === true || HOME.test(place.link ?? ""));
}

/** The lines that share a box with the site's name, where a titled or marked text follows. */
export function mottosOf(blocks: Candidate[], headings: Candidate[]): Candidate[] {
  const name = headings.find(namesSite);
  const box = name?.place.group;
  if (!name || !box) return [];
  const inBox = blocks.filter(({ place }) => isInside(place, box));
  if (weightOf(inBox) >= LONGEST_NOTICE || inBox.some(({ place }) => isInMarkedPost(place))) {
    return [];
  }
  const end = inBox.at(-1)?.index ?? name.index;
  const next = blocks.find(({ index }) => index > end);
  const hasTitle = headings.some(({ index }) => index > end && index < (next?.index ?? Infinity));
  return hasTitle || (next && isInMarkedPost(next.place)) ? inBox : [];
}

/** Short lines near a heading, on a page that has a much longer text. They may be mottos too. */
export function asideLinesOf(
  { format }: TextDocument,
  blocks: Candidate[],
  headings: Candidate[],
): Candidate[] {
  if (format !== "html") return [];
  const near = new Set(headings.flatMap(({ index }) => [index - 1, index + 1, index + 2]));
  const runs = runsOf(blocks.filter((block) => !isByline(block)));
  const [longest = []] = runs.toSorted((a, b) => weightOf(b) - weightOf(a));
  const most = Math.min(SLIGHT, weightOf(longest) / MUCH_LONGER);
  const start = longest[0];
  const apart = runs.filter(
    (run) => weightOf(run) < most && (run[0]?.index ?? 0) < (start?.index ?? 0),
  );
  // With no full stop, the line that opens the long text is a subtitle.
  const isSubtitle = start && start.letters.length < most && !endsSentence(start.text);
  return [...apart, isSubtitle ? [start] : []]
    .filter(([first]) => first && near.has(first.index) && !first.place.post)
    .flat();
}

/** Blocks that follow one another in one element, with no heading or rule between them. */
function runsOf(blocks: Candidate[]): Candidate[][] {
  const runs: Candidate[][] = [];
  for (const block of blocks) {
    const run = runs.at(-1);
    if (run && run[0]?.place.group === block.place.group && !block.startsSection) run.push(block);
    else runs.push([block]);
  }
  return runs;
}
