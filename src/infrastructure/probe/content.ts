import { NoAnswer } from "../http/no-answer";
import type { Body } from "./fetch/body";
import { imageTypeOf } from "./image/decode";
import { formatOf } from "./text/decode";
import type { TextDocument } from "./text/document";
import { readDocument } from "./text/read";

/** A body and what it is said to be: an answer, or a file. */
export interface Content extends Body {
  headers: { "content-type"?: string };
}

const TEXT_TYPES = { html: "text/html", json: "application/json", plain: "text/plain" };

/** What the content really is, if it is a picture or text. */
export function sniffType(content: Content): string | undefined {
  const bytes = content.bytes();
  if (!bytes) return undefined;
  const format = formatOf(bytes, content.headers["content-type"]);
  return imageTypeOf(bytes) ?? (format && TEXT_TYPES[format]);
}

/** The content's text, if it has any that can be read within the limits. */
export function documentOf(content: Content | undefined): TextDocument | undefined {
  const bytes = content?.bytes();
  if (!bytes || imageTypeOf(bytes)) return undefined;
  try {
    return readDocument(bytes, content?.headers["content-type"]);
  } catch (error) {
    if (error instanceof NoAnswer) return undefined;
    throw error;
  }
}
