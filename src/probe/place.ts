/** Under a prefix, the claimant chooses the URL. These rules keep it from supplying the content too. */
import { refused } from "../protocol/errors";
import { unpackShingles } from "../protocol/fingerprint";
import type { Opening, Sighting } from "../protocol/opening";
import { canonicalUrl } from "../protocol/url";
import { findShingles } from "./text/shingles";
import { type ProbeOptions, type ProbeResult, probe } from "./verdict";

/** Climbing out of the prefix, another URL for a proxy to fetch, or a second layer of encoding. */
const INDIRECTION = /(^|[/=])\.\.|\/\/|:\/|\\|%[0-9a-f]{2}|&#/i;

/** Refuses a place that the item does not cover. The message never holds the URL. */
export function requireFairPlace({ url, prefix, fingerprint }: Opening, address: string): void {
  if (prefix === undefined) throw refused("The item covers only the URL that was registered.");
  const place = canonicalUrl(address);
  if (!place.startsWith(prefix)) throw refused("That place is not under the item's prefix.");

  const known = new URL(url).searchParams;
  if ([...new URL(place).searchParams.keys()].some((name) => !known.has(name))) {
    throw refused(
      "That place has a query parameter that the registered URL lacks, and could be a search or a proxy; leave it out.",
    );
  }
  const rest = decoded(place.slice(prefix.length));
  if (INDIRECTION.test(rest)) {
    throw refused(
      "That place holds another address, or an escape that could lead out of the prefix.",
    );
  }
  if (findShingles(rest, unpackShingles(fingerprint.shingles ?? "")).size > 0) {
    throw refused(
      "That place holds some of the text in its URL, so the page may only be echoing it.",
    );
  }
}

/** Probes the place that was named, or else the registered URL. The place must be a fair one. */
export async function probeSighting(
  { url, prefix = "", place, fingerprint }: Sighting,
  options: ProbeOptions,
): Promise<ProbeResult> {
  const result = await probe(place ?? url, fingerprint, options);
  // Through an open redirect, a claimant could show the oracles a copy that it hosts itself.
  const hasLeft =
    place !== undefined && result.trail.hops.some((hop) => !hop.url.startsWith(prefix));
  if (result.verdict !== "found" || !hasLeft) return result;
  const reason =
    "The place leads out of the item's prefix, where anyone could have put the content.";
  return { ...result, verdict: "inconclusive", reason };
}

/** Unlike `decodeURIComponent`, this takes malformed escapes too. */
function decoded(text: string): string {
  return new URLSearchParams(`text=${text.replaceAll("&", "%26")}`).get("text") ?? "";
}
