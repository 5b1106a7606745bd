/** Makes the fingerprint of content that has been loaded, and says what it will match. */
import { type Advice, adviseOn } from "../../base/advice";
import { refused } from "../../base/errors";
import { type Abilities, OWN_ABILITIES } from "../../protocol/abilities";
import { type Fingerprint, packShingles } from "../../protocol/fingerprint";
import { NoAnswer } from "../http/no-answer";
import { type Content, sniffType } from "./content";
import { printImage } from "./image/match";
import { type Passage, excerpt } from "./passage";
import type { TextVersion } from "./text/threshold";

export interface Inspection {
  fingerprint: Fingerprint;
  /** What it will match, in a sentence. */
  covers: string;
  /** The text that it stands for, if any. */
  text?: string;
  /** Whether that text is a comment, or otherwise not the page's post. */
  isPartOfPage?: boolean;
  /** The URLs of the images inside the post. */
  media: string[];
}

function basicsOf(content: Content): Fingerprint {
  const mediaType = sniffType(content);
  return {
    version: 1,
    sha256: content.sha256,
    size: content.size,
    ...(mediaType && { mediaType }),
  };
}

export function ofText(
  content: Content,
  { text, shingles, inComments, isOutsidePost }: Passage,
  version: TextVersion,
  advice: Advice = {},
): Inspection {
  const fingerprint: Fingerprint = {
    ...basicsOf(content),
    version,
    shingles: packShingles(shingles),
    ...(inComments && { inComments }),
  };
  const covers = `Covers this text: ${excerpt(text)}`;
  if (!isOutsidePost) return { fingerprint, covers, text, media: [] };
  const caveat = adviseOn(
    advice,
    "It does not look like the post itself, so a provider has to accept such text expressly.",
    { reason: "quote-outside-post" },
  );
  return { fingerprint, covers: `${covers} ${caveat}`, text, isPartOfPage: true, media: [] };
}

/** A picture if it is one with features, and otherwise the bare bytes. */
export async function ofBytes(
  content: Content,
  quote: string | undefined,
  abilities: Abilities = OWN_ABILITIES,
): Promise<Inspection> {
  if (quote !== undefined) {
    throw refused(
      "quote-needs-text",
      "A quote needs a page, JSON or plain text within the limits; leave it out.",
    );
  }
  const fingerprint = basicsOf(content);
  const exactly = (why: string): Inspection => ({
    fingerprint,
    covers: `Covers exactly these bytes${why}.`,
    media: [],
  });
  const bytes = content.bytes();
  if (!bytes || !fingerprint.mediaType) return exactly("");
  if (!fingerprint.mediaType.startsWith("image/")) {
    return exactly(", since no distinctive text could be read from them");
  }
  try {
    const print = await printImage(bytes, abilities.image);
    if (!print) {
      return exactly(", since the picture is too featureless to recognise in other forms");
    }
    const covers = "Covers this picture, also when it is resized, converted, rotated or mirrored.";
    return { fingerprint: { ...fingerprint, ...print }, covers, media: [] };
  } catch (error) {
    if (error instanceof NoAnswer) return exactly(`, since ${error.message}`);
    throw error;
  }
}
