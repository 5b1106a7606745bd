/** Loads one lead, and keeps what it says of the post. */
import type { AnyNode } from "domhandler";
import { type Fingerprint, LEAST_SHINGLES } from "../../../protocol/fingerprint";
import { ACTIVITY_TYPE, entryKey } from "../../../protocol/places";
import type { FetchOptions } from "../../http/connections";
import { documentOf, sniffType } from "../content";
import { type Tree, lineOf, parseTree } from "../dom";
import { type Answer, isSuccess } from "../fetch/answer";
import type { Destination } from "../fetch/browser";
import { visit } from "../fetch/visit";
import { LIMITS } from "../limits";
import type { Listing } from "../shared/entry";
import { isFeed, readFeed } from "../shared/feed-entries";
import { readHtmlEntries } from "../shared/html-entries";
import { readJsonEntries } from "../shared/json-entries";
import { parseOrNothing } from "../shared/listing";
import { decodeText } from "../text/decode";
import { type TextDocument, countedText } from "../text/document";
import { findShingles, shinglesOf } from "../text/shingles";
import { filesNamedIn, filesUsedIn } from "./file-names";
import { type Lead, aliasesOf, declaredIn, leadsInJson, leadsOnVariant } from "./leads";
import { type OwnFile, filesOfPost } from "./own-files";
import { type FileUse, fileUsesOf, isCard } from "./page-files";
import { variantOf } from "./variants";

/** What is known of the post from its own page. */
export interface Post {
  aliases: URL[];
  /** Of all its text. Empty for a post that has none to speak of. */
  shingles: number[];
  /** Of its page. */
  sha256: string;
  /** Whether it is only a part of its page, such as a comment. */
  isPart: boolean;
}

/** A URL that delivers the post's text, as far as one load shows. */
export interface TextCopy {
  lead: Lead;
  body: Pick<Fingerprint, "sha256" | "size" | "mediaType" | "inComments">;
  /** Empty for a page or a revision whose text is its own. */
  shingles: number[];
  shared?: true;
  entry?: string;
}

export interface Findings {
  copy?: TextCopy;
  /** Why it is not covered, if it is worth telling. */
  problem?: string;
  leads: Lead[];
  /** The post's files on a further page. */
  files: OwnFile[];
  /** Every file that it names. Those of a known family are further sizes. */
  named: URL[];
  /** The files that it uses for something other than the post, and those in its share cards. */
  used: URL[];
  cards: URL[];
}

interface Loaded {
  lead: Lead;
  answer: Answer;
  document: TextDocument;
  source: string;
}

const LONGEST_EXCERPT = 5_000;
const UNLINKED =
  "It has the text outside any entry that links to the post, so it could not be told from another post's.";

export function noFindings(): Findings {
  return { leads: [], files: [], named: [], used: [], cards: [] };
}

export function destinationOfLead({ isActivity, url }: Lead): Destination {
  if (isActivity) return "activity";
  return /json|feed|rss|atom|xml|oembed/i.test(url.pathname + url.search) ? "empty" : "document";
}

/** Throws `NoAnswer` if the site gives none. */
export async function visitLead(lead: Lead, post: Post, fetching: FetchOptions): Promise<Findings> {
  const destination = destinationOfLead(lead);
  const answer = await visit(lead.url, { ...fetching, destination, maxBytes: LIMITS.textBytes });
  const document = documentOf(answer);
  // A made-up URL gives the site's frame, and its files, with an error.
  const isReadable = isSuccess(answer.status) || lead.kind === "other";
  const leadsToPost = variantOf(answer.url, post.aliases) === "same" && !lead.isActivity;
  if (leadsToPost) return noFindings();
  if (!isReadable || !document) {
    const isWorthTelling = lead.isDeclared === true && ![404, 410].includes(answer.status);
    const problem = `It does not answer with text (HTTP ${answer.status}).`;
    return { ...noFindings(), ...(isWorthTelling && { problem }) };
  }
  const source = decodeText(answer.bytes() ?? Buffer.alloc(0), answer.headers["content-type"]);
  const loaded = { lead, answer, document, source };
  const findings = readLoaded(loaded, post);
  return { ...findings, named: filesNamedIn(source, answer.url) };
}

function readLoaded(loaded: Loaded, post: Post): Findings {
  const { lead, answer, document, source } = loaded;
  if (lead.kind === "media") return noFindings();
  const isOwn = (link: URL): boolean => variantOf(link, post.aliases) !== undefined;
  if (document.format === "json") {
    const data = parseOrNothing(source);
    const listing = readJsonEntries(data, answer.url, isOwn);
    if (listing.isCollection || lead.kind === "listing") return readShared(loaded, listing, post);
    return { ...readView(loaded, post), leads: leadsInJson(data, answer.url) };
  }
  if (isFeed(source)) {
    const tree = parseTree(source, answer.url, { isXml: true });
    return readShared(loaded, readFeed(tree, isOwn), post);
  }
  if (document.format === "plain")
    return lead.kind === "view" ? readView(loaded, post) : noFindings();
  const tree = parseTree(source, answer.url);
  if (lead.kind === "history")
    return { ...noFindings(), leads: leadsOnVariant(tree, post.aliases) };
  if (lead.kind === "listing" || lead.kind === "other") return readOtherPage(loaded, tree, post);
  const files = lead.kind === "view" ? [] : filesOfPost(tree, [], isOwn).own;
  const leads = lead.kind === "page" ? leadsOnVariant(tree, post.aliases) : [];
  return { ...readView(loaded, post), leads, files };
}

/** The post in a form that is its own, and goes when it does. */
function readView(loaded: Loaded, post: Post): Findings {
  const { lead, document } = loaded;
  const shingles = among(countedText(document, false), post.shingles);
  const hasOwnText = lead.kind === "page" || lead.kind === "revision";
  if (shingles.length < LEAST_SHINGLES && !hasOwnText) {
    const problem = lead.isDeclared ? "It does not carry the post's text." : undefined;
    return { ...noFindings(), problem };
  }
  const isRepeat = shingles.length >= LEAST_SHINGLES;
  return {
    ...noFindings(),
    copy: { lead, body: bodyOf(loaded), shingles: isRepeat ? shingles : [] },
  };
}

/** A listing, or another post. It also shows which files are not the post's alone. */
function readOtherPage(loaded: Loaded, tree: Tree, post: Post): Findings {
  const { lead, answer } = loaded;
  const isOwn = (link: URL): boolean => variantOf(link, post.aliases) === "same";
  // A site can show the post for any slug, and a photo blog shows its latest post as its home page.
  if (aliasesOf(tree, []).some(isOwn)) return noFindings();
  const listing = readHtmlEntries(tree, isOwn);
  const findings = lead.kind === "listing" ? readShared(loaded, listing, post) : noFindings();
  if (listing.own.length === 0 && showsPost(loaded, listing, post)) return findings;
  const ownNodes = new Set<AnyNode>(listing.ownNodes);
  const uses = fileUsesOf(tree).filter(
    ({ element }) => ![...lineOf(element)].some((it) => ownNodes.has(it)),
  );
  const feeds = findings.copy
    ? declaredIn(tree, answer).filter(({ kind }) => kind === "listing")
    : [];
  // A listing's own card can be the picture of its latest post.
  const isListingCard = (use: FileUse): boolean => isCard(use) && lead.kind === "listing";
  return {
    ...findings,
    leads: [...findings.leads, ...feeds.map((feed) => ({ ...feed, isDeclared: false }))],
    used: uses
      .filter((use) => !isListingCard(use))
      .flatMap(({ urls, standIns }) => [...urls, ...standIns]),
    cards: uses.filter(isListingCard).flatMap(({ urls }) => urls),
  };
}

function showsPost({ answer }: Loaded, { rest }: Listing, { shingles, sha256 }: Post): boolean {
  return answer.sha256 === sha256 || findShingles(rest, shingles).size > shingles.length / 2;
}

function readShared(loaded: Loaded, listing: Listing, post: Post): Findings {
  const { lead, answer } = loaded;
  const leads = listing.others.map((url): Lead => ({ url, kind: "other" }));
  const findings = { ...noFindings(), leads, used: filesUsedIn(listing.restSource, answer.url) };
  const body = { ...bodyOf(loaded), ...(post.isPart && { inComments: true as const }) };
  const [best] = listing.own
    .filter(({ isComment }) => isComment === post.isPart)
    .map(({ link, text, excerpt }) => {
      const repeated = among(text, post.shingles);
      // An excerpt that the author wrote for listings is not on the post's page.
      const isRepeat = repeated.length >= LEAST_SHINGLES || post.isPart;
      const shingles = isRepeat ? repeated : shinglesOf([excerpt.slice(0, LONGEST_EXCERPT)]);
      const elsewhere = findShingles(listing.rest, shingles);
      return { entry: entryKey(link), shingles: shingles.filter((it) => !elsewhere.has(it)) };
    })
    .sort((a, b) => b.shingles.length - a.shingles.length);
  if (best && best.shingles.length >= LEAST_SHINGLES) {
    return { ...findings, copy: { lead, body, shared: true, ...best } };
  }
  const shingles = among(listing.rest, post.shingles);
  if (shingles.length < LEAST_SHINGLES) return findings;
  // The files beside that text are the post's own.
  const unlinked = { ...findings, used: [] };
  if (post.isPart || !lead.isDeclared || !hasNoLinks(listing))
    return { ...unlinked, problem: UNLINKED };
  return { ...unlinked, copy: { lead, body, shared: true, shingles } };
}

export function hasNoLinks({ isExact, own, others }: Listing): boolean {
  return isExact && own.length + others.length === 0;
}

function bodyOf({ lead, answer }: Loaded): TextCopy["body"] {
  const sniffed = sniffType(answer);
  const mediaType = lead.isActivity && sniffed === "application/json" ? ACTIVITY_TYPE : sniffed;
  return { sha256: answer.sha256, size: answer.size, ...(mediaType && { mediaType }) };
}

/** Those of the shingles that the text has, in their order. */
export function among(text: string, shingles: number[]): number[] {
  const found = findShingles(text, shingles);
  return shingles.filter((shingle) => found.has(shingle));
}
