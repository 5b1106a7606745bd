/** Tells a post in preview tags from the description that a site puts on all its pages. */
import { NoAnswer } from "../http/no-answer";
import { documentOf } from "./content";
import { isTurnedAway } from "./doubt";
import { type VisitOptions, visit } from "./fetch/visit";
import { type TextDocument, previewText } from "./text/document";
import { findShingles } from "./text/shingles";
import { neededInPreview } from "./text/threshold";

export function isInPreview(page: TextDocument, shingles: number[]): boolean {
  return findShingles(previewText(page), shingles).size >= neededInPreview(shingles.length);
}

/**
 * The previews of the front page and of the page above this one, such as a profile. A made-up
 * sibling does not show them where it gets a bare 404. Asks only if the page's preview would match.
 */
export async function sitePreviewFor(
  url: URL,
  page: TextDocument,
  shingles: number[],
  options: VisitOptions,
): Promise<string> {
  if (!isInPreview(page, shingles)) return "";
  const above = new URL(url.pathname.endsWith("/") ? ".." : ".", url);
  const previews: string[] = [];
  for (const address of new Set([new URL("/", url).href, above.href])) {
    if (address !== url.href) previews.push(await previewAt(new URL(address), url, options));
  }
  return previews.join("\n");
}

async function previewAt(other: URL, post: URL, options: VisitOptions): Promise<string> {
  try {
    const answer = await visit(other, { ...options, hops: undefined });
    if (isTurnedAway(answer)) {
      throw new NoAnswer(`a page above it was turned away with HTTP ${answer.status}`, true);
    }
    // The front page of a blog can lead to its latest post.
    const document = answer.url.href === post.href ? undefined : documentOf(answer);
    return document?.previews.join("\n") ?? "";
  } catch (error) {
    // An endless redirect or a huge file is an answer of sorts: it has no preview.
    if (error instanceof NoAnswer && !error.isSilence) return "";
    throw error;
  }
}
