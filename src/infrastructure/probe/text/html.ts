import { Parser } from "htmlparser2";
import { NoAnswer } from "../../http/no-answer";
import { LIMITS } from "../limits";
import { type Block, type Place, type Reader, countNode } from "./document";
import { sourceOfImage } from "./image-source";
import { HEADING, asComment, placeOfElement, placeUnderHeading } from "./roles";

type Attributes = Partial<Record<string, string>>;

const INLINE = new Set(
  "a abbr b bdi bdo br cite code del em font i img ins kbd mark q ruby rb s small span strong sub sup u wbr".split(
    " ",
  ),
);
const BOLD = new Set(["b", "strong"]);
/** Their text is no part of the page's. Ruby annotations come and go with the design. */
const UNREAD = new Set(["script", "style", "title", "rt", "rp"]);
/** Attributes in which components get their content. Labels and titles are not among them. */
const CARRIES_TEXT = /^(srcdoc|(data-)?(text|content|body|html|message|post))$/;
const PIECE = 65_536;
const MOST_PIECES = 65_536;
/** The names of preview tags, such as "og:description" and "DC.Description". */
const PREVIEW = /(^|[:.])(description|abstract)$/i;

/** Adds the markup's text to `blocks`, and returns the scripts and JSON attributes that it holds. */
export function readHtml(reader: Reader, html: string, root: Place, blocks: Block[]): string[] {
  const { document } = reader;
  // The first entry stands for the document, and is never closed.
  const open = [{ name: "", place: root }];
  const data: string[] = [];
  let place = root;
  let start = root;
  let attributeCount = 0;
  let boldDepth = 0;
  let unread = "";
  let linked = 0;
  let bold = 0;
  let startsSection = false;
  let followsRule = false;
  // Each character reference is a piece, and a string built from millions holds on to them all.
  const pieces: string[] = [];
  const unlinked: string[] = [];

  function endBlock(): void {
    if (pieces.length === 0) return;
    const text = pieces.join("");
    const { length } = text.trim();
    const besideLinks = linked > length / 2 ? unlinked.join("") : undefined;
    const isBold = bold >= 0.9 * length;
    blocks.push({ text, place: start, besideLinks, isBold, startsSection, followsRule });
    followsRule = false;
    startsSection = HEADING.test(open.at(-1)?.name ?? "");
    const section = startsSection && !start.isTitle && open.findLast(holdsSection);
    if (section) section.place = placeUnderHeading(text, section.place);
    pieces.length = 0;
    unlinked.length = 0;
    linked = 0;
    bold = 0;
  }

  function addText(piece: string): void {
    if (pieces.length === 0) {
      if (!/\S/.test(piece)) return;
      start = place;
    }
    append(pieces, piece);
    if (place.link === undefined) append(unlinked, piece);
    else linked += piece.trim().length;
    if (boldDepth > 0) bold += piece.trim().length;
  }

  /** Forums name the author first when a reply quotes a post. */
  function startQuotation(): void {
    const around = open.slice(-2);
    const at = around.findIndex(({ name }) => name === "blockquote");
    for (const element of at < 0 ? [] : around.slice(at)) {
      element.place = asComment(element.place);
      place = element.place;
    }
  }

  const parser = new Parser(
    {
      onattribute() {
        attributeCount++;
        if (attributeCount > LIMITS.attributes) {
          throw new NoAnswer(`an element has more than ${LIMITS.attributes} attributes`);
        }
      },
      onopentagname() {
        attributeCount = 0;
      },
      oncomment(comment) {
        if (isData(comment)) data.push(comment);
      },
      onopentag(name, attributes: Attributes) {
        countNode(reader, open.length);
        if (name === "cite" && pieces.length === 0) startQuotation();
        const inner = placeOfElement(name, attributes, place);
        if (!UNREAD.has(name) && breaksText(name, inner, place)) endBlock();
        place = inner;
        open.push({ name, place });
        if (name === "br") addText("\n");
        if (name === "hr") startsSection = true;
        if (name === "hr") followsRule = true;
        // Markup that is nested in data or comments is not the page's own head.
        if (name === "meta" && blocks === document.blocks) addPreview(reader, attributes, place);
        if (BOLD.has(name)) boldDepth++;
        if (name === "video" || name === "audio") document.hasPlayer = true;
        if (name === "base") document.base ??= attributes.href;
        if (name === "img") addImage(reader, attributes, place);
        if (name === "script" && !/json/i.test(attributes.type ?? "")) document.hasScripts = true;
        if (inner.post === inner && inner.role === "body" && blocks === document.blocks) {
          document.posts.add(inner);
        }
        for (const [key, value = ""] of Object.entries(attributes)) {
          if (isData(value)) data.push(value);
          else if (value.length > 20 && CARRIES_TEXT.test(key) && name !== "meta") {
            data.push(JSON.stringify(value));
          }
        }
      },
      ontext(piece) {
        if (UNREAD.has(open.at(-1)?.name ?? "")) unread += piece;
        else addText(piece);
      },
      onclosetag(name) {
        const outer = (): Place => open.at(-2)?.place ?? root;
        // A script that starts with a tag is a template.
        if (name === "script") data.push(/^\s*</.test(unread) ? JSON.stringify(unread) : unread);
        if (name === "title") document.title ||= unread;
        if (UNREAD.has(name)) unread = "";
        else if (breaksText(name, place, outer())) endBlock();
        if (BOLD.has(name)) boldDepth--;
        place = outer();
        if (open.length > 1) open.pop();
      },
    },
    { recognizeCDATA: true },
  );
  for (let at = 0; at < html.length; at += PIECE) {
    parser.write(html.slice(at, at + PIECE));
    reader.checkTime();
  }
  parser.end();
  endBlock();
  return data;
}

/** Joins the pieces now and then, so that there are never many. */
function append(pieces: string[], piece: string): void {
  pieces.push(piece);
  if (pieces.length === MOST_PIECES) pieces.splice(0, MOST_PIECES, pieces.join(""));
}

/** An inline element does so only if its text is something else to the page. */
function breaksText(name: string, inner: Place, outer: Place): boolean {
  return (
    !INLINE.has(name) ||
    inner.role !== outer.role ||
    !inner.isLabel !== !outer.isLabel ||
    !inner.isComment !== !outer.isComment
  );
}

function holdsSection({ name }: { name: string }): boolean {
  return !HEADING.test(name) && name !== "header" && name !== "hgroup";
}

function isData(text: string): boolean {
  return /^\s*([[{]|%[57]B)/i.test(text);
}

function addPreview({ document }: Reader, attributes: Attributes, place: Place): void {
  const { name, property, itemprop, content } = attributes;
  const isPreview = [name, property, itemprop].some((it) => PREVIEW.test(it ?? ""));
  if (isPreview && content && !place.isComment) document.previews.push(content);
}

function addImage({ document }: Reader, attributes: Attributes, place: Place): void {
  const source = sourceOfImage(attributes);
  if (source) document.images.push({ source, place, index: document.blocks.length });
}
