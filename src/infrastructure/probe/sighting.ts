import type { Sighting } from "../../protocol/opening";
import { withoutEcho } from "./place";
import { type HintedResult, type ProbeOptions, probeWithHint } from "./verdict";

/** Probes the place that was named, or else the registered URL. The place must be a fair one. */
export async function probeSighting(
  { url, prefix = "", place, fingerprint }: Sighting,
  options: Omit<ProbeOptions, "advice">,
): Promise<HintedResult> {
  if (place === undefined) return probeWithHint(url, fingerprint, options);
  const print = withoutEcho(fingerprint, place.slice(prefix.length));
  const result = await probeWithHint(place, print, options);
  // Through an open redirect, a claimant could show the oracles a copy that it hosts itself.
  const hasLeft = result.trail.hops.some((hop) => !hop.url.startsWith(prefix));
  if (result.verdict !== "found" || !hasLeft) return result;
  const reason =
    "The place leads out of the item's prefix, where anyone could have put the content.";
  return { ...result, verdict: "inconclusive", reason };
}
