/** Tells people which copies are covered, a line at a time. */
import { plural } from "../../../base/text";
import { hasImage } from "../../../protocol/fingerprint";
import type { Place } from "../../../protocol/places";
import type { Skipped } from "./survey";

export function describePlaces(places: Place[]): string[] {
  if (places.length === 0) return ["No copies of it were found that can be covered."];
  return [
    `Covers ${plural(places.length, "copy")} too, under the same penalty:`,
    ...places.map((place) => `  ${kindOf(place).padEnd(7)} ${place.url}`),
  ];
}

export function describeSkipped(skipped: Skipped[]): string[] {
  if (skipped.length === 0) return [];
  return [
    `Seen, but not covered (${skipped.length}):`,
    ...skipped.flatMap(({ url, reason }) => [`  ${url}`, `    ${reason}`]),
  ];
}

function kindOf({ shared, fingerprint }: Place): string {
  if (shared) return "shared";
  if (fingerprint.shingles !== undefined) return "text";
  return hasImage(fingerprint) || fingerprint.mediaType?.startsWith("image/") ? "picture" : "file";
}
