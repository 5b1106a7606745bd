/** An item that a provider lists for a batch itself, with no request from the owner. */
import { z } from "zod";
import { invalidInput } from "../../../base/errors";
import { parseDuration, parseWhen } from "../../../base/time";
import { EXACT_DIGITS } from "../../../infrastructure/files/json";
import type { ListedPlace } from "../../../infrastructure/probe/copies/listed";
import { parseAddress } from "../../../protocol/addresses";
import { parseAmount } from "../../../protocol/amounts";
import type { Keccak } from "../../../protocol/crypto/keccak";
import {
  type Figures,
  type TermOptions,
  draftFigures,
  requirePayoutsFit,
} from "../../../protocol/draft";
import { MAX_PLACES, type PostFingerprint, postFingerprintSchema } from "../../../protocol/places";
import { parseWith } from "../../../protocol/schema";
import { canonicalUrl, parsePrefix, webUrl } from "../../../protocol/url";

/** Values are spelled as on the command line, or given as numbers. */
export interface BatchRow {
  url: string;
  owner: string;
  /** Like `30d` or `2031-04-03`, or Unix seconds. */
  expires: string | number;
  /** Like `0.05` or `20gwei`. A number is in ether, and a bigint in wei. */
  penalty: string | number | bigint;
  /** These three are like `48h`, or seconds. */
  grace?: string | number;
  claimWindow?: string | number;
  repeatInterval?: string | number;
  maxPayouts?: number;
  /** Lets the owner revoke it. */
  onDemand?: boolean;
  prefix?: string;
  /** With one, the URL is not fetched, and nothing checks that it fairly stands for the content. */
  fingerprint?: PostFingerprint;
  quote?: string;
  /** Looks for the post's copies, and covers them too. */
  withCopies?: boolean;
  /** The copies that the site knows of. Each is a URL, or has one and says whether it is shared. */
  places?: (string | ListedPlace)[];
}

export interface Row extends Pick<
  BatchRow,
  "url" | "owner" | "onDemand" | "prefix" | "quote" | "withCopies"
> {
  figures: Figures;
  fingerprint?: PostFingerprint;
  places?: ListedPlace[];
}

const time = z.union([z.string(), z.int()]);

export const listedSchema = z
  .array(z.union([z.string(), z.strictObject({ url: z.string(), shared: z.boolean().optional() })]))
  .max(MAX_PLACES);

export const rowSchema: z.ZodType<BatchRow> = z.strictObject({
  url: z.string(),
  owner: z.string(),
  expires: time,
  penalty: z.union([z.string(), z.number(), z.bigint()]),
  grace: time.optional(),
  claimWindow: time.optional(),
  repeatInterval: time.optional(),
  maxPayouts: z
    .union([z.int(), z.string().regex(/^\d+$/).transform(Number)], "expected a whole number")
    .optional(),
  onDemand: z.boolean().optional(),
  prefix: z.string().optional(),
  fingerprint: postFingerprintSchema.optional(),
  quote: z.string().optional(),
  withCopies: z.boolean().optional(),
  places: listedSchema.optional(),
});

/** A row from a program, which must be spelled exactly. */
export function parseRow(data: unknown, now: number, keccak: Keccak): Row {
  const row = parseWith(rowSchema, "The entry", withoutNulls(data));
  const { expires } = row;
  const values = {
    ...row,
    expires: typeof expires === "number" ? { at: expires } : parseWhen(expires),
    penalty: weiOf(row.penalty),
    grace: secondsOf(row.grace),
    claimWindow: secondsOf(row.claimWindow),
    repeatInterval: secondsOf(row.repeatInterval),
  };
  return checkedRow(values, row.fingerprint, now, keccak);
}

export function checkedRow(
  row: TermOptions &
    Pick<BatchRow, "url" | "owner" | "onDemand" | "prefix" | "quote" | "withCopies" | "places">,
  fingerprint: PostFingerprint | undefined,
  now: number,
  keccak: Keccak,
): Row {
  const { onDemand, quote, withCopies } = row;
  if (fingerprint && quote !== undefined) {
    throw invalidInput("fingerprint-and-quote", "Give a fingerprint or a quote, not both.");
  }
  if (fingerprint && (withCopies === true || (row.places ?? []).length > 0)) {
    throw invalidInput(
      "fingerprint-and-copies",
      "A fingerprint has its own places, and nothing is fetched for it; leave it out to cover copies.",
    );
  }
  const figures = draftFigures(row, now);
  requirePayoutsFit(figures);
  const url = canonicalUrl(row.url);
  const prefix = row.prefix === undefined ? undefined : parsePrefix(row.prefix, url);
  const owner = parseAddress("owner", row.owner, keccak.hex);
  const places = row.places && listedPlaces(row.places, url);
  return { url, owner, figures, onDemand, prefix, fingerprint, quote, withCopies, places };
}

/** Each URL once, and not the post's own. */
function listedPlaces(given: (string | ListedPlace)[], postUrl: string): ListedPlace[] | undefined {
  const places = new Map<string, ListedPlace>();
  for (const entry of given) {
    const place = typeof entry === "string" ? { url: entry } : entry;
    const url = canonicalUrl(
      place.url.startsWith("/") ? (webUrl(place.url, new URL(postUrl))?.href ?? "") : place.url,
    );
    if (url !== postUrl) places.set(url, { ...place, url });
  }
  return places.size > 0 ? [...places.values()] : undefined;
}

/** An export from a database has null where a value is left out. */
function withoutNulls(data: unknown): unknown {
  if (typeof data !== "object" || data === null || !Object.values(data).includes(null)) return data;
  return Object.fromEntries(Object.entries(data).filter(([, value]) => value !== null));
}

function weiOf(penalty: BatchRow["penalty"]): bigint {
  if (typeof penalty === "bigint") return penalty;
  if (typeof penalty === "number" && Number(penalty.toPrecision(EXACT_DIGITS)) !== penalty) {
    throw invalidInput(
      "penalty-too-precise",
      "The penalty has too many digits for a JSON number; put it in quotes.",
    );
  }
  // A small number would be written as 1e-7.
  const isTiny = typeof penalty === "number" && penalty < 1e-6;
  return parseAmount(
    isTiny
      ? penalty.toLocaleString("en", { maximumSignificantDigits: EXACT_DIGITS })
      : String(penalty),
  );
}

function secondsOf(duration: string | number | undefined): number | undefined {
  return typeof duration === "string" ? parseDuration(duration) : duration;
}
