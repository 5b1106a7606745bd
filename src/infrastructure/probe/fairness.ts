/** What could never be judged fairly. Owner and provider each apply these for themselves. */
import { type ErrorOptions, ForgetbondError, refused } from "../../base/errors";
import type { Fingerprint } from "../../protocol/fingerprint";
import { NoAnswer } from "../http/no-answer";
import { LEAST_SHARE, compareContent, destinationOf, isSameBytes } from "./compare";
import { documentOf, sniffType } from "./content";
import { runControl } from "./control";
import { doubtAbout } from "./doubt";
import { isExpiringUrl } from "./expiring";
import { type Answer, isSuccess } from "./fetch/answer";
import { type VisitOptions, visit } from "./fetch/visit";
import { wordsOfUrl } from "./siblings";
import {
  type TextDocument,
  countedText,
  deliveredText,
  joinBlocks,
  previewText,
} from "./text/document";
import { ownImages } from "./text/outline";
import { findShingles, normalise } from "./text/shingles";
import type { TextVersion } from "./text/threshold";

export function unavailable(
  reason: string,
  message: string,
  options?: Omit<ErrorOptions, "reason">,
): ForgetbondError {
  return new ForgetbondError("CONTENT_UNAVAILABLE", message, { ...options, reason });
}

/** Turns a failure to fetch into a refusal to register. */
export async function whileOnline<Result>(work: () => Promise<Result>): Promise<Result> {
  try {
    return await work();
  } catch (error) {
    throw error instanceof NoAnswer ? cannotBeJudged(error) : error;
  }
}

function cannotBeJudged(cause: NoAnswer): ForgetbondError {
  const message = `The URL cannot be judged: ${cause.message}.`;
  if (cause.refusedAddress === "private") return unavailable("private-address", message, { cause });
  if (cause.refusedAddress) return unavailable("reserved-address", message, { cause });
  if (cause.isSilence) {
    return unavailable("content-unreachable", message, { cause, retryable: true });
  }
  return unavailable("content-unreadable", message, { cause });
}

function placeholderRefusal(): ForgetbondError {
  return refused(
    "content-is-placeholder",
    "A made-up URL beside this one delivers the same content, so it is a placeholder or the site's frame and would match for ever; if the URL has a query that the site ignores, leave that out.",
  );
}

function echoRefusal(): ForgetbondError {
  return refused(
    "text-echoes-url",
    "The URL itself contains that text, so the page may only be echoing it; quote another passage.",
  );
}

function descriptionRefusal(): ForgetbondError {
  return refused(
    "text-describes-site",
    "That text is the site's own description, which would stay in its preview tags; quote a passage from the post.",
  );
}

function headingRefusal(): ForgetbondError {
  return refused(
    "text-is-only-heading",
    "That text is only a heading or a link, which can outlive the post; quote a passage from the post.",
  );
}

/** What the URL delivers now. An error page is refused, since it stays when the content goes. */
export async function fetchLive(url: URL, options: VisitOptions): Promise<Answer> {
  if (isExpiringUrl(url)) {
    throw refused(
      "url-signature-expires",
      "The URL has a signature that expires, so it would die while the content lives on; use a permanent URL.",
    );
  }
  const answer = await visit(url, options);
  const details = { status: answer.status };
  const doubt = doubtAbout(answer);
  if (doubt) {
    throw unavailable("site-answer-unclear", `${doubt} (HTTP ${answer.status}); try again later.`, {
      details,
      retryable: true,
    });
  }
  if (!isSuccess(answer.status)) {
    throw unavailable(
      "content-is-error-page",
      `The URL answers with an error page (HTTP ${answer.status}) and not with content; check that it is public and online.`,
      { details },
    );
  }
  if (answer.size === 0) {
    throw unavailable(
      "content-empty",
      "The URL's content is empty, so there is nothing to recognise.",
    );
  }
  return answer;
}

/** For a picture or bare bytes: refuses what a sibling delivers too, and a shell around other files. */
export async function requireOwnContent(
  url: URL,
  live: Answer,
  print: Fingerprint,
  options: VisitOptions,
): Promise<void> {
  const document = documentOf(live);
  const text = document && withoutEcho(document, url);
  async function delivers(answer: Answer, sibling: URL): Promise<boolean> {
    if (isSameBytes(answer, live)) return true;
    if (!document || !text) return (await compareContent(answer, print)).isMatch;
    // A "not found" page that names the URL differs from its sibling in just that.
    const other = documentOf(answer);
    if (other === undefined || withoutEcho(other, sibling) !== text) return false;
    // A photo's page differs from it in the photo alone.
    return ownImages(document, other).length === 0;
  }
  const control = await runControl(url, delivers, {
    ...options,
    destination: destinationOf(print),
    expectedBytes: print.size,
  });
  if (control.delivers) throw placeholderRefusal();
  const isShell =
    document?.hasScripts === true ||
    (sniffType(live) === "text/html" && (document?.images.length ?? 0) > 0);
  if (isShell) {
    throw new ForgetbondError(
      "QUOTE_NEEDED",
      "The page has no distinctive text, and its bytes could outlive the pictures or scripts that it loads; give a quote if the text is in the page's data, or register the pictures by their URLs.",
      { reason: "page-has-no-distinctive-text" },
    );
  }
}

export interface Surroundings {
  page: TextDocument;
  sibling?: TextDocument;
  /** The page's URL, and where it led. */
  urls: URL[];
  /** The fingerprint's version, if it is not 1. */
  version?: TextVersion;
  /** What the site's other pages have in their preview tags. */
  sitePreview?: string;
}

/** All the text in which a fingerprint of that version is looked for. */
export function searchedText(document: TextDocument, version: TextVersion = 1): string {
  const delivered = deliveredText(document);
  return version === 1 ? delivered : [delivered, ...document.previews].join("\n");
}

/** Takes out the shingles that could outlive the post, and gives the refusal for the cause that took most. */
export function keepDistinctive(
  shingles: number[],
  { page, sibling, urls, version = 1, sitePreview = "" }: Surroundings,
): { kept: number[]; refusal: () => ForgetbondError } {
  const blocks = (role: string): string =>
    joinBlocks(
      [...page.blocks, ...page.embedded].filter(
        ({ place, besideLinks }) => place.role === role && besideLinks === undefined,
      ),
    );
  const inBody = findShingles(blocks("body"), shingles);
  const inHeadings = findShingles(blocks("heading"), shingles);
  const preview = version === 1 ? "" : previewText(page);
  const counted = findShingles(`${countedText(page, true)}\n${preview}`, shingles);
  const isOnlyHeading = (shingle: number): boolean =>
    !counted.has(shingle) || (inHeadings.has(shingle) && !inBody.has(shingle));
  const causes = [
    { lost: findShingles(urls.flatMap(wordsOfUrl).join(" "), shingles), refusal: echoRefusal },
    {
      lost: findShingles(sibling ? searchedText(sibling, version) : "", shingles),
      refusal: placeholderRefusal,
    },
    { lost: findShingles(sitePreview, shingles), refusal: descriptionRefusal },
    { lost: new Set(shingles.filter(isOnlyHeading)), refusal: headingRefusal },
  ];
  const worst = causes.reduce((most, cause) => (cause.lost.size > most.lost.size ? cause : most));
  return {
    kept: shingles.filter((shingle) => causes.every(({ lost }) => !lost.has(shingle))),
    refusal: worst.refusal,
  };
}

/** The sibling's text, going by the nearest one that does not simply show the page again. */
export async function siblingText(
  url: URL,
  shingles: number[],
  options: VisitOptions,
): Promise<TextDocument | undefined> {
  function delivers(answer: Answer): Promise<boolean> {
    const document = documentOf(answer);
    const found = document ? findShingles(searchedText(document, 2), shingles).size : 0;
    return Promise.resolve(found > 0 && found >= LEAST_SHARE * shingles.length);
  }
  return documentOf((await runControl(url, delivers, options)).answer);
}

function withoutEcho(document: TextDocument, url: URL): string {
  const words = wordsOfUrl(url)
    .map(normalise)
    .sort((a, b) => b.length - a.length);
  const letters = normalise(deliveredText(document).slice(0, 100_000));
  const rest = words.reduce((left, word) => (word ? left.replaceAll(word, "") : left), letters);
  // Numbers on such a page are times and request ids.
  return rest.replace(/\d/g, "");
}
