/**
 * The entries of a page that lists posts. No markup is common to all sites, but a listing draws its
 * entries from one template: their links have the same path of tags, and so mark where each one ends.
 */
import { type AnyNode, isTag } from "domhandler";
import { entryOf } from "../../../base/lists";
import {
  type Element,
  type Tree,
  attribute,
  closest,
  isHeading,
  isUserWritten,
  isWithin,
  lineOf,
  namesOf,
  resolve,
  textOf,
} from "../dom";
import { startStopwatch } from "../text/stopwatch";
import { type IsOwn, type Listing, isListingUrl, leadsToComment } from "./entry";

interface Link {
  element: Element;
  url: URL;
  /** Stands for the tags from the top of the page down to it. */
  path: number;
}

/** An entry's link, and the nodes that make up the entry. */
interface Extent {
  link: Link;
  nodes: AnyNode[];
}

export interface HtmlListing extends Listing {
  /** The nodes of the post's entries. */
  entryNodes: AnyNode[];
  /** The links that lead to the post, whether they make an entry or not. */
  ownLinks: Element[];
}

const MOST_OWN_LINKS = 50;
const MOST_TITLES = 1_000;
/** In characters. With less beside its heading and its links, an element is only a title's frame. */
const LEAST_TEXT = 25;
const EXCERPT = /\b(excerpt|summary|teaser|description|lede|dek|standfirst)\b/;
const PERMALINK = /\b(bookmark|permalink|u url)\b/;

export function readHtmlEntries(tree: Tree, isOwn: IsOwn): HtmlListing {
  const checkTime = startStopwatch();
  const links = linksOf(tree);
  const ownLinks = links.filter(({ url }) => isOwn(url)).slice(0, MOST_OWN_LINKS);
  const titles = titlesAmong(links, tree.base);
  const foreign = [...titles].filter(({ url }) => !isOwn(url)).slice(0, MOST_TITLES);
  const holdersOf = createHolders(links);

  function extentOf(link: Link): Extent {
    checkTime();
    return { link, nodes: nodesAround(link, holdersOf(link.path)) };
  }

  const foreignExtents = foreign.map(extentOf);
  const own = ownLinks
    .filter((link) => titles.size === 0 || titles.has(link))
    .filter(({ element }) => !isUserWritten(element))
    .filter((link) => !foreignExtents.some((other) => isWrittenIn(link, other)))
    .map(extentOf);
  const ownNodes = own.flatMap(({ nodes }) => nodes);
  const ownSet = new Set(ownNodes);
  const foreignSet = new Set(
    foreignExtents
      .filter(({ link }) => own.every((it) => !isWrittenIn(link, it)))
      .flatMap(({ nodes }) => nodes)
      .filter((node) => !ownLinks.some(({ element }) => isWithin(element, node))),
  );
  const isLeftOut = (element: Element): boolean => isHeading(element) || foreignSet.has(element);

  /** It follows the entry's link. What stands before that may be the site's own motto. */
  function excerptOf({ link, nodes }: Extent): string {
    checkTime();
    const following = tree.elements.slice(tree.elements.indexOf(link.element));
    const excerpt = following.find((it) => isExcerpt(it) && holds(nodes, it));
    return excerpt ? textOf([excerpt], (it) => isLeftOut(it) || it.name === "a") : "";
  }

  return {
    own: own.map(({ link, nodes }) => ({
      link: link.url,
      isComment: leadsToComment(attribute(link.element, "href")),
      text: textOf(nodes, isLeftOut),
      excerpt: excerptOf({ link, nodes }),
    })),
    rest: textOf([tree.root], (it) => ownSet.has(it)),
    restSource: "",
    others: foreign.map(({ url }) => url),
    isExact: false,
    entryNodes: ownNodes,
    ownLinks: ownLinks.map(({ element }) => element),
  };
}

function isExcerpt(element: Element): boolean {
  const names = namesOf(element);
  return EXCERPT.test(names) && !/\b(site|blog|archive|term|author|category)\b/.test(names);
}

function linksOf({ elements, base }: Tree): Link[] {
  const numbers = new Map<string, number>();
  const paths = new Map<AnyNode | null, number>();
  const links: Link[] = [];
  for (const element of elements) {
    const name = `${paths.get(element.parent) ?? ""} ${element.name}`;
    const path = entryOf(numbers, name, () => numbers.size);
    paths.set(element, path);
    const url = element.name === "a" ? resolve(attribute(element, "href"), base) : undefined;
    if (url) links.push({ element, url, path });
  }
  return links;
}

/** The links that say whose an entry is: its heading's, or on a site without titles its date's. */
function titlesAmong(links: Link[], base: URL): Set<Link> {
  const isHome = ({ pathname, search }: URL): boolean =>
    /^\/(index\.\w+)?$/.test(pathname) && search === "";
  const isBeside = ({ name }: Element): boolean => name === "aside" || name === "nav";
  const toPosts = links.filter(
    ({ url, element }) => url.href !== base.href && !isHome(url) && !closest(element, isBeside),
  );
  const hasChild = ({ children }: Element, isWanted: (it: Element) => boolean): boolean =>
    children.some((child) => isTag(child) && isWanted(child));
  const headings = toPosts.filter(
    ({ element }) => closest(element, isHeading) !== undefined || hasChild(element, isHeading),
  );
  const permalinks = toPosts.filter(
    ({ element }) =>
      PERMALINK.test(namesOf(element)) ||
      (headings.length === 0 && hasChild(element, ({ name }) => name === "time")),
  );
  return new Set([...headings, ...permalinks]);
}

/** For the links of one path: the URL of those in each element, or "" if they have several. */
function createHolders(links: Link[]): (path: number) => Map<AnyNode, string> {
  const known = new Map<number, Map<AnyNode, string>>();
  function holdersOf(path: number): Map<AnyNode, string> {
    const holders = new Map<AnyNode, string>();
    for (const { element, url } of links.filter((link) => link.path === path)) {
      for (const holder of lineOf(element)) {
        const held = holders.get(holder);
        if (held === url.href || held === "") break;
        holders.set(holder, held === undefined ? url.href : "");
      }
    }
    return holders;
  }
  return (path) => entryOf(known, path, () => holdersOf(path));
}

/** The largest element around the link that holds no other entry. Without text, also what follows it. */
function nodesAround({ element, url }: Link, holders: Map<AnyNode, string>): AnyNode[] {
  let box = element;
  for (const outer of lineOf(element.parent)) {
    if (holders.get(outer) === "" || ["body", "html", "main"].includes(outer.name)) break;
    box = outer;
    if (["article", "li", "tr"].includes(outer.name)) return [box];
  }
  if (hasText(box)) return [box];
  const nodes: AnyNode[] = [box];
  for (
    let next = box.next;
    next && (holders.get(next) ?? url.href) === url.href;
    next = next.next
  ) {
    nodes.push(next);
  }
  return nodes;
}

function hasText(box: Element): boolean {
  const text = textOf([box], (it) => isHeading(it) || (it.name === "a" && it !== box));
  return (
    text.replace(/\s+/g, "").length >= LEAST_TEXT &&
    !/\b(header|title|meta)\b/.test(`${box.name} ${namesOf(box)}`)
  );
}

/** Whether the link stands inside another entry, where that entry's author could have put it. */
function isWrittenIn({ element, path }: Link, other: Extent): boolean {
  if (path === other.link.path) return false;
  // A section can have a linked heading, and real entries under it.
  const isEntryBox = ({ name }: Element): boolean => name === "article" || name === "li";
  const isSection = isListingUrl(other.link.url) && !closest(other.link.element, isEntryBox);
  return !isSection && holds(other.nodes, element);
}

function holds(nodes: AnyNode[], inner: Element): boolean {
  const line = new Set<AnyNode>(lineOf(inner));
  return nodes.some((node) => line.has(node));
}
