/** Where on its page a post stands. */
import { isText } from "domhandler";
import { DomUtils } from "htmlparser2";
import { sampleOf } from "../../../protocol/fingerprint";
import {
  type Element,
  type ParentNode,
  type Tree,
  closest,
  isHeading,
  isPostBody,
  isWithin,
  lineOf,
  namesOf,
  textOf,
} from "../dom";
import type { IsOwn } from "../shared/entry";
import { readHtmlEntries } from "../shared/html-entries";
import { findShingles } from "../text/shingles";
import { startStopwatch } from "../text/stopwatch";

export interface PostArea {
  /** The innermost element that holds the post's text. */
  body: ParentNode;
  /** Whether markup says that this is the body of a post. */
  isMarked: boolean;
  /** Holds the post with its title and its attachments. */
  zone: ParentNode;
  /** The elements after a heading or a rule that follows the post's text. No markup may set them apart. */
  after: Set<Element>;
}

const COMMENTS = /\b(comments?|repl(y|ies))\b/;
const AUTHOR = /\b(author|username|poster|byline)\b/;
const GALLERY_HEADING = /photo|picture|image|galler|attach|download|files?\b|video/i;

/** `shingles` are of the post's text, if it has any. Undefined if the page has several posts, and none is known for this one. */
export function areaOfPost(tree: Tree, shingles: number[], isOwn: IsOwn): PostArea | undefined {
  const holders = shingles.length === 0 ? [] : holdersOfText(tree.elements, shingles);
  const body = bodyAround(holders, tree) ?? bodyByMarks(tree, isOwn);
  if (!body) return undefined;
  const isMarked = "name" in body && isPostBody(body);
  return {
    body,
    isMarked,
    zone: zoneAround(body, tree),
    after: elementsAfter(holders.at(-1), tree),
  };
}

/** The marked bodies that are no comments. More than one make the page a thread or a timeline. */
export function postBodiesOf({ elements }: Tree): Element[] {
  const isApart = (outer: Element): boolean =>
    isPostBody(outer) ||
    outer.name === "aside" ||
    (outer.name !== "body" && COMMENTS.test(namesOf(outer)));
  return elements.filter((it) => isPostBody(it) && !closest(it.parent, isApart));
}

/** The first name that the page marks as an author's. Without one, the words just above the post's body, where forums put the name. */
export function authorOf(tree: Tree): string {
  const named = tree.elements.find(
    (it) => !/^(html|body|article)$/.test(it.name) && AUTHOR.test(namesOf(it)),
  );
  const words = named ? textOf([named]) : wordsAbove(postBodiesOf(tree)[0]);
  return words.replace(/\s+/g, " ").trim().slice(0, 100);
}

/** Without the title and the page's number, which differ between the pages of one post. */
function wordsAbove(body: Element | undefined): string {
  const siblings = body?.parent?.children ?? [];
  const above = siblings.slice(0, body && siblings.indexOf(body));
  const lines = above.filter((node) => !DomUtils.existsOne(isHeading, [node]));
  return textOf(lines).replace(/\b(page|of)\b|\P{L}/giu, " ");
}

function bodyAround(holders: Element[], { root }: Tree): ParentNode | undefined {
  if (holders.length === 0) return undefined;
  const around = commonAncestor(holders) ?? null;
  const block = closest(around, ({ name }) => /^(div|section|article|main|td|body)$/.test(name));
  return closest(around, isPostBody) ?? block ?? root;
}

function bodyByMarks(tree: Tree, isOwn: IsOwn): ParentNode | undefined {
  const { root, elements } = tree;
  const isApart = (outer: Element): boolean =>
    /^(article|aside)$/.test(outer.name) ||
    (outer.name !== "body" && COMMENTS.test(namesOf(outer)));
  const articles = elements.filter((it) => it.name === "article" && !closest(it.parent, isApart));
  const bodies = postBodiesOf(tree);
  const posts = bodies.length > 0 ? bodies : articles;
  if (posts.length <= 1) return posts[0] ?? elements.find(({ name }) => name === "main") ?? root;
  const titles = elements.filter(({ name }) => name === "h1").slice(0, 20);
  const titled = articles.filter((article) => titles.some((title) => isWithin(title, article)));
  const { entryNodes } = readHtmlEntries(tree, isOwn);
  const marks = titled.length === 1 ? titled : entryNodes;
  const own = posts.slice(0, 500).filter((post) => marks.some((node) => isWithin(post, node)));
  return own.length === 1 ? own[0] : undefined;
}

/** The elements whose own text is part of the post. Of repeated text, only the first counts. */
function holdersOfText(elements: Element[], shingles: number[]): Element[] {
  const seen = new Set<number>();
  const sample = sampleOf(shingles, 500);
  const checkTime = startStopwatch();
  return elements.filter((element) => {
    checkTime();
    const text = element.children.map((child) => (isText(child) ? child.data : "")).join("");
    if (text.trim().length < 7 || /^(script|style|title|a|h\d)$/.test(element.name)) return false;
    const fresh = [...findShingles(text, sample)].filter((shingle) => !seen.has(shingle));
    for (const shingle of fresh) seen.add(shingle);
    return fresh.length > 0;
  });
}

function commonAncestor([first, ...others]: Element[]): Element | undefined {
  return closest(first ?? null, (outer) => others.every((it) => isWithin(it, outer)));
}

function zoneAround(body: ParentNode, { elements }: Tree): ParentNode {
  const article = closest(body, ({ name }) => name === "article");
  const headings = elements.filter(({ name }) => name === "h1" || name === "h2").slice(0, 200);
  const titles = headings.filter((heading) => !isInFrameTag(heading, body));
  const titled = closest(body, (outer) => titles.some((title) => isWithin(title, outer)));
  // A post without a title has its attachments beside its text.
  const box = closest(body.parent, ({ name }) => name !== "body" && name !== "html");
  return article ?? titled ?? box ?? body;
}

function elementsAfter(lastText: Element | undefined, { elements }: Tree): Set<Element> {
  if (!lastText) return new Set();
  const following = elements.slice(elements.indexOf(lastText) + 1);
  const end = following.findIndex(
    (it) => it.name === "hr" || (isHeading(it) && !GALLERY_HEADING.test(textOf([it]))),
  );
  return new Set(end < 0 ? [] : following.slice(end));
}

/** The element and those around it, as far as they do not hold the post too. */
export function branchOf(element: Element, body: ParentNode): Element[] {
  const holders = new Set(lineOf(body));
  const line = [...lineOf(element)];
  const end = line.findIndex((it) => holders.has(it) || it.name === "body" || it.name === "html");
  return end < 0 ? line : line.slice(0, end);
}

/** An article's own header holds its title and its picture. Any other is the site's. */
export function isInFrameTag(element: Element, body: ParentNode): boolean {
  const main = closest(body, ({ name }) => name === "article" || name === "main");
  const isInMain = main !== undefined && isWithin(element, main);
  return branchOf(element, body).some(
    ({ name }) => ["aside", "footer", "article"].includes(name) || (name === "header" && !isInMain),
  );
}
