/** The links on a page that may lead to its post's text. */
import { isTag } from "domhandler";
import { z } from "zod";
import {
  type Element,
  type ParentNode,
  type Tree,
  attribute,
  closest,
  isUserWritten,
  isWithin,
  namesOf,
  resolve,
  textOf,
} from "../dom";
import type { Answer } from "../fetch/answer";
import { isListingUrl } from "../shared/entry";
import { variantOf } from "./variants";

export interface Lead {
  url: URL;
  /**
   * - `view`: the post in another form. `page` and `revision` can have text that the post's own page lacks.
   * - `history` lists revisions, and `media` describes the post's files.
   * - `linked` is what a picture links to: its original, a page about it, or another post. `other` is another post.
   */
  kind: "view" | "page" | "revision" | "history" | "listing" | "media" | "linked" | "other";
  /** Whether the page's own tags call it another form of the post, or one of its feeds. */
  isDeclared?: boolean;
  /** Whether it must be asked for ActivityPub. */
  isActivity?: boolean;
}

const FEED_TYPE = /rss|atom|feed\+json/;
const PAGE_LABEL = /^((page|seite|p[aá]gina) )?\d{1,3}$|^next page\W*$/i;
const VIEW_LABEL = /\b(print(er|able)?|amp|plain text|drucken|imprimer|imprimir)\b/i;
const HISTORY_LABEL = /\b(history|revisions?|(old|earlier|previous) versions?)\b/i;
const LISTING_NAME =
  /\b(tags?|category|categories|cat|author|breadcrumbs?|archives?|home|up|index)\b/;
const NEIGHBOUR = /\b(prev|previous|next|related)\b/;

const documentSchema = z.object({
  _links: z.record(z.string(), z.unknown()).catch({}),
  html: z.string().catch(""),
});
const targetSchema = z.object({ href: z.string() });

/** The URLs under which the site says that it shows the post. */
export function aliasesOf({ elements, base }: Tree, asked: URL[]): URL[] {
  const declared = elements
    .filter(isHeadLink)
    .filter((it) => /^(canonical|shortlink)$/.test(attribute(it, "rel")))
    .flatMap((it) => resolve(attribute(it, "href"), base) ?? []);
  // Some themes call the home page every page's canonical one.
  return [
    ...asked,
    ...declared.filter(({ pathname, search }) => pathname !== "/" || search !== ""),
  ];
}

/** `body` holds the post. A link that a user wrote could pass any page of theirs off as a listing. */
export function leadsOnPost(tree: Tree, answer: Answer, aliases: URL[], body: ParentNode): Lead[] {
  const isWritten = (element: Element): boolean =>
    isUserWritten(element) ||
    (isWithin(element, body) &&
      closest(element, ({ name }) => name === "p") !== undefined &&
      !/\btag\b/.test(attribute(element, "rel")));
  const isTrusted = (element: Element, { url }: Lead): boolean =>
    variantOf(url, aliases) !== undefined || !isWritten(element);
  const linked = tree.elements.flatMap((element) => {
    const lead = leadOfAnchor(element, tree.base, aliases);
    return lead && (lead.kind === "page" || isTrusted(element, lead)) ? [lead] : [];
  });
  return [
    ...declaredIn(tree, answer),
    ...linked,
    ...foldersAbove(answer.url).map((url): Lead => ({ url, kind: "listing" })),
  ];
}

/** What the page's `<link>` tags and its `Link` header give as its other forms. */
export function declaredIn({ elements, base }: Tree, { headers }: Answer): Lead[] {
  const tags = elements.filter(isHeadLink).map(({ attribs }) => attribs);
  return [...tags, ...linksInHeader(headers.link ?? "")].flatMap((link): Lead[] => {
    const { href, rel = "", type = "", hreflang } = link as Partial<Record<string, string>>;
    const url = resolve(href, base);
    if (!url || hreflang || !/\b(alternate|amphtml)\b/i.test(rel) || /stylesheet|icon/i.test(rel)) {
      return [];
    }
    if (/wiki/.test(type)) return [];
    const kind = FEED_TYPE.test(type) ? "listing" : "view";
    return [
      { url, kind, isDeclared: true, isActivity: /activity\+json|activitystreams/.test(type) },
    ];
  });
}

/** Authors can write only into the body. */
function isHeadLink(element: Element): boolean {
  return element.name === "link" && !closest(element, ({ name }) => name === "body");
}

function linksInHeader(header: string): Record<string, string>[] {
  return [...header.slice(0, 20_000).matchAll(/<([^<>]*)>([^<]*)/g)].map(
    ([, href = "", rest = ""]) => ({
      href,
      rel: /rel="?([^";,]*)/.exec(rest)?.[1] ?? "",
      type: /type="?([^";,]*)/.exec(rest)?.[1] ?? "",
    }),
  );
}

function leadOfAnchor(element: Element, base: URL, aliases: URL[]): Lead | undefined {
  const isLink =
    element.name === "a" || (element.name === "link" && attribute(element, "rel") === "next");
  const url = isLink ? resolve(attribute(element, "href"), base) : undefined;
  if (!url) return undefined;
  const variant = variantOf(url, aliases);
  if (variant === "same" || variant === "change") return undefined;
  if (variant) return { url, kind: variant };
  const text = labelOf(element);
  const parent = closest(element.parent, () => true);
  const names = `${namesOf(element)} ${parent ? namesOf(parent) : ""}`;
  if (PAGE_LABEL.test(text) && isNumberedAfter(url, aliases)) return { url, kind: "page" };
  const label = text.length <= 30 ? `${text} ${namesOf(element)}` : namesOf(element);
  if (VIEW_LABEL.test(label)) return { url, kind: "view" };
  if (
    LISTING_NAME.test(names) ||
    isListingUrl(url) ||
    /\b(tag|category)\b/.test(attribute(element, "rel"))
  ) {
    return { url, kind: "listing" };
  }
  if (HISTORY_LABEL.test(label)) return { url, kind: "history" };
  return NEIGHBOUR.test(names) ? { url, kind: "other" } : undefined;
}

/** A link that is only an icon says what it is in the icon's `alt`, or in its own `title`. */
function labelOf(link: Element): string {
  const icon = link.children.find(isTag);
  const labels = [textOf([link]), attribute(link, "title"), icon ? attribute(icon, "alt") : ""];
  return (labels.map((label) => label.trim()).find(Boolean) ?? "").slice(0, 200);
}

/** `story-2.html` is a further page only if a page number links to it. Else it is another post. */
function isNumberedAfter({ pathname, search }: URL, aliases: URL[]): boolean {
  const first = pathname.replace(/[-_,]?\d{1,3}(?=(\.html?|\/)?$)/, "");
  return first !== pathname && aliases.some((it) => it.pathname === first && it.search === search);
}

/** Whether the page links to the post, other than as its neighbour or in the site's frame. */
export function linksBack({ elements, base }: Tree, aliases: URL[]): boolean {
  const isIncidental = (outer: Element): boolean =>
    /^(nav|aside|footer)$/.test(outer.name) ||
    NEIGHBOUR.test(`${namesOf(outer)} ${attribute(outer, "rel")}`) ||
    (outer.name !== "body" && /\b(sidebar|widget)\b/.test(namesOf(outer)));
  return elements.some((element) => {
    const url = element.name === "a" ? resolve(attribute(element, "href"), base) : undefined;
    return url && variantOf(url, aliases) === "same" && !closest(element, isIncidental);
  });
}

/** The home page, and each folder on the way to the post. */
function foldersAbove({ origin, pathname }: URL): URL[] {
  const names = pathname.split("/").filter(Boolean).slice(0, -1).slice(0, 5);
  const folders = names.map((_, index) => `/${names.slice(0, index + 1).join("/")}/`);
  return ["/", ...folders].map((path) => new URL(origin + path));
}

/** The links of a further page, or of a list of revisions, that lead to more of the post. */
export function leadsOnVariant(tree: Tree, aliases: URL[]): Lead[] {
  const leads = tree.elements.flatMap((element) => leadOfAnchor(element, tree.base, aliases) ?? []);
  return leads.filter(({ kind }) => kind === "page" || kind === "revision");
}

/** An API's document names its collection and its files, and oEmbed the frame that it embeds. */
export function leadsInJson(data: unknown, url: URL): Lead[] {
  const { _links: links = {}, html = "" } = documentSchema.safeParse(data).data ?? {};
  const leads: Lead[] = [];
  function add(href: string | undefined, kind: Lead["kind"]): void {
    const target = resolve(href, url);
    if (target) leads.push({ url: target, kind });
  }

  add(/<iframe[^>]{0,300} src="([^"]{1,2000})"/.exec(html)?.[1], "view");
  for (const [relation, targets] of Object.entries(links)) {
    const href = targetSchema.safeParse([targets].flat()[0]).data?.href;
    if (relation === "collection") add(href, "listing");
    if (/(attachments?|media)$/.test(relation)) add(href, "media");
  }
  const numbered = /^(.+)\/\d+(\.json)?$/.exec(url.pathname);
  if (numbered) add(`${numbered[1] ?? ""}${numbered[2] ?? ""}`, "listing");
  return leads;
}
