import { z } from "zod";
import { invalidInput } from "../base/errors";

export const MAX_URL_LENGTH = 8192;

/** What a browser would request for a link: http or https, with no user name and no fragment. */
export function webUrl(text: string, base?: URL): URL | undefined {
  const url = URL.parse(text.trim(), base?.href);
  if (url?.protocol !== "http:" && url?.protocol !== "https:") return undefined;
  if (url.username || url.password) {
    url.username = "";
    url.password = "";
  }
  if (url.href.includes("#")) url.hash = "";
  return url;
}

/** Errors never repeat the URL, since they may end up in a log. */
export function requireWebUrl(text: string): URL {
  const url = webUrl(text);
  if (!url) {
    throw invalidInput(
      "invalid-url",
      "The URL must be a whole web address that starts with https:// or http://.",
    );
  }
  if (url.href.length > MAX_URL_LENGTH) {
    throw invalidInput(
      "url-too-long",
      `The URL is longer than the limit of ${MAX_URL_LENGTH} characters.`,
      { maxLength: MAX_URL_LENGTH },
    );
  }
  return url;
}

/** The URL as it goes into an opening: normalised, in ASCII, without its fragment. */
export function canonicalUrl(text: string): string {
  const { href } = requireWebUrl(text);
  const { username, password } = new URL(text.trim());
  if (username || password) {
    throw invalidInput(
      "url-has-credentials",
      "The URL holds a user name or password, but only public content is covered.",
    );
  }
  return href;
}

/** Reads a site's origin, such as `https://example.org`. */
export function parseOrigin(text: string): string {
  const url = new URL(canonicalUrl(text));
  if (url.pathname !== "/" || url.search) {
    throw invalidInput(
      "origin-has-path",
      `An origin has no path or query; to cover the whole site, use ${url.origin}.`,
    );
  }
  return url.origin;
}

/** Reads the URL under which an API's routes are. It never ends in a slash. */
export function parseEndpoint(text: string): string {
  const href = canonicalUrl(text);
  if (href.includes("?")) throw invalidInput("endpoint-has-query", "An endpoint has no query.");
  return href.replace(/\/$/, "");
}

/** Reads a site or one of its folders, such as `https://example.org/photos/`, that holds `url`. */
export function parsePrefix(text: string, url?: string): string {
  const href = canonicalUrl(text);
  if (href.includes("?")) {
    throw invalidInput("prefix-has-query", "A prefix is a site or a folder, and has no query.");
  }
  const prefix = href.endsWith("/") ? href : `${href}/`;
  if (url?.startsWith(prefix) === false) {
    throw invalidInput("url-outside-prefix", "The URL is not under the prefix.");
  }
  return prefix;
}

export function isLoopback({ hostname }: URL): boolean {
  return hostname === "localhost" || hostname === "[::1]" || /^127(\.\d+){3}$/.test(hostname);
}

/** Whether a secret sent there stays unread on its way. */
export function isConfidential(url: string): boolean {
  return url.startsWith("https:") || isLoopback(new URL(url));
}

/** URL parsers change in small ways, so a stored URL need not be canonical by this one's rules. */
export const storedUrlSchema = z
  .string()
  .max(MAX_URL_LENGTH)
  .regex(/^https?:\/\/[!-~]+$/, "expected a URL in printable ASCII")
  .refine(isUsableUrl, "expected a public web address");

function isUsableUrl(url: string): boolean {
  try {
    canonicalUrl(url);
    return true;
  } catch {
    return false;
  }
}
