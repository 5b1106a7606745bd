/** Which of a page's files belong to its post, going by their names and by where they stand. */
import { groupBy } from "../../../base/lists";
import {
  type Element,
  type ParentNode,
  type Tree,
  attribute,
  closest,
  isWithin,
  namesOf,
  textOf,
} from "../dom";
import type { IsOwn } from "../shared/entry";
import { ICON_SIDE } from "../text/image-source";
import { startStopwatch } from "../text/stopwatch";
import { familyOf, isFileUrl, isPictureUrl } from "./file-names";
import { type FileUse, fileUsesOf, isCard } from "./page-files";
import { type PostArea, areaOfPost, branchOf, isInFrameTag } from "./post-area";

/** One picture, video or document of a post, in all its sizes. */
export interface OwnFile {
  urls: URL[];
  /** The page that it links to, which may be about the file, or another post. */
  page?: URL;
  /** Whether the post does not show it, and it is only named, as a share card is. */
  isCard: boolean;
}

export interface PageFiles {
  own: OwnFile[];
  /** Those that stand with the post, and look like somebody else's. The owner is told of them. */
  doubtful: URL[];
  /** The URLs that the site's own header, sidebar and footer show. */
  frame: URL[];
  /** Those that are marked as not the post's, such as adverts, avatars and loading pictures. */
  foreign: URL[];
  /** The element that holds the post. */
  body: ParentNode;
}

type Ownership = "own" | "doubtful" | "frame" | "foreign" | "unknown";

/** What is needed to judge the files of one page. */
interface Page {
  area: PostArea;
  origin: string;
  isOwn: IsOwn;
  /** The families of its share cards. */
  cards: Set<string>;
}

const NOT_THE_POSTS =
  /\b(ads?|advert\w*|adsbygoogle|sponsor(ed)?|promo|(gr)?avatar|userpic|profile|author|emoji|smiley|icon|logo|badge|related|recommended|comments?|share|sharing|social|newsletter|bio|byline|licen[cs]e)\b/;
/** A post's own wrapper can have such a name, so these count only around files outside its body. */
const FRAME = /\b(sidebar|widget|nav|navigation|menu|banner|masthead|footer|site header)\b/;
const FEATURED =
  /\b(featured|post (thumbnail|banner|image)|wp post image|hero|cover|lead (image|photo|media)|u (photo|featured))\b/;
const SITE_FOLDER =
  /\/(ads?|adverts?|banners?|(gr)?avatars?|userpics?|emojis?|smil(ey|ie)s|icons|themes?)\//i;
const SITE_PICTURE = /(^|[-_])(logo|favicon|default|fallback|placeholder|avatar)([-_.]|$)/i;
const SITE_DOCUMENT =
  /\b(terms|conditions|privacy|policy|rules|imprint|impressum|legal|licen[cs]e|agb)\b/i;
const SITE_LABEL =
  /^(advert\w*|sponsored|anzeige|werbung|publicit[ée])$|\b(avatar|profile (photo|picture))$/i;
/** Far more than any post has. */
const MOST_USES = 3_000;

/** `shingles` are of the post's text, if it has any. `isOwn` tells the links that lead to the post. */
export function filesOfPost(tree: Tree, shingles: number[], isOwn: IsOwn): PageFiles {
  const area = areaOfPost(tree, shingles, isOwn);
  if (!area) return { own: [], doubtful: [], frame: [], foreign: [], body: tree.root };
  const uses = fileUsesOf(tree).slice(0, MOST_USES);
  const cards = new Set(uses.filter(isCard).flatMap(({ urls }) => urls.map(familyOf)));
  const page = { area, origin: tree.base.origin, isOwn, cards };
  const checkTime = startStopwatch();
  const byOwnership = groupBy(uses, (use) => {
    checkTime();
    return ownershipOf(use, page);
  });
  const urlsOf = (ownership: Ownership): URL[] =>
    byOwnership.get(ownership)?.flatMap(({ urls }) => urls) ?? [];

  const standIns = uses.flatMap((use) => use.standIns);
  const standInUrls = new Set(standIns.map(({ href }) => href));
  const own = (byOwnership.get("own") ?? [])
    .map((use) => toOwnFile(use, isOwn))
    .map((file) => ({ ...file, urls: file.urls.filter(({ href }) => !standInUrls.has(href)) }));
  const ownUrls = new Set(own.flatMap(({ urls }) => urls.map(({ href }) => href)));
  const isOther = ({ href }: URL): boolean => !ownUrls.has(href);
  return {
    own,
    doubtful: urlsOf("doubtful").filter(isOther),
    frame: urlsOf("frame"),
    foreign: [...urlsOf("foreign").filter(isOther), ...standIns],
    body: area.body,
  };
}

function ownershipOf(use: FileUse, page: Page): Ownership {
  const { element, urls, link } = use;
  const { body, zone, isMarked, after } = page.area;
  const isSetApart = (names: RegExp): boolean =>
    branchOf(element, body).some((it) => it.name === "nav" || names.test(namesOf(it)));
  if (isCard(use)) return isSetApart(NOT_THE_POSTS) ? "foreign" : byName(use);
  if (isIcon(element) || isSetApart(NOT_THE_POSTS)) return "foreign";

  const isInBody = isWithin(element, body);
  // A list of the latest posts or photos shows the post's own, and links to it.
  const leadsToPost = link !== undefined && (page.isOwn(link) || isAboutFile(link, element));
  if (link && !leadsToPost && (!isInBody || link.origin !== page.origin)) {
    // A picture that leads to another site is an advert, as far as anyone can tell.
    return isInBody ? "doubtful" : "foreign";
  }
  if (isInBody && isMarked) return isSetApart(/\bbanner\b/) ? "doubtful" : byName(use);

  const isFeatured = [element, element.parent].some((it) => isNamed(it, FEATURED));
  const isCardsPicture = urls.some((url) => page.cards.has(familyOf(url)));
  const isAside = branchOf(element, body).some(({ name }) => /^(aside|footer|article)$/.test(name));
  if (isFeatured && !isAside && !isSetApart(/\b(sidebar|widget|site header)\b/)) return byName(use);
  if (isInFrameTag(element, body)) {
    return element.name === "img" && !leadsToPost && !isWithin(element, zone) ? "frame" : "foreign";
  }
  if (isSetApart(FRAME)) return "foreign";
  if (isCardsPicture) return byName(use);
  if (!isWithin(element, zone)) return "unknown";
  return after.has(element) ? "doubtful" : byName(use);
}

/** For a file that stands where the post's do. */
function byName({ element, urls: [url] }: FileUse): Ownership {
  const isLink = element.name === "a";
  if (isLink && url && !isPictureUrl(url) && SITE_DOCUMENT.test(textOf([element]))) {
    return "doubtful";
  }
  if (SITE_LABEL.test(attribute(element, "alt").trim().slice(0, 100))) return "doubtful";
  return url && isSitesByName(url) ? "doubtful" : "own";
}

export function isSitesByName(url: URL): boolean {
  const name = url.pathname.slice(url.pathname.lastIndexOf("/") + 1);
  const isDocument = isFileUrl(url) && !isPictureUrl(url);
  const isSites = isDocument
    ? SITE_DOCUMENT.test(name.replaceAll("_", " "))
    : SITE_PICTURE.test(name);
  return isSites || SITE_FOLDER.test(url.pathname);
}

function toOwnFile(use: FileUse, isOwn: IsOwn): OwnFile {
  const { urls, link } = use;
  const file = { urls, isCard: isCard(use) };
  if (!link || isOwn(link) || isSitesByName(link)) return file;
  return isFileUrl(link) ? { ...file, urls: [...urls, link] } : { ...file, page: link };
}

function isNamed(node: ParentNode | null, names: RegExp): boolean {
  return node !== null && "name" in node && names.test(namesOf(node));
}

export function isIcon(element: Element): boolean {
  return ["width", "height"].some((side) => Number(attribute(element, side) || NaN) <= ICON_SIDE);
}

/** A link to the original, or to a page that shows only this file. */
function isAboutFile(link: URL, element: Element): boolean {
  const anchor = closest(element, ({ name }) => name === "a");
  const rel = anchor ? attribute(anchor, "rel") : "";
  return isFileUrl(link) || /attachment/.test(`${rel} ${link.search}`);
}
