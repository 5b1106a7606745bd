/** The entries of an RSS or Atom feed. */
import { isTag } from "domhandler";
import {
  type Element,
  type Tree,
  attribute,
  closest,
  resolve,
  textOf,
  withoutMarkup,
} from "../dom";
import { type IsOwn, type Listing, leadsToComment } from "./entry";

const BODY = /^(\w+:)?(description|encoded|summary|content)$/;

export function isFeed(source: string): boolean {
  return (
    /<(rss|feed|rdf:RDF)[\s>]/.test(source.slice(0, 2_000)) && !/<html/i.test(source.slice(0, 200))
  );
}

export function readFeed({ elements, base }: Tree, isOwn: IsOwn): Listing {
  const listing: Listing = { own: [], rest: "", restSource: "", others: [], isExact: true };
  // An author can put such tags into a body of XHTML.
  const entries = elements.filter((it) => isEntry(it) && !closest(it.parent, isEntry));
  for (const entry of entries) {
    const fields = entry.children.filter(isTag);
    const links = fields
      .map((field) => resolve(linkIn(field), base))
      .filter((it) => it !== undefined);
    const markup = fields.filter(({ name }) => BODY.test(name)).map((it) => textOf(it.children));
    const text = markup.map(withoutMarkup).join("\n");
    const link = links.find(isOwn);
    if (link) {
      const enclosures = fields.flatMap((field) => resolve(enclosureIn(field), base) ?? []);
      const isComment = fields.map(linkIn).some(leadsToComment);
      listing.own.push({ link, text, excerpt: text, isComment, enclosures });
      continue;
    }
    listing.rest += `${text}\n`;
    listing.restSource += `${markup.join("\n")}\n${fields.map((it) => attribute(it, "url")).join(" ")}\n`;
    listing.others.push(...links.slice(0, 1));
  }
  return listing;
}

function isEntry({ name }: Element): boolean {
  return name === "item" || name === "entry";
}

function enclosureIn(field: Element): string | undefined {
  if (field.name === "enclosure") return attribute(field, "url");
  return attribute(field, "rel") === "enclosure" ? attribute(field, "href") : undefined;
}

function linkIn(field: Element): string | undefined {
  const text = textOf(field.children).trim();
  if (field.name === "guid" || field.name === "id") {
    return /^(https?:|\/)/.test(text) ? text : undefined;
  }
  if (field.name !== "link") return undefined;
  return ["", "alternate"].includes(attribute(field, "rel"))
    ? attribute(field, "href") || text
    : undefined;
}
