/** What a listing or another post shows of the post, and which files it shows for something else. */
import { type AnyNode, isTag } from "domhandler";
import { DomUtils } from "htmlparser2";
import { LEAST_SHINGLES } from "../../../protocol/fingerprint";
import { entryKey } from "../../../protocol/places";
import { type Tree, isHeading, lineOf, namesOf } from "../dom";
import type { Listing } from "../shared/entry";
import { type HtmlListing, readHtmlEntries } from "../shared/html-entries";
import { findShingles, shinglesOf } from "../text/shingles";
import { filesUsedIn } from "./file-names";
import { type Findings, type Loaded, type Post, among, bodyOf, noFindings } from "./findings";
import { type Lead, aliasesOf, declaredIn } from "./leads";
import { isIcon, isSitesByName } from "./own-files";
import { type FileUse, fileUsesOf, isCard } from "./page-files";
import { variantOf } from "./variants";

const LONGEST_EXCERPT = 5_000;
const UNLINKED =
  "It has the text outside any entry that links to the post, so it could not be told from another post's.";

/** A listing, or another post. It also shows which files are not the post's alone. */
export function readOtherPage(loaded: Loaded, tree: Tree, post: Post): Findings {
  const { lead, answer } = loaded;
  const isOwn = (link: URL): boolean => variantOf(link, post.aliases) === "same";
  // A site can show the post for any slug, and a photo blog shows its latest post as its home page.
  if (aliasesOf(tree, []).some(isOwn)) return noFindings();
  const listing = readHtmlEntries(tree, isOwn);
  const findings = lead.kind === "listing" ? readShared(loaded, listing, post) : noFindings();
  if (listing.own.length === 0 && showsPost(loaded, listing, post)) return findings;
  const ownNodes = new Set<AnyNode>([
    ...listing.entryNodes,
    ...listing.ownLinks,
    ...thumbnailsBefore(listing),
  ]);
  const isInOwn = ({ element }: FileUse): boolean =>
    [...lineOf(element)].some((it) => ownNodes.has(it));
  const all = fileUsesOf(tree);
  const uses = all.filter((use) => !isInOwn(use));
  const isThumbnail = ({ element, link, urls }: FileUse): boolean =>
    link !== undefined &&
    !urls.some(isSitesByName) &&
    isOwn(link) &&
    !isIcon(element) &&
    !/avatar|author|icon/.test(namesOf(element));
  const thumbnails = findings.copy ? all.filter(isThumbnail) : [];
  const feeds = findings.copy
    ? declaredIn(tree, answer).filter(({ kind }) => kind === "listing")
    : [];
  // A listing's own card can be the picture of its latest post.
  const isListingCard = (use: FileUse): boolean => isCard(use) && lead.kind === "listing";
  return {
    ...findings,
    files: thumbnails.map(({ urls }) => ({ urls, isCard: true })),
    leads: [...findings.leads, ...feeds.map((feed) => ({ ...feed, isDeclared: false }))],
    used: uses
      .filter((use) => !isListingCard(use))
      .flatMap(({ urls, standIns }) => [...urls, ...standIns]),
    cards: uses.filter(isListingCard).flatMap(({ urls }) => urls),
  };
}

/** On a page with no box around each entry, a post's picture can stand just before its title. */
function thumbnailsBefore({ entryNodes, others }: HtmlListing): AnyNode[] {
  const [first] = entryNodes;
  const before =
    first && isTag(first) && isHeading(first) ? DomUtils.prevElementSibling(first) : null;
  // Before the only entry, it is more likely the site's banner.
  return before?.name === "img" && others.length > 0 && before.prev !== null ? [before] : [];
}

function showsPost({ answer }: Loaded, { rest }: Listing, { shingles, sha256 }: Post): boolean {
  return answer.sha256 === sha256 || findShingles(rest, shingles).size > shingles.length / 2;
}

export function readShared(loaded: Loaded, listing: Listing, post: Post): Findings {
  const { lead, answer } = loaded;
  const leads = listing.others.map((url): Lead => ({ url, kind: "other" }));
  const enclosures = listing.own.flatMap((entry) =>
    entry.isComment ? [] : (entry.enclosures ?? []),
  );
  const files = enclosures
    .filter((url) => !isSitesByName(url))
    .map((url) => ({ urls: [url], isCard: true }));
  const used = filesUsedIn(listing.restSource, answer.url);
  const findings = { ...noFindings(), leads, files, used };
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
  if (post.isPart || !lead.isDeclared || !hasNoLinks(listing)) {
    return { ...unlinked, problem: UNLINKED };
  }
  return { ...unlinked, copy: { lead, body, shared: true, shingles } };
}

export function hasNoLinks({ isExact, own, others }: Listing): boolean {
  return isExact && own.length + others.length === 0;
}
