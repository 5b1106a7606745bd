/** Which of a page's files belong to its post, going by where they stand. */
import { isText } from "domhandler";
import { sampleOf } from "../../../protocol/fingerprint";
import {
  type Element,
  type ParentNode,
  type Tree,
  attribute,
  closest,
  isPostBody,
  isWithin,
  lineOf,
  namesOf,
} from "../dom";
import { ICON_SIDE } from "../text/image-source";
import { findShingles } from "../text/shingles";
import { startStopwatch } from "../text/stopwatch";
import { familyOf, isFileUrl } from "./file-names";
import { type FileUse, fileUsesOf, isCard } from "./page-files";

/** One picture, video or document of a post, in all its sizes. */
export interface OwnFile {
  urls: URL[];
  /** The page that it links to, which may be about the file, or another post. */
  page?: URL;
  /** Whether only the page's tags name it, as they do a share card. */
  isCard: boolean;
}

export interface PageFiles {
  own: OwnFile[];
  /** The URLs that the site's own header, sidebar and footer show. */
  frame: URL[];
  /** Those of all else that is not the post's, such as adverts, avatars and loading pictures. */
  foreign: URL[];
  /** The element that holds the post. */
  body: ParentNode;
}

const NOT_THE_POSTS =
  /\b(ads?|advert\w*|adsbygoogle|sponsor(ed)?|promo|(gr)?avatar|emoji|smiley|icon|logo|badge|related|recommended|comments?|share|sharing|social|newsletter|bio|byline|licen[cs]e|author (box|photo|image|info|picture))\b/;
/** A post's own wrapper can have such a name, so these count only around files outside its body. */
const FRAME = /\b(sidebar|widget|nav|navigation|menu|banner|masthead|footer|site header)\b/;
const FEATURED =
  /\b(featured|post thumbnail|wp post image|hero|cover|lead (image|photo|media)|u (photo|featured))\b/;
/** `shingles` are of the post's text, if it has any. `isOwn` tells the links that lead to the post. */
export function filesOfPost(
  tree: Tree,
  shingles: number[],
  isOwn: (url: URL) => boolean,
): PageFiles {
  const body = bodyOf(tree, shingles);
  const zone = zoneAround(body, tree);
  const uses = fileUsesOf(tree);
  const cards = new Set(uses.filter(isCard).flatMap(({ urls }) => urls.map(familyOf)));

  const checkTime = startStopwatch();

  function belongs(use: FileUse): boolean {
    checkTime();
    const { element, urls, link } = use;
    if (isCard(use)) return !isSetApart(element, body, NOT_THE_POSTS);
    if (isIcon(element) || isSetApart(element, body, NOT_THE_POSTS)) return false;
    const leadsAway = link !== undefined && !isOwn(link) && !isAboutFile(link, element);
    const isSurelyInPost = isWithin(element, body) && isMarked(body);
    // A picture that leads to another site is an advert, as far as anyone can tell.
    if (leadsAway && (!isSurelyInPost || link.origin !== tree.base.origin)) return false;
    if (isSurelyInPost) return !isSetApart(element, body, /\bbanner\b/);
    if (isSetApart(element, body, FRAME) || isInFrameTag(element, body)) return false;
    const isFeatured = [element, element.parent].some((it) => isNamed(it, FEATURED));
    return isWithin(element, zone) || isFeatured || urls.some((url) => cards.has(familyOf(url)));
  }

  /** A list of the latest posts or photos shows the post's own, and links to it. */
  function isOfFrame({ element, link }: FileUse): boolean {
    const leadsToPost = link !== undefined && (isOwn(link) || isFileUrl(link));
    return (
      element.name === "img" &&
      !leadsToPost &&
      !isWithin(element, zone) &&
      isInFrameTag(element, body)
    );
  }

  const own = uses.filter(belongs);
  const ownUses = new Set(own);
  const ownUrls = new Set(own.flatMap(({ urls }) => urls.map(({ href }) => href)));
  const others = uses.flatMap((use) => [...use.standIns, ...(ownUses.has(use) ? [] : use.urls)]);
  const standIns = new Set(uses.flatMap((use) => use.standIns.map(({ href }) => href)));
  return {
    body,
    frame: uses.filter(isOfFrame).flatMap(({ urls }) => urls),
    own: own
      .map((use) => toOwnFile(use, isOwn))
      .map((file) => ({ ...file, urls: file.urls.filter(({ href }) => !standIns.has(href)) })),
    foreign: others.filter(({ href }) => !ownUrls.has(href) || standIns.has(href)),
  };
}

function toOwnFile(use: FileUse, isOwn: (url: URL) => boolean): OwnFile {
  const { urls, link } = use;
  const file = { urls, isCard: isCard(use) };
  if (!link || isOwn(link)) return file;
  return isFileUrl(link) ? { ...file, urls: [...urls, link] } : { ...file, page: link };
}

/** The innermost element that holds the post's text. Without text, the one that is marked for it. */
function bodyOf({ root, elements }: Tree, shingles: number[]): ParentNode {
  const holders = shingles.length === 0 ? [] : holdersOfText(elements, shingles);
  const around = commonAncestor(holders);
  if (around) {
    const block = closest(around, ({ name }) => /^(div|section|article|main|td|body)$/.test(name));
    return closest(around, isPostBody) ?? block ?? root;
  }
  const named = (name: string): Element | undefined => elements.find((it) => it.name === name);
  const title = elements.findLast(({ name }) => name === "h1") ?? null;
  const titled = closest(title, ({ name }) => name === "article");
  const marked = elements.find((it) => isPostBody(it) && isWithin(it, titled ?? root));
  return marked ?? titled ?? named("article") ?? named("main") ?? root;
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

/** The part of the page that holds the post with its title, and so its featured picture. */
function zoneAround(body: ParentNode, { elements }: Tree): ParentNode {
  const article = closest(body, ({ name }) => name === "article");
  const headings = elements.filter(({ name }) => name === "h1" || name === "h2").slice(0, 200);
  const isTitle = (heading: Element): boolean => !isInFrameTag(heading, body);
  const titles = headings.filter(isTitle);
  const titled = closest(body, (outer) => titles.some((title) => isWithin(title, outer)));
  return article ?? titled ?? body;
}

function isMarked(body: ParentNode): boolean {
  return "name" in body && isPostBody(body);
}

/** The element and those around it, as far as they do not hold the post too. */
function* branchOf(element: Element, body: ParentNode): Generator<Element> {
  const holders = new Set(lineOf(body));
  for (const step of lineOf(element)) {
    if (holders.has(step) || step.name === "body" || step.name === "html") return;
    yield step;
  }
}

function isSetApart(element: Element, body: ParentNode, names: RegExp): boolean {
  return [...branchOf(element, body)].some((it) => it.name === "nav" || names.test(namesOf(it)));
}

/** An article's own header holds its title and its picture. Any other is the site's. */
function isInFrameTag(element: Element, body: ParentNode): boolean {
  const main = closest(body, ({ name }) => name === "article" || name === "main");
  const isInMain = main !== undefined && isWithin(element, main);
  return [...branchOf(element, body)].some(
    ({ name }) => ["aside", "footer", "article"].includes(name) || (name === "header" && !isInMain),
  );
}

function isNamed(node: ParentNode | null, names: RegExp): boolean {
  return node !== null && "name" in node && names.test(namesOf(node));
}

function isIcon(element: Element): boolean {
  return ["width", "height"].some((side) => Number(attribute(element, side) || NaN) <= ICON_SIDE);
}

function relAround(element: Element): string {
  const anchor = closest(element, ({ name }) => name === "a");
  return anchor ? attribute(anchor, "rel") : "";
}

/** A link to the original, or to a page that shows only this file. */
function isAboutFile(link: URL, element: Element): boolean {
  return isFileUrl(link) || /attachment/.test(`${relAround(element)} ${link.search}`);
}
