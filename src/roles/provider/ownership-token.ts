/** A site's word that an address owns a URL: `<expiry>.<HMAC-SHA256 in hexadecimal>`. */
import { createHmac, timingSafeEqual } from "node:crypto";

export interface Ownership {
  url: string;
  owner: string;
}

/** It names the owner, or whoever saw it could have the content deleted, and be paid for it. */
export function issueToken(key: Buffer, { url, owner }: Ownership, expiry: number): string {
  const message = `ownership\n${owner.toLowerCase()}\n${url}\n${expiry}`;
  return `${expiry}.${createHmac("sha256", key).update(message).digest("hex")}`;
}

export function judgeToken(
  key: Buffer,
  claim: Ownership,
  token: string,
  now: number,
): "good" | "lapsed" | "bad" {
  const expiry = /^([1-9]\d{0,11})\.[0-9a-f]{64}$/.exec(token)?.[1];
  if (!expiry) return "bad";
  const expected = issueToken(key, claim, Number(expiry));
  if (!timingSafeEqual(Buffer.from(token), Buffer.from(expected))) return "bad";
  return now < Number(expiry) ? "good" : "lapsed";
}
