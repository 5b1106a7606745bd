/** What a row covers: its fingerprint and its places, made and checked here unless it brings them. */
import type { Session } from "../../../core/session/session";
import type { Sites } from "../../../infrastructure/database/tables/sites";
import { fingerprintToVet } from "../../../infrastructure/probe/fingerprint";
import type { Abilities } from "../../../protocol/abilities";
import { type Coverage, openingOf, openingSchema } from "../../../protocol/opening";
import { type PostFingerprint, splitFingerprint } from "../../../protocol/places";
import { parseWith } from "../../../protocol/schema";
import { requireCovered, vetContent } from "../vet-content";
import type { VettingOptions } from "../vetting";
import type { Row } from "./row";

/** Nothing is fetched for a row that has a fingerprint. */
export function givenCoverage(
  { url, prefix }: Row,
  print: PostFingerprint,
  sites: Sites,
): Coverage {
  if (!print.places) return { url, prefix, fingerprint: print };
  const coverage = { url, prefix, ...splitFingerprint(print) };
  requireCovered(coverage, sites);
  return parseWith(openingSchema, "The fingerprint", openingOf(coverage));
}

export async function fetchCoverage(
  session: Session,
  row: Row,
  sites: Sites,
  options: VettingOptions & { abilities: Abilities },
): Promise<Coverage> {
  const coverage = await inspectRow(session, row, sites, options);
  // Those that were found here have been through the same search that would check them.
  await vetContent(session, coverage, sites, { ...options, areListed: true });
  return coverage;
}

async function inspectRow(
  session: Session,
  { url, prefix, quote, withCopies, places: listed }: Row,
  { origins }: Sites,
  { abilities, anyText }: VettingOptions & { abilities: Abilities },
): Promise<Coverage> {
  const inspecting = { ...session.fetching, quote, abilities };
  const mayBePart = anyText === true && quote !== undefined;
  if (!withCopies && !listed && !mayBePart) {
    return { url, prefix, fingerprint: await fingerprintToVet(url, inspecting) };
  }
  const { inspectPost } = await import("../../../infrastructure/probe/copies/post.js");
  const options = { ...inspecting, withCopies, listed, origins, prefix };
  const { coverage, skipped } = await inspectPost(url, options);
  for (const { url: left, reason } of skipped) session.notify(`Not covered: ${left} ${reason}`);
  return coverage;
}
