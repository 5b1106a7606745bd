/** Under a prefix, the claimant chooses the URL. These rules keep it from supplying the content too. */
import { randomInt } from "node:crypto";
import { refused } from "../../base/errors";
import {
  type Fingerprint,
  LEAST_SHINGLES,
  packShingles,
  unpackShingles,
} from "../../protocol/fingerprint";
import type { Coverage } from "../../protocol/opening";
import { canonicalUrl } from "../../protocol/url";
import { findShingles } from "./text/shingles";

/** Climbing out of the prefix, another URL for a proxy to fetch, or a second layer of encoding. */
const INDIRECTION = /(^|[/=])\.\.|\/\/|:\/|\\|%[0-9a-f]{2}|&#/i;

/** With less, a claimant could put in the URL just what a tombstone lacks of the text. */
const LEAST_KEPT = 0.85;

/** Refuses a place that the item does not cover. The message never holds the URL. */
export function requireFairPlace({ url, prefix, fingerprint }: Coverage, address: string): void {
  if (prefix === undefined) {
    throw refused("item-has-no-prefix", "The item covers only the URL that was registered.");
  }
  const place = canonicalUrl(address);
  if (!place.startsWith(prefix)) {
    throw refused("place-outside-prefix", "That place is not under the item's prefix.");
  }

  // The owner chose the registered URL, so its parameters say nothing about any other path.
  const registered = new URL(url);
  const named = new URL(place);
  const isKnown = (name: string): boolean =>
    named.pathname === registered.pathname && registered.searchParams.has(name);
  if (![...named.searchParams.keys()].every(isKnown)) {
    throw refused(
      "place-has-unknown-parameter",
      "That place has a query parameter that the registered page does not take, and could be a search or a proxy; leave it out.",
    );
  }
  if (INDIRECTION.test(decoded(place.slice(prefix.length)))) {
    throw refused(
      "place-holds-other-address",
      "That place holds another address, or an escape that could lead out of the prefix.",
    );
  }
  withoutEcho(fingerprint, place.slice(prefix.length));
}

/** A page may echo its URL, so the text that the URL holds, such as a slug, does not count. */
export function withoutEcho(fingerprint: Fingerprint, path: string): Fingerprint {
  const shingles = unpackShingles(fingerprint.shingles ?? "");
  const echoed = findShingles(decoded(path), shingles);
  if (echoed.size === 0) return fingerprint;
  const kept = shingles.filter((shingle) => !echoed.has(shingle));
  if (kept.length < Math.max(LEAST_SHINGLES, LEAST_KEPT * shingles.length)) {
    throw refused(
      "place-echoes-text",
      "That place holds much of the text in its URL, so the page may only be echoing it.",
    );
  }
  if (fingerprint.version === 1) return { ...fingerprint, shingles: packShingles(kept) };
  // Half of a smaller sample is less, so a well-chosen URL could turn a teaser into a match.
  // Numbers that nobody can foresee keep the sample at its size.
  const sample = new Set(kept);
  while (sample.size < shingles.length) sample.add(randomInt(-(2 ** 31), 2 ** 31));
  return { ...fingerprint, shingles: packShingles([...sample]) };
}

/** Unlike `decodeURIComponent`, this takes malformed escapes too. */
function decoded(text: string): string {
  return new URLSearchParams(`text=${text.replaceAll("&", "%26")}`).get("text") ?? "";
}
