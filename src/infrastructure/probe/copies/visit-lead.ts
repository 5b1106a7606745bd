/** Loads one lead, and keeps what it says of the post. */
import { LEAST_SHINGLES } from "../../../protocol/fingerprint";
import type { FetchOptions } from "../../http/connections";
import { documentOf } from "../content";
import { type Tree, parseTree } from "../dom";
import { isSuccess } from "../fetch/answer";
import type { Destination } from "../fetch/browser";
import { visit } from "../fetch/visit";
import { LIMITS } from "../limits";
import { isFeed, readFeed } from "../shared/feed-entries";
import { readJsonEntries } from "../shared/json-entries";
import { parseOrNothing } from "../shared/listing";
import { decodeText } from "../text/decode";
import { countedText, isInMarkedPost, joinBlocks } from "../text/document";
import { filesNamedIn } from "./file-names";
import { type Findings, type Loaded, type Post, among, bodyOf, noFindings } from "./findings";
import { type Lead, leadsInJson, leadsOnVariant, linksBack } from "./leads";
import { filesOfPost } from "./own-files";
import { authorOf, postBodiesOf } from "./post-area";
import { readOtherPage, readShared } from "./read-listing";
import { variantOf } from "./variants";

const OF_A_THREAD = "It is a page of a thread, and may hold other people's posts.";
/** In characters. A page about a picture has no more to say than a caption. */
const LONGEST_CAPTION = 80;

function destinationOfLead({ isActivity, kind, url }: Lead): Destination {
  if (isActivity) return "activity";
  if (kind === "linked") return "empty";
  return /json|feed|rss|atom|xml|oembed/i.test(url.pathname + url.search) ? "empty" : "document";
}

/** Throws `NoAnswer` if the site gives none. */
export async function visitLead(lead: Lead, post: Post, fetching: FetchOptions): Promise<Findings> {
  const destination = destinationOfLead(lead);
  const maxBytes = lead.kind === "linked" ? LIMITS.keptBytes : LIMITS.textBytes;
  const answer = await visit(lead.url, { ...fetching, destination, maxBytes });
  const document = documentOf(answer);
  // A made-up URL gives the site's frame, and its files, with an error.
  const isReadable = isSuccess(answer.status) || lead.kind === "other";
  const leadsToPost = variantOf(answer.url, post.aliases) === "same" && !lead.isActivity;
  if (leadsToPost) return noFindings();
  // A picture's original, or the post as a PDF.
  const isFile =
    lead.kind === "linked" ||
    (lead.kind === "view" && variantOf(lead.url, post.aliases) === "view");
  if (isFile && isSuccess(answer.status) && !document) {
    return { ...noFindings(), files: [{ urls: [lead.url], isCard: true }] };
  }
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
  if (document.format === "plain") {
    return lead.kind === "view" ? readView(loaded, post) : noFindings();
  }
  const tree = parseTree(source, answer.url);
  if (lead.kind === "linked" && isAboutPicture(loaded, tree, post)) return noFindings();
  if (lead.kind === "history") {
    return { ...noFindings(), leads: leadsOnVariant(tree, post.aliases) };
  }
  if (["listing", "linked", "other"].includes(lead.kind)) return readOtherPage(loaded, tree, post);
  const view = readView(loaded, post);
  if (lead.kind === "view") return view;
  if (lead.kind === "page" && isOfThread(tree, post)) {
    return { ...noFindings(), problem: OF_A_THREAD };
  }
  const files = filesOfPost(tree, [], isOwn).own.filter(({ isCard }) => !isCard);
  const leads = lead.kind === "page" ? leadsOnVariant(tree, post.aliases) : [];
  return { ...view, leads, files };
}

/** Another post can be as short as a caption, so the page must also say that it belongs to this one. */
function isAboutPicture({ lead: { url }, document }: Loaded, tree: Tree, post: Post): boolean {
  if (/attachment/.test(url.pathname + url.search)) return true;
  const prose = document.blocks.filter(({ place }) => place.role === "body");
  const marked = prose.filter(({ place }) => isInMarkedPost(place));
  const isShort = joinBlocks(marked.length > 0 ? marked : prose).length <= LONGEST_CAPTION;
  return isShort && (isBelow(url, post.aliases) || linksBack(tree, post.aliases));
}

function isBelow({ pathname }: URL, aliases: URL[]): boolean {
  const folders = aliases.map((alias) => alias.pathname.replace(/\/?$/, "/"));
  return folders.some((folder) => folder !== "/" && pathname.startsWith(folder));
}

/** A further page of a post has one body, by the same author. */
function isOfThread(tree: Tree, { isThread, author }: Post): boolean {
  return (
    isThread === true || postBodiesOf(tree).length > 1 || !["", author].includes(authorOf(tree))
  );
}

/** The post in a form that is its own, and goes when it does. */
function readView(loaded: Loaded, post: Post): Findings {
  const { lead, document } = loaded;
  const shingles = among(countedText(document, false), post.shingles);
  const isRepeat = shingles.length >= Math.max(LEAST_SHINGLES, post.shingles.length / 2);
  const hasOwnText = (lead.kind === "page" || lead.kind === "revision") && !isRepeat;
  if (shingles.length < LEAST_SHINGLES && !hasOwnText) {
    const problem = lead.isDeclared ? "It does not carry the post's text." : undefined;
    return { ...noFindings(), problem };
  }
  return { ...noFindings(), copy: { lead, body: bodyOf(loaded), shingles, hasOwnText } };
}
