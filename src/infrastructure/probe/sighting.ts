import type { Sighting } from "../../protocol/sighting";
import { withoutEcho } from "./place";
import { probePlace } from "./places";
import { type HintedResult, type ProbeOptions, probeWithHint } from "./verdict";

/** Probes the place that was named, or else the registered URL. The place must be a fair one. */
export async function probeSighting(
  sighting: Sighting,
  options: Omit<ProbeOptions, "advice">,
): Promise<HintedResult> {
  const { prefix = "", place, fingerprint } = sighting;
  if (place === undefined) return probePlace(sighting, options);
  const print = withoutEcho(fingerprint, place.slice(prefix.length));
  const result = await probeWithHint(place, print, options);
  // Through an open redirect, a claimant could show the oracles a copy that it hosts itself.
  const hasLeft = result.trail.hops.some((hop) => !hop.url.startsWith(prefix));
  if (result.verdict !== "found" || !hasLeft) return result;
  const reason =
    "The place leads out of the item's prefix, where anyone could have put the content.";
  return { ...result, verdict: "inconclusive", reason };
}
