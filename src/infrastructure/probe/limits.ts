import { CONNECTION_LIMITS } from "../http/connections";

const MIB = 2 ** 20;

/** Every bound on what a site can make a probe do. docs/reference/probe.md states them too. */
export const LIMITS = {
  ...CONNECTION_LIMITS,
  /** For a whole visit, redirects included, before any is earned by delivering content. */
  baseMs: 20_000,
  /** Expected content that arrives at least this fast, in bytes a second, earns more time. */
  earningRate: 250_000,
  longestMs: 30 * 60_000,
  /** Redirects and refreshes together. */
  hops: 20,
  retries: 2,
  /** For all `Retry-After` pauses of a visit together. */
  retryWaitMs: 20_000,
  /** A refresh with a longer delay belongs to a page that is meant to be read. */
  refreshDelaySeconds: 10,
  cookies: 100,
  /** Downloads of certificates that a server left out of its chain, and the size of each. */
  issuerDownloads: 4,
  issuerBytes: 64 * 1024,
  /** A larger page is not examined for being a wall. */
  wallBytes: 2 * MIB,
  /** An undeclared text up to this size is searched in every legacy charset. */
  everyCharsetBytes: MIB / 4,
  /** Decoded size of anything that is fingerprinted. */
  contentBytes: 8192 * MIB,
  /** Bodies up to this size are kept in memory, and can match as images. */
  keptBytes: 32 * MIB,
  textBytes: 8 * MIB,
  /** For parsing one text, and again for searching it. */
  textMs: 5_000,
  nesting: 1_000,
  attributes: 1_000,
  /** HTML elements and JSON strings in one document. */
  nodes: 200_000,
  pixels: 64_000_000,
  imageSide: 30_000,
  /** For formats that cannot be decoded a few rows at a time. */
  imageBytes: 80 * MIB,
  /** All frames of an animation together. */
  animationPixels: 400_000_000,
  decodeSeconds: 10,
};

export function formatBytes(bytes: number): string {
  return `${Math.round(bytes / MIB)} MiB`;
}
