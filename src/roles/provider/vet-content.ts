/** What a provider checks of the content, and of where it is, before it puts money on a request. */
import { adviseOn } from "../../base/advice";
import { refused } from "../../base/errors";
import type { Session } from "../../core/session/session";
import type { Sites } from "../../infrastructure/database/tables/sites";
import { findShingles } from "../../infrastructure/probe/text/shingles";
import { type VetOptions, vetFingerprint } from "../../infrastructure/probe/vet";
import { unpackShingles } from "../../protocol/fingerprint";
import type { Coverage } from "../../protocol/opening";
import type { VettingOptions } from "./vetting";

export interface ContentOptions extends VettingOptions {
  /** Whether the site has listed the places itself. */
  areListed?: boolean;
}

/** Checks that the content is live, is on the provider's sites, and can be judged fairly. Says what it covers. */
export async function vetContent(
  session: Session,
  opening: Coverage,
  sites: Sites,
  { anyText, areListed }: ContentOptions,
): Promise<string> {
  requireCovered(opening, sites);
  requireQuoteMatches(opening);
  const { origins, tombstones } = sites;
  const options = {
    ...session.fetching,
    tombstones,
    anyText,
    isPartOfPage: opening.quote !== undefined,
  };
  const covers = opening.onlyPlaces
    ? "Covers the post through its copies alone."
    : await vetOwnUrl(session, opening, sites, options);
  if (!opening.places) return covers;
  // Most items have no places, and never need this code.
  const { vetPlaces } = await import("../../infrastructure/probe/copies/vet.js");
  const checkHop = (url: string): void => requireOwnSite(origins, url, "redirects to");
  await vetPlaces(opening, { ...options, origins, areListed, checkHop });
  return covers;
}

/** The site is told to delete the quote, so nothing else may keep the promise broken. */
function requireQuoteMatches({ quote, fingerprint }: Coverage): void {
  if (quote === undefined) return;
  const shingles = unpackShingles(fingerprint.shingles ?? "");
  if (shingles.length > 0 && findShingles(quote, shingles).size === shingles.length) return;
  throw refused("quote-not-fingerprinted", "The request's fingerprint is not that of its quote.");
}

async function vetOwnUrl(
  session: Session,
  opening: Coverage,
  sites: Sites,
  options: VetOptions,
): Promise<string> {
  const { covers, hops } = await vetFingerprint(opening.url, opening.fingerprint, options);
  // Through an open redirect, an owner could bind the provider to content that the owner hosts.
  for (const { url } of hops) requireOwnSite(sites.origins, url, "redirects to");
  const last = hops.at(-1)?.url ?? opening.url;
  if (last !== opening.url) {
    session.notify(`The URL leads to ${last}; make sure that this is no placeholder.`);
  }
  if (opening.prefix !== undefined) {
    session.notify(
      `Warning: you pay if anyone, the owner too, uploads it again under ${opening.prefix}`,
    );
  }
  return covers;
}

/** Refuses a URL on another site, and a prefix that the provider has not opted in to. */
export function requireCovered(
  { url, prefix, places = [] }: Pick<Coverage, "url" | "prefix"> & { places?: { url: string }[] },
  { origins, prefixes }: Sites,
): void {
  requireOwnSite(origins, url, "is on");
  for (const place of places) requireOwnSite(origins, place.url, "has a copy on");
  if (prefix === undefined || prefixes.some((allowed) => prefix.startsWith(allowed))) return;
  throw refused(
    "site-wide-not-accepted",
    `The item covers every URL under ${prefix}, so you would pay whenever anyone uploads the content there again.`,
  );
}

export function warnOfNoOrigin(session: Session, { origins }: Sites): void {
  if (origins.length > 0) return;
  const warning = "Warning: no origin is set, so nothing checks that this URL is on your site.";
  session.notify(adviseOn(session.advice, warning, { reason: "no-origin-set" }));
}

function requireOwnSite(origins: string[], url: string, relation: string): void {
  const { origin } = new URL(url);
  if (origins.length === 0 || origins.includes(origin)) return;
  throw refused(
    "url-on-other-site",
    `The URL ${relation} ${origin}, but you answer only for ${origins.join(" and ")}.`,
    { origins },
  );
}
