import { NoAnswer } from "../../http/no-answer";
import { LIMITS } from "../limits";
import type { TextFormat } from "./decode";

/**
 * What a piece of text is to its page. `frame` is layout, inside which the post may yet turn up.
 * `aside` is somebody else's words, such as comments and adverts.
 */
export type Role = "body" | "heading" | "frame" | "aside" | "hidden";

/** An element of a page, or a value in JSON. */
export interface Place {
  parent?: Place;
  role: Role;
  /** The nearest element around it that groups paragraphs. */
  group?: Place;
  /** The element around it that is marked as the body of a post. */
  post?: Place;
  article?: Place;
  isInMain?: boolean;
  /** Whether visitors can write here, even after the post is gone. */
  isComment?: boolean;
  /** Whether it only names a post, as a title or a breadcrumb does, and so can outlive it. */
  isLabel?: boolean;
  /** Whether it is inside an `<h1>`. */
  isTitle?: boolean;
  /** Whether it is inside what is named as the site's logo or name. */
  isBrand?: boolean;
  isInFooter?: boolean;
  isCaption?: boolean;
  /** Whether the element itself is a list. */
  isList?: boolean;
  /** Whether it is an aside only by a word that wrappers around a whole post have too. */
  isLooseAside?: boolean;
  /** Whether its own name hints at main text, as "content" does, without marking a post. */
  isNamedAsText?: boolean;
  /** Whether it is a description in data, which is often an excerpt. */
  isSummary?: boolean;
  /** Where the link around it leads. */
  link?: string;
}

/** A paragraph, or the like. */
export interface Block {
  text: string;
  place: Place;
  /** If it is mostly links, as a menu is: the rest of its text. */
  besideLinks?: string;
  /** Whether all of it is bold, as a title is on a page without headings. */
  isBold?: boolean;
  /** Whether a heading or a rule stands between it and the text before. */
  startsSection?: boolean;
  followsRule?: boolean;
}

export interface TextDocument {
  format: TextFormat;
  /** All its text but the title, in order. */
  blocks: Block[];
  /** Text that a page carries as data for its scripts. */
  embedded: Block[];
  title: string;
  /** The descriptions in its `<meta>` tags, which chat apps and search engines show. */
  previews: string[];
  /** `index` is that of the block that follows. */
  images: { source: string; place: Place; index: number }[];
  /** The places that are marked as a post's body, empty ones too. */
  posts: Set<Place>;
  base?: string;
  hasScripts: boolean;
  /** Whether it has a video or audio player. */
  hasPlayer: boolean;
}

/** The state of reading one document, with all the markup and JSON nested in it. */
export interface Reader {
  document: TextDocument;
  nodes: number;
  /** Nested layers are read more than once, so this can exceed the body's size. */
  characters: number;
  checkTime(): void;
}

export function countNode(reader: Reader, depth: number): void {
  if (depth > LIMITS.nesting) {
    throw new NoAnswer(`the page is nested more than ${LIMITS.nesting} levels deep`);
  }
  if (reader.nodes % 1024 === 0) reader.checkTime();
  reader.nodes++;
  if (reader.nodes > LIMITS.nodes) {
    throw new NoAnswer(`the page has more than ${LIMITS.nodes} parts`);
  }
}

export function isInside(place: Place | undefined, outer: Place): boolean {
  for (let step = place; step; step = step.parent) if (step === outer) return true;
  return false;
}

/** Whether markup puts it inside a post or an article. */
export function isInMarkedPost({ post, article }: Place): boolean {
  return (post ?? article) !== undefined;
}

export function joinBlocks(blocks: Block[]): string {
  return blocks.map(({ text }) => text).join("\n");
}

/** All that the document delivers, other than in `<title>` and `<meta>`. */
export function deliveredText({ blocks, embedded }: TextDocument): string {
  return joinBlocks([...blocks, ...embedded]);
}

/** What the page says of itself for others to show: its preview tags, and the like in its data. */
export function previewText({ previews, embedded }: TextDocument): string {
  const summaries = embedded.filter(
    ({ place }) => place.isSummary && !place.isComment && !place.isLabel,
  );
  return [...previews, ...summaries.map(({ text }) => text)].join("\n");
}

export function withoutSummaries(document: TextDocument): TextDocument {
  return { ...document, embedded: document.embedded.filter(({ place }) => !place.isSummary) };
}

/** The text in which a match counts: not in titles or in lists of links, which outlive posts. */
export function countedText({ blocks, embedded }: TextDocument, withComments: boolean): string {
  return [...blocks, ...embedded]
    .filter(({ place }) => !place.isLabel && (withComments || !place.isComment))
    .map(({ text, place, besideLinks }) => {
      const isInPost = place.role === "body" && isInMarkedPost(place);
      return isInPost ? text : (besideLinks ?? text);
    })
    .join("\n");
}
