/** A site's word that an address owns a URL: `<expiry>.<HMAC-SHA256 in hexadecimal>`. */
import { createHmac, timingSafeEqual } from "node:crypto";
import { groupBy } from "../../base/lists";

export interface Ownership {
  url: string;
  owner: string;
  /** If only these words on the page are the owner's, as with a comment. */
  quote?: string;
}

const TOKEN = /^[1-9]\d{0,11}\.[0-9a-f]{64}$/;
/** Each costs a hash for every place, and a site issues a post's tokens together. */
const MOST_EXPIRIES = 10;

/** It names the owner, or whoever saw it could have the content deleted, and be paid for it. */
export function issueToken(key: Buffer, { url, owner, quote }: Ownership, expiry: number): string {
  const words = quote === undefined ? "" : `\n${quote.trim().replace(/\s+/g, " ")}`;
  const message = `ownership\n${owner.toLowerCase()}\n${url}\n${expiry}${words}`;
  return `${expiry}.${createHmac("sha256", key).update(message).digest("hex")}`;
}

/** A post's copies each have a token, and `tokens` has them all, with commas between. */
export function judgeToken(
  key: Buffer,
  claim: Ownership,
  tokens: string,
  now: number,
): "good" | "lapsed" | "bad" {
  const wellFormed = tokens.split(/\s*,\s*/).filter((token) => TOKEN.test(token));
  const byExpiry = groupBy(wellFormed, (token) => parseInt(token, 10));
  let verdict: "lapsed" | "bad" = "bad";
  for (const [expiry, given] of [...byExpiry].slice(0, MOST_EXPIRIES)) {
    const expected = Buffer.from(issueToken(key, claim, expiry));
    if (!given.some((token) => timingSafeEqual(Buffer.from(token), expected))) continue;
    if (now < expiry) return "good";
    verdict = "lapsed";
  }
  return verdict;
}
