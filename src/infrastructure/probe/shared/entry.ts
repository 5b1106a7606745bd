/** One post's part of a place that many share. */
export interface Entry {
  /** The link by which the site says whose entry it is. Authors have no say in it. */
  link: URL;
  /** All that it delivers of the post, but for its title. */
  text: string;
  /** The part of that which is marked as the post's summary or body. */
  excerpt: string;
  /** Whether its link leads to a comment under the post, as in a feed of comments. */
  isComment: boolean;
  /** The files that a feed attaches to it. */
  enclosures?: URL[];
}

/** A feed, a collection or a listing, as it concerns one post. */
export interface Listing {
  own: Entry[];
  /** The text of everything else. */
  rest: string;
  /** The source of everything else, in which other posts name their files. */
  restSource: string;
  /** The links of the other entries. */
  others: URL[];
  /** Whether its format says where each entry begins and ends. In a page, that is inferred. */
  isExact: boolean;
}

export function leadsToComment(link: string | undefined): boolean {
  return /#(comment|reply|answer|c\d)/i.test(link ?? "");
}

/** The text of the post's own entries, or of those of its comments. Neither counts for the other. */
export function ownText(listing: Listing | undefined, ofComments: boolean): string {
  const entries = listing?.own.filter(({ isComment }) => isComment === ofComments) ?? [];
  return entries.map(({ text }) => text).join("\n");
}

export type IsOwn = (link: URL) => boolean;

/** Whether it is spelled as the list of a tag, a category, an author or a month. */
export function isListingUrl({ pathname, search }: URL): boolean {
  return /(^|\/)(tags?|categor(y|ies)|authors?|topics?)\/|\/archives?\/?$|[?&](cat|tag|author|m)=/.test(
    pathname + search,
  );
}
