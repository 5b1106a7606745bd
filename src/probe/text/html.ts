import { Parser } from "htmlparser2";
import { LIMITS } from "../limits";
import { NoAnswer } from "../no-answer";
import { type Block, type Place, type Reader, countNode } from "./document";
import { announcesComments, placeOfElement } from "./roles";

type Attributes = Partial<Record<string, string>>;

const INLINE = new Set(
  "a abbr b bdi bdo br cite code del em font i img ins kbd mark q ruby rb s small span strong sub sup u wbr".split(
    " ",
  ),
);
/** Their text is no part of the page's. Ruby annotations come and go with the design. */
const UNREAD = new Set(["script", "style", "title", "rt", "rp"]);
/** Attributes in which components get their content. Labels and titles are not among them. */
const CARRIES_TEXT = /^(srcdoc|(data-)?(text|content|body|html|message|post))$/;
const PIECE = 65_536;
/** An image that is said to be this small is an icon or a counter. */
const ICON_SIDE = 48;

/** Adds the markup's text to `blocks`, and returns the scripts and JSON attributes that it holds. */
export function readHtml(reader: Reader, html: string, root: Place, blocks: Block[]): string[] {
  const { document } = reader;
  const open: { name: string; place: Place }[] = [];
  const data: string[] = [];
  let [place, text, linked, unread] = [root, "", 0, ""];
  let [start, attributeCount] = [root, 0];

  function endBlock(): void {
    if (/\S/.test(text)) {
      blocks.push({ text, place: start, isLinks: linked > text.trim().length / 2 });
      const section = start.role === "heading" ? open.at(-2) : undefined;
      if (section && /^h[2-6]$/.test(open.at(-1)?.name ?? "") && announcesComments(text.trim())) {
        section.place = { ...section.place, parent: section.place, role: "aside", isComment: true };
      }
    }
    [text, linked] = ["", 0];
  }

  const parser = new Parser(
    {
      onattribute() {
        if (++attributeCount > LIMITS.attributes) {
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
        countNode(reader, open.length + 1);
        const inner = placeOfElement(name, attributes, place);
        if (!UNREAD.has(name) && (!INLINE.has(name) || inner.role !== place.role)) endBlock();
        open.push({ name, place: (place = inner) });
        if (name === "br") text += "\n";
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
        if (UNREAD.has(open.at(-1)?.name ?? "")) {
          unread += piece;
          return;
        }
        if (text === "") start = place;
        text += piece;
        if (place.link !== undefined) linked += piece.trim().length;
      },
      onclosetag(name) {
        const outer = (): Place => open.at(-2)?.place ?? root;
        // A script that starts with a tag is a template.
        if (name === "script") data.push(/^\s*</.test(unread) ? JSON.stringify(unread) : unread);
        if (name === "title") document.title ||= unread;
        if (UNREAD.has(name)) unread = "";
        else if (!INLINE.has(name) || outer().role !== place.role) endBlock();
        place = outer();
        open.pop();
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

function isData(text: string): boolean {
  return /^\s*([[{]|%[57]B)/i.test(text);
}

function addImage({ document }: Reader, attributes: Attributes, place: Place): void {
  const isIcon = [attributes.width, attributes.height].some(
    (side) => Number(side || NaN) <= ICON_SIDE,
  );
  if (isIcon || /avatar|emoji|icon|logo/i.test(attributes.class ?? "")) return;
  // A page that loads images lazily keeps a stand-in under `src`.
  const largest = attributes.srcset?.split(/,\s+/).at(-1)?.trim().split(/\s+/)[0];
  const source = [attributes["data-src"], attributes.src, largest].find(
    (it) => it && !it.startsWith("data:"),
  );
  if (source) document.images.push({ source, place, index: document.blocks.length });
}
