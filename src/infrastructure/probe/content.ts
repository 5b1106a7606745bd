import { NoAnswer } from "../http/no-answer";
import type { Body } from "./fetch/body";
import { imageTypeOf } from "./image/decode";
import { LIMITS } from "./limits";
import { LEGACY_CHARSETS, WESTERN, guessCharsets } from "./text/charset";
import { formatOf, knownCharsetOf } from "./text/decode";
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

/** Whether it is text that is read by a guess at its charset, and not as release 0.7 reads it. */
function hasGuessedCharset(content: Content): boolean {
  const [likeliest = WESTERN] = guessesFor(content);
  return likeliest !== WESTERN;
}

/** The same content as release 0.7 reads it, which takes an undeclared legacy text for western. */
export function withoutGuess<Text extends Content>(content: Text): Text {
  return hasGuessedCharset(content) ? declaredAs(content, WESTERN) : content;
}

/**
 * The same content in each other charset that it may be in. A guess can be wrong, while a
 * fingerprint matches in the right charset only.
 */
export function otherReadingsOf<Text extends Content>(content: Text): Text[] {
  const [likeliest, ...others] = guessesFor(content);
  if (likeliest === undefined) return [];
  const isSmall = content.size <= LIMITS.everyCharsetBytes;
  const candidates = isSmall ? [...others, "utf-8", ...LEGACY_CHARSETS] : others.slice(0, 1);
  const charsets = new Set([WESTERN, ...candidates]);
  charsets.delete(likeliest);
  return [...charsets].map((charset) => declaredAs(content, charset));
}

function guessesFor(content: Content): string[] {
  const bytes = content.bytes();
  const type = content.headers["content-type"];
  if (!bytes || imageTypeOf(bytes) || !formatOf(bytes, type)) return [];
  return knownCharsetOf(bytes, type) ? [] : guessCharsets(bytes);
}

function declaredAs<Text extends Content>(content: Text, charset: string): Text {
  const [type = ""] = (content.headers["content-type"] ?? "").split(";");
  const headers = { ...content.headers, "content-type": `${type}; charset=${charset}` };
  return { ...content, headers };
}
