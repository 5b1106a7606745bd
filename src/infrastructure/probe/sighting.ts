import type { Sighting } from "../../protocol/opening";
import { withoutEcho } from "./place";
import { type ProbeOptions, type ProbeResult, probe } from "./verdict";

/** Probes the place that was named, or else the registered URL. The place must be a fair one. */
export async function probeSighting(
  { url, prefix = "", place, fingerprint }: Sighting,
  options: ProbeOptions,
): Promise<ProbeResult> {
  if (place === undefined) return probe(url, fingerprint, options);
  const result = await probe(place, withoutEcho(fingerprint, place.slice(prefix.length)), options);
  // Through an open redirect, a claimant could show the oracles a copy that it hosts itself.
  const hasLeft = result.trail.hops.some((hop) => !hop.url.startsWith(prefix));
  if (result.verdict !== "found" || !hasLeft) return result;
  const reason =
    "The place leads out of the item's prefix, where anyone could have put the content.";
  return { ...result, verdict: "inconclusive", reason };
}
