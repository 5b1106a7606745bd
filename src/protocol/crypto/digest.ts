import { hash } from "node:crypto";
import stringify from "safe-stable-stringify";
import { amountsAsText } from "../../base/json";

/** SHA-256 of a value as JSON with sorted keys and no spaces, in which amounts are strings. */
export function jsonDigest(value: unknown): string {
  return `0x${hash("sha256", stringify(value, amountsAsText) ?? "")}`;
}
