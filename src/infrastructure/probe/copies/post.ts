/** Fingerprints a post together with its copies. */
import { adviseOn } from "../../../base/advice";
import { ForgetbondError, hasCode, invalidInput } from "../../../base/errors";
import { OWN_ABILITIES } from "../../../protocol/abilities";
import type { Coverage } from "../../../protocol/opening";
import type { PostFingerprint } from "../../../protocol/places";
import { canonicalUrl, parseOrigin } from "../../../protocol/url";
import type { FetchOptions } from "../../http/connections";
import { fetchLive, whileOnline } from "../fairness";
import type { Answer } from "../fetch/answer";
import { type FingerprintOptions, type InspectOptions, inspectUrl } from "../fingerprint";
import type { Inspection } from "../inspection";
import { LONGEST_PICK } from "../text/pick";
import { shinglesOf } from "../text/shingles";
import { describePlaces, describeSkipped } from "./describe";
import { type ListedPlace, takeListed } from "./listed";
import { type Sizes, type Skipped, type Survey, surveyPost } from "./survey";
import { takeCopies } from "./take";

export interface CopyOptions {
  /** Also covers the post's pictures in all sizes, its files, its other pages and forms, and the listings on which it stands. */
  withCopies?: boolean;
  /** With `withCopies`: further sites of the same provider, such as the one that serves its pictures. */
  origins?: string[];
  /** With `withCopies`: URLs that are to be left out. */
  except?: string[];
}

export interface PostInspection {
  coverage: Coverage;
  /** Of the URL itself, unless the post is covered through its files alone. */
  inspection?: Inspection;
  /** What it will match, a line at a time. */
  notes: string[];
  skipped: Skipped[];
}

interface Options extends InspectOptions, CopyOptions {
  /** Copies that the site lists itself. They are taken with or without `withCopies`. */
  listed?: ListedPlace[];
  prefix?: string;
}

/** Without `withCopies`, copies are only counted, and the owner does not wait long for that. */
const COUNTING_MS = 10_000;

/** Fingerprints what the URL delivers now. Refuses what could never be judged fairly. */
export async function fingerprintPost(
  url: string,
  options: FingerprintOptions & CopyOptions = {},
): Promise<PostFingerprint> {
  const { coverage, notes } = await inspectPost(url, options);
  for (const note of notes) options.notify?.(note);
  const { fingerprint, places, onlyPlaces } = coverage;
  return { ...fingerprint, ...(places && { places }), ...(onlyPlaces && { onlyPlaces }) };
}

export async function inspectPost(address: string, options: Options): Promise<PostInspection> {
  const url = canonicalUrl(address);
  if (options.withCopies === true || options.listed) return inspectWithCopies(url, options);
  if (options.except) {
    throw invalidInput(
      "copy-options-need-copies",
      "URLs can be left out only where copies are covered.",
    );
  }
  const inspection = await inspectUrl(url, options);
  return {
    coverage: coverageOf(url, inspection, options),
    inspection,
    notes: [inspection.covers],
    skipped: [],
  };
}

async function inspectWithCopies(url: string, options: Options): Promise<PostInspection> {
  const except = options.except?.map(canonicalUrl) ?? [];
  const inspection = await inspectUrl(url, options).catch((error: unknown) => {
    if (options.quote === undefined && hasCode(error, "QUOTE_NEEDED")) return error;
    throw error;
  });
  const text = inspection instanceof ForgetbondError ? undefined : inspection;
  const { page, survey, origins } = await surveyAround(url, text, options);
  const fingerprint = text?.fingerprint ?? { version: 1, sha256: page.sha256, size: page.size };
  const { abilities, advice } = options;
  const fetching = fetchingOf(options);
  const listed = await takeListed(options.listed ?? [], survey.post, fetching, abilities);
  const taking = { fetching, origins, except, listed, abilities, advice };
  const { places, skipped } = await takeCopies(survey, { url, fingerprint }, taking);
  const found = [...describePlaces(places), ...describeSkipped(skipped)];

  if (!(inspection instanceof ForgetbondError)) {
    const coverage = {
      ...coverageOf(url, inspection, options),
      ...(places.length > 0 && { places }),
    };
    return { coverage, inspection, notes: [inspection.covers, ...found], skipped };
  }
  const hasSizes = places.some(({ shared, fingerprint: { shingles } }) => !shared && !shingles);
  if (!hasSizes || options.prefix !== undefined) throw inspection;
  const note =
    "The page has no text that is clearly the post's, so the post is covered through its files.";
  const notes = [adviseOn(advice ?? {}, note, { reason: "post-covered-through-files" }), ...found];
  return { coverage: { url, fingerprint, places, onlyPlaces: true }, notes, skipped };
}

/** The words of a comment are kept, so that the site can be told what to delete. */
function coverageOf(
  url: string,
  { fingerprint, isPartOfPage }: Inspection,
  { prefix, quote, abilities = OWN_ABILITIES }: Options,
): Coverage {
  const keepsQuote = isPartOfPage === true && abilities.opening >= 4;
  return { url, prefix, fingerprint, ...(keepsQuote && { quote }) };
}

/** What a promise for the URL alone leaves out. Undefined if the site would not show that in time. */
export async function glanceAtCopies(
  url: string,
  inspection: Inspection,
  options: Options,
): Promise<{ count: number; files: Sizes[] } | undefined> {
  if (inspection.fingerprint.mediaType !== "text/html") return { count: 0, files: [] };
  const signal = AbortSignal.any([
    AbortSignal.timeout(COUNTING_MS),
    ...(options.signal ? [options.signal] : []),
  ]);
  try {
    const { survey } = await surveyAround(url, inspection, { ...options, signal });
    const { files, texts } = survey;
    return { count: files.flatMap(({ urls }) => urls).length + texts.length, files };
  } catch (error) {
    options.signal?.throwIfAborted();
    if (signal.aborted || error instanceof ForgetbondError) return undefined;
    throw error;
  }
}

function surveyAround(
  address: string,
  inspection: Inspection | undefined,
  options: Options,
): Promise<{ page: Answer; survey: Survey; origins: string[] }> {
  const url = new URL(address);
  const fetching = fetchingOf(options);
  const named = options.origins?.map(parseOrigin) ?? [];
  return whileOnline(async () => {
    const isPage = (inspection?.fingerprint.mediaType ?? "text/html") === "text/html";
    const page = await fetchLive(url, { ...fetching, destination: isPage ? "document" : "empty" });
    const origins = [url.origin, page.url.origin, ...named];
    const shingles = shinglesOf([inspection?.text?.slice(0, LONGEST_PICK) ?? ""]);
    const isPart = inspection?.isPartOfPage ?? false;
    return {
      page,
      origins,
      survey: await surveyPost(url, page, {
        ...fetching,
        origins,
        shingles,
        isPart,
        onlyPage: options.listed !== undefined && !options.withCopies,
      }),
    };
  });
}

function fetchingOf({ allowPrivate, proxy, signal }: FetchOptions): FetchOptions {
  return { allowPrivate, proxy, signal };
}
