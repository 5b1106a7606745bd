/** A page as a tree, for the work that goes by its links and its structure. */
import { type AnyNode, type Element, type ParentNode, isTag, isText } from "domhandler";
import { DomUtils, Tokenizer, parseDocument } from "htmlparser2";
import { MAX_URL_LENGTH, webUrl } from "../../protocol/url";

export type { Element, ParentNode };

export interface Tree {
  root: ParentNode;
  /** In the order of the page. */
  elements: Element[];
  /** What its links are relative to. */
  base: URL;
}

const UNREAD = new Set(["script", "style", "title", "rt", "rp"]);
const POST_BODY =
  /\b((entry|post|article|story|status|note|message) (content|body|text)|e content|parser output)\b/;
const USER_TEXT = /\b(comments?|bio|signature|(author|archive|profile|user) description)\b/;
/** A class like "has-comments" or "tag-social" describes an element, and does not say what it is. */
const DESCRIPTION = /^(has|with|no|is|tag|category|show|hide)[-_]|[-_](with|and)[-_]/i;

/** The source must have passed `readDocument`, which holds it to the limits of size and nesting. */
export function parseTree(source: string, url: URL, { isXml = false } = {}): Tree {
  const root = parseDocument(source, { xmlMode: isXml });
  const elements = DomUtils.findAll(() => true, root.children);
  const href = elements.find(({ name }) => name === "base")?.attribs.href;
  return { root, elements, base: webUrl(href ?? "", url) ?? url };
}

export function resolve(text: string | undefined, base: URL): URL | undefined {
  const url = text?.trim() && !text.trim().startsWith("#") ? webUrl(text, base) : undefined;
  return url && url.href.length <= MAX_URL_LENGTH ? url : undefined;
}

export function attribute(element: Element, name: string): string {
  return (element.attribs as Partial<Record<string, string>>)[name] ?? "";
}

/** The element, and then those around it. */
export function* lineOf(start: AnyNode | null): Generator<Element> {
  for (let node = start; node; node = node.parent) if (isTag(node)) yield node;
}

export function closest(
  start: AnyNode | null,
  isWanted: (element: Element) => boolean,
): Element | undefined {
  for (const element of lineOf(start)) if (isWanted(element)) return element;
  return undefined;
}

export function isWithin(node: AnyNode, outer: AnyNode): boolean {
  for (let step: AnyNode | null = node; step; step = step.parent) if (step === outer) return true;
  return false;
}

export function isHeading({ name }: Element): boolean {
  return /^h[1-6]$/.test(name);
}

/** The words of its class, id, role and rel, in lower case with spaces between. */
export function namesOf(element: Element): string {
  const names = ["class", "id", "role", "rel", "itemprop"]
    .flatMap((name) => attribute(element, name).slice(0, 500).split(/\s+/))
    .filter((name) => !DESCRIPTION.test(name));
  return names
    .join(" ")
    .replace(/([a-z])([A-Z])/g, "$1 $2")
    .toLowerCase()
    .replace(/[^a-z]+/g, " ");
}

/** The nodes' text, but for that of the elements which are left out. */
export function textOf(
  nodes: AnyNode[],
  isLeftOut: (element: Element) => boolean = () => false,
): string {
  const pieces: string[] = [];
  const pending = nodes.toReversed();
  for (let node = pending.pop(); node; node = pending.pop()) {
    if (isText(node)) pieces.push(node.data);
    if (!("children" in node)) continue;
    if (isTag(node) && (UNREAD.has(node.name) || isLeftOut(node))) continue;
    for (const child of node.children.toReversed()) pending.push(child);
  }
  return pieces.join("");
}

/** Feeds and APIs carry a post's markup as text. It has passed no limit of nesting, so it gets no tree. */
export function withoutMarkup(text: string): string {
  if (!/[<&]/.test(text)) return text;
  const pieces: string[] = [];
  const skip = (): void => {};
  const tokenizer = new Tokenizer(
    {},
    {
      ontext: (start, end) => pieces.push(text.slice(start, end)),
      ontextentity: (codePoint) => pieces.push(String.fromCodePoint(codePoint)),
      onattribdata: skip,
      onattribentity: skip,
      onattribend: skip,
      onattribname: skip,
      oncdata: skip,
      onclosetag: skip,
      oncomment: skip,
      ondeclaration: skip,
      onend: skip,
      onopentagend: skip,
      onopentagname: skip,
      onprocessinginstruction: skip,
      onselfclosingtag: skip,
    },
  );
  tokenizer.write(text);
  tokenizer.end();
  return pieces.join("");
}

/** Whether it is marked as the body of a post. */
export function isPostBody(element: Element): boolean {
  // A style sheet or a script is often named after the part of the page that it is for.
  return !/^(style|script|link|meta)$/.test(element.name) && POST_BODY.test(namesOf(element));
}

/** Whether it stands where users write. What they put there is not the site's word. */
export function isUserWritten(element: Element): boolean {
  const isWritable = (outer: Element): boolean =>
    !["html", "body", "main", "article"].includes(outer.name) &&
    (isPostBody(outer) || USER_TEXT.test(namesOf(outer)));
  return closest(element.parent, isWritable) !== undefined;
}
