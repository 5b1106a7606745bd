import { LIMITS, formatBytes } from "../limits";
import { NoAnswer } from "../no-answer";
import { decodeText, formatOf } from "./decode";
import { type Block, type Place, type Reader, type TextDocument, countNode } from "./document";
import { readHtml } from "./html";
import { scanStrings } from "./json";

/** Markup in JSON in JSON in a page is as deep as real sites go. */
const MAX_LAYERS = 4;
const MARKUP = /<\/?[a-z][a-z0-9]{0,9}[\s/>]|&(#x?[0-9a-f]{1,6}|[a-z]{2,8});/i;
const IMAGE_URL = /^(https?:)?\/\S{1,2000}\.(jpe?g|png|gif|webp|avif)(\?\S{0,2000})?$/i;

/** Reads a page, JSON or plain text. Returns nothing for other bytes. */
export function readDocument(bytes: Buffer, contentType?: string): TextDocument | undefined {
  const format = formatOf(bytes, contentType);
  if (!format) return undefined;
  if (bytes.length > LIMITS.textBytes) {
    throw new NoAnswer(`the text is larger than the limit of ${formatBytes(LIMITS.textBytes)}`);
  }
  const source = decodeText(bytes, contentType);
  const document: TextDocument = {
    blocks: [],
    embedded: [],
    title: "",
    images: [],
    hasScripts: false,
  };
  const reader: Reader = { document, nodes: 0 };
  const root: Place = { role: "body" };
  root.group = root;

  if (format === "json") readData(reader, source, root, document.blocks, 1);
  else if (format === "html") readMarkup(reader, source, root, document.blocks, 1);
  else document.blocks.push({ text: source, place: { ...root, post: root } });
  return document;
}

function readMarkup(
  reader: Reader,
  html: string,
  place: Place,
  blocks: Block[],
  layer: number,
): void {
  for (const data of readHtml(reader, html, place, blocks)) {
    if (layer < MAX_LAYERS) {
      readData(reader, data, { role: "hidden" }, reader.document.embedded, layer + 1);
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
  scanStrings(reader, source, root, (value, place) => {
    countNode(reader, 0);
    const canNest = layer < MAX_LAYERS;
    if (canNest && /[[{]\s{0,20}"|"\s{0,20}:\s{0,20}["[{]/.test(value)) {
      readData(reader, value, { role: "hidden" }, reader.document.embedded, layer + 1);
    }
    if (canNest && MARKUP.test(value)) readMarkup(reader, value, place, blocks, layer + 1);
    else blocks.push({ text: value, place });
    if (IMAGE_URL.test(value)) reader.document.images.push({ source: value, place });
  });
}
