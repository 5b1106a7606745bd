import { invalidInput } from "./errors";

export const MAX_URL_LENGTH = 8192;

/**
 * The URL as a browser would request it: normalised, in ASCII, without its fragment.
 * Errors never repeat the URL, since they may end up in a log.
 */
export function canonicalUrl(text: string): string {
  const url = URL.parse(text.trim());
  if (url?.protocol !== "http:" && url?.protocol !== "https:") {
    throw invalidInput("The URL must be a whole web address that starts with https:// or http://.");
  }
  if (url.username || url.password) {
    throw invalidInput(
      "The URL holds a user name or password, but only public content is covered.",
    );
  }
  url.hash = "";
  if (url.href.length > MAX_URL_LENGTH) {
    throw invalidInput(`The URL is longer than the limit of ${MAX_URL_LENGTH} characters.`);
  }
  return url.href;
}

/** Reads a site's origin, such as `https://example.org`. */
export function parseOrigin(text: string): string {
  const url = new URL(canonicalUrl(text));
  if (url.pathname !== "/" || url.search) {
    throw invalidInput(
      `An origin has no path or query; to cover the whole site, use ${url.origin}.`,
    );
  }
  return url.origin;
}
