import { NoAnswer } from "../../http/no-answer";
import { LIMITS, formatBytes } from "../limits";
import { decodeText, formatOf } from "./decode";
import { type Block, type Place, type Reader, type TextDocument, countNode } from "./document";
import { readHtml } from "./html";
import { scanStrings } from "./json";
import { startStopwatch } from "./stopwatch";

/** Markup in JSON in JSON in a page is as deep as real sites go. */
const MAX_LAYERS = 4;
/** An empty line, or one that is only a rule. */
const PARAGRAPH_END = /(?<=\S)[ \t\r]{0,80}\n[-=_* \t\r]{0,120}\n/g;
const MOST_PARAGRAPHS = 1_000;
const MARKUP = /<\/?[a-z][a-z0-9]{0,9}[\s/>]|&(#x?[0-9a-f]{1,6}|[a-z]{2,8});/i;
const DATA = /[[{]\s{0,20}"|"\s{0,20}:\s{0,20}["[{]|^%[57]B/i;
const IMAGE_URL = /^(https?:)?\/\S{1,2000}\.(jpe?g|png|gif|webp|avif)(\?\S{0,2000})?$/i;

/** Reads a page, JSON or plain text. Returns undefined for other bytes. */
export function readDocument(bytes: Buffer, contentType?: string): TextDocument | undefined {
  const format = formatOf(bytes, contentType);
  if (!format) return undefined;
  if (bytes.length > LIMITS.textBytes) {
    throw new NoAnswer(`the text is larger than the limit of ${formatBytes(LIMITS.textBytes)}`);
  }
  const source = decodeText(bytes, contentType);
  const document: TextDocument = {
    format,
    blocks: [],
    embedded: [],
    title: "",
    previews: [],
    images: [],
    posts: new Set(),
    hasScripts: false,
    hasPlayer: false,
  };
  const reader: Reader = { document, nodes: 0, characters: 0, checkTime: startStopwatch() };
  const root: Place = { role: "body" };
  root.group = root;

  if (format === "json") readData(reader, source, root, document.blocks, 1);
  else if (format === "html") readMarkup(reader, source, root, document.blocks, 1);
  else document.blocks = paragraphsOf(source).map((text) => ({ text, place: root }));
  return document;
}

/** The last one holds all the rest of a very long text. */
function paragraphsOf(source: string): string[] {
  const paragraphs: string[] = [];
  let start = 0;
  for (const { index } of source.matchAll(PARAGRAPH_END)) {
    if (paragraphs.length === MOST_PARAGRAPHS) break;
    paragraphs.push(source.slice(start, index));
    start = index;
  }
  return [...paragraphs, source.slice(start)];
}

function readMarkup(
  reader: Reader,
  html: string,
  place: Place,
  blocks: Block[],
  layer: number,
): void {
  countText(reader, html);
  for (const data of readHtml(reader, html, place, blocks)) {
    if (layer < MAX_LAYERS) {
      readData(reader, data, { role: "body" }, reader.document.embedded, layer + 1);
    }
  }
}

function readData(
  reader: Reader,
  source: string,
  root: Place,
  blocks: Block[],
  layer: number,
): void {
  countText(reader, source);
  const { document } = reader;
  scanStrings(reader, unquote(source), root, (value, place) => {
    countNode(reader, 0);
    if (place.post && place.role === "body" && blocks === document.blocks) {
      document.posts.add(place.post);
    }
    const canNest = layer < MAX_LAYERS;
    if (canNest && DATA.test(value)) {
      readData(
        reader,
        value,
        { role: "body", isComment: place.isComment },
        document.embedded,
        layer + 1,
      );
    }
    if (canNest && MARKUP.test(value)) readMarkup(reader, value, place, blocks, layer + 1);
    else if (value !== "") blocks.push({ text: value, place });
    if (IMAGE_URL.test(value)) {
      document.images.push({ source: value, place, index: document.blocks.length });
    }
  });
}

function countText(reader: Reader, text: string): void {
  reader.characters += text.length;
  if (reader.characters > 3 * LIMITS.textBytes) {
    throw new NoAnswer(
      `the text, with all that is nested in it, is larger than ${formatBytes(3 * LIMITS.textBytes)}`,
    );
  }
}

/** Some sites percent-encode the JSON in their pages. */
function unquote(source: string): string {
  try {
    return /^\s*%[57]B/i.test(source) ? decodeURIComponent(source) : source;
  } catch {
    return source;
  }
}
