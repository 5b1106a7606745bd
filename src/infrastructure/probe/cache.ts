import { formatRoughly } from "../../base/time";
import type { Answer } from "./fetch/answer";

export interface CacheTrail {
  /** Whether a cache, and not the site itself, gave the answer. */
  isHit: boolean;
  /** The answer's headers that concern caching. */
  headers: Record<string, string>;
}

export function cacheTrailOf(answer: Answer): CacheTrail {
  const headers: Record<string, string> = {};
  let isHit = ageOf(answer) > 0;
  for (const [name, value = ""] of Object.entries(answer.headers)) {
    const isStatus = name.includes("cache") && !name.includes("control");
    if (!isStatus && !/control$|^(age|expires|etag|last-modified|vary|via)$/.test(name)) continue;
    headers[name] = value.slice(0, 200);
    // Every vendor has its own header, but they agree on the words.
    if (isStatus && /(?<![a-z=])(refresh)?(hit|stale|updating)(?![a-z])/i.test(value)) isHit = true;
  }
  return { isHit, headers };
}

/** A sentence for a verdict of `found`, or "" if no cache is involved. */
export function describeCache(answer: Answer, { isHit }: CacheTrail): string {
  if (!isHit) return "";
  const age = ageOf(answer) > 0 ? `, from a copy that is ${formatRoughly(ageOf(answer))} old` : "";
  return ` A cache is serving it${age}; the site itself may have deleted it.`;
}

function ageOf({ headers }: Answer): number {
  return /^\d{1,10}$/.test(headers.age ?? "") ? Number(headers.age) : 0;
}
