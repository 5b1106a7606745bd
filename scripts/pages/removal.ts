import { Parser } from "htmlparser2";
import { findShingles, normalise, shinglesOf } from "../../src/infrastructure/probe/text/shingles";

/** A shorter piece of text, such as a linked word, could stand anywhere on the page. */
const DISTINCTIVE = 20;
/** A script or a tag with this many of the article's shingles holds a copy of some of it. */
const COPIED = 100;

/** The page as a careful site leaves it: without the article's text, and with all the rest. */
export function withoutArticle(page: string, article: string): string {
  const letters = normalise(article);
  const shingles = shinglesOf([article]);
  const kept: string[] = [];
  let keptUpTo = 0;
  let text = "";
  let textStart = 0;
  let isInArticle = false;

  function cut(start: number, end: number): void {
    kept.push(page.slice(keptUpTo, start));
    keptUpTo = end;
  }

  function isCopy(source: string): boolean {
    return findShingles(source, shingles).size >= Math.min(COPIED, shingles.length / 2);
  }

  function endText(): void {
    const piece = normalise(text);
    if (piece !== "") {
      const isPart = letters.includes(piece) && (isInArticle || piece.length >= DISTINCTIVE);
      isInArticle = isPart || isCopy(text);
      if (isInArticle) cut(textStart, parser.startIndex);
    }
    text = "";
  }

  const parser: Parser = new Parser({
    ontext(piece) {
      if (text === "") textStart = parser.startIndex;
      text += piece;
    },
    onopentag(name, { content = "" }) {
      endText();
      if (name === "meta" && isCopy(content)) cut(parser.startIndex, parser.endIndex + 1);
    },
    onclosetag: endText,
    oncomment: endText,
    onend: endText,
  });
  parser.end(page);
  return kept.join("") + page.slice(keptUpTo);
}
