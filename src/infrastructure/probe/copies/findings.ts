/** What the visit to one lead shows of a post. */
import type { Fingerprint } from "../../../protocol/fingerprint";
import { ACTIVITY_TYPE } from "../../../protocol/places";
import { sniffType } from "../content";
import type { Answer } from "../fetch/answer";
import type { TextDocument } from "../text/document";
import { findShingles } from "../text/shingles";
import type { Lead } from "./leads";
import type { OwnFile } from "./own-files";

/** What is known of the post from its own page. */
export interface Post {
  aliases: URL[];
  /** Of all its text. Empty for a post that has none to speak of. */
  shingles: number[];
  /** Of its page. */
  sha256: string;
  /** Whether it is only a part of its page, such as a comment. */
  isPart: boolean;
  /** Whether its page has other posts too, so that a further page has other people's. */
  isThread?: boolean;
  /** The name that its page marks as the author's, if any. */
  author?: string;
}

/** A URL that delivers the post's text, as far as one load shows. */
export interface TextCopy {
  lead: Lead;
  body: Pick<Fingerprint, "sha256" | "size" | "mediaType" | "inComments">;
  /** Those of the post's that it has. */
  shingles: number[];
  /** For a page or a revision that has little of the post's text: it is fingerprinted for its own. */
  hasOwnText?: boolean;
  shared?: true;
  entry?: string;
}

export interface Findings {
  copy?: TextCopy;
  /** Why it is not covered, if it is worth telling. */
  problem?: string;
  leads: Lead[];
  /** The post's files that its own page does not show. */
  files: OwnFile[];
  /** Every file that it names. Those of a known family are further sizes. */
  named: URL[];
  /** The files that it uses for something other than the post, and those in its share cards. */
  used: URL[];
  cards: URL[];
}

export interface Loaded {
  lead: Lead;
  answer: Answer;
  document: TextDocument;
  source: string;
}

export function noFindings(): Findings {
  return { leads: [], files: [], named: [], used: [], cards: [] };
}

export function bodyOf({ lead, answer }: Loaded): TextCopy["body"] {
  const sniffed = sniffType(answer);
  const mediaType = lead.isActivity && sniffed === "application/json" ? ACTIVITY_TYPE : sniffed;
  return { sha256: answer.sha256, size: answer.size, ...(mediaType && { mediaType }) };
}

/** Those of the shingles that the text has, in their order. */
export function among(text: string, shingles: number[]): number[] {
  const found = findShingles(text, shingles);
  return shingles.filter((shingle) => found.has(shingle));
}
