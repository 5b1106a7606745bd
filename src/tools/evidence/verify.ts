/** Checks a bundle against a node. It needs no key, no database and no home. */
import { existsSync } from "node:fs";
import { z } from "zod";
import type { Advice } from "../../base/advice";
import { ForgetbondError } from "../../base/errors";
import { printable, withoutKeys } from "../../base/text";
import { requireFreeName, writeNewFile } from "../../infrastructure/files/new-file";
import { LATER_VERSION } from "../../protocol/schema";
import { type Facts, claimSchema, digestOf, documentOf, hintsSchema } from "./bundle";
import { type Finding, differenceInSummary, differences, pathTo } from "./differences";
import type { ChainEvent } from "./events";
import { type Examination, examine } from "./examine";
import { readBundle, readEvidenceText, summaryPathOf } from "./file";
import type { OnProgress } from "./source";
import { LATEST_EDITION, isEditionFor, renderSummary } from "./summary/editions";

export interface VerifyOptions {
  rpcUrl: string;
  /** To refuse a bundle from any other chain, or any other contract. */
  chainId?: number;
  contract?: string;
  /** A copy of the summary to check too. Default: the page beside the bundle, if there is one. */
  summary?: string;
  /** A new file for the summary, which is written only if the bundle is genuine. */
  out?: string;
  onProgress?: OnProgress;
  /** Is added to the findings that say why something could not be checked. */
  advice?: Advice;
}

export interface Verification {
  /** `incomplete`: nothing was found wrong, but something could not be checked. */
  verdict: "genuine" | "tampered" | "incomplete";
  tampered: Finding[];
  unchecked: Finding[];
  /** The page that was checked beside the bundle. */
  summary?: string;
  /** Only for a genuine bundle. */
  proven?: {
    facts: Facts;
    digest: string;
    /** What has happened since its last block. */
    later: ChainEvent[];
    /** All that the provider owes the owner now. */
    debtNow: bigint;
  };
}

const summarySchema = z.object({ edition: z.int().min(1).max(LATEST_EDITION), html: z.unknown() });

export async function verifyEvidence(path: string, options: VerifyOptions): Promise<Verification> {
  if (options.out !== undefined) requireFreeName(options.out);
  const bundle = readBundle(path);
  const beside = path !== "-" && existsSync(summaryPathOf(path)) ? summaryPathOf(path) : undefined;
  const summary = options.summary ?? beside;
  const page = summary === undefined ? undefined : readEvidenceText(summary);

  const claim = claimSchema.safeParse(bundle);
  if (!claim.success) return judge(bundle, malformed(claim.error));
  const { chainId, contract } = claim.data;
  if ((options.chainId ?? chainId) !== chainId || (options.contract ?? contract) !== contract) {
    throw new ForgetbondError(
      "WRONG_CHAIN",
      `The bundle names the contract at ${contract} on chain ${chainId}, which is not the one that was asked for.`,
      { reason: "bundle-from-other-deployment", details: { chainId, contract } },
    );
  }
  const hints = hintsSchema.parse(bundle);
  const examination = await examine(options.rpcUrl, claim.data, hints, options);
  const result = judge(bundle, examination, page);
  if (result.proven && options.out !== undefined) {
    const { edition } = summarySchema.parse(bundle.summary);
    await writeNewFile(options.out, [Buffer.from(renderSummary(edition, result.proven.facts))]);
  }
  return { ...result, summary };
}

/** Compares a bundle, and perhaps a copy of its summary, with what its claim led to. */
export function judge(
  { summary, ...bundle }: Record<string, unknown>,
  { tampered: found, unchecked, onChain }: Examination,
  page?: string,
): Verification {
  let tampered = found;
  if (onChain) {
    const named = new Set(found.map(({ field }) => field));
    const more = differences("", bundle, documentOf(onChain.facts));
    tampered = [
      ...found,
      ...more.filter(({ field }) => !named.has(field)),
      ...checkSummary(onChain.facts, summary, page),
    ];
  }
  if (tampered.length > 0) return { verdict: "tampered", tampered, unchecked };
  if (!onChain || unchecked.length > 0) return { verdict: "incomplete", tampered, unchecked };

  const { facts, history } = onChain;
  const later = history.events.filter(({ block }) => block > facts.asOf.block);
  const proven = { facts, digest: digestOf(facts), later, debtNow: history.debtNow };
  return { verdict: "genuine", tampered, unchecked, proven };
}

/** It is written again from the facts, in the wording of its own edition. */
function checkSummary(facts: Facts, given: unknown, page: string | undefined): Finding[] {
  const parsed = summarySchema.loose().safeParse(given);
  if (!parsed.success) {
    const field = parsed.error.issues[0]?.path[0] === "edition" ? "summary.edition" : "summary";
    return [{ field, message: "It is missing, or not one that forgetbond writes." }];
  }
  const { edition, html, ...extra } = parsed.data;
  if (!isEditionFor(edition, facts)) {
    return [{ field: "summary.edition", message: "It is not one for this version of the bundle." }];
  }
  const expected = renderSummary(edition, facts);
  return [
    ...differences("summary", extra, {}),
    ...differenceInSummary("summary.html", html, expected),
    ...(page === undefined ? [] : differenceInSummary("the summary's file", page, expected)),
  ];
}

function malformed({ issues }: z.ZodError): Examination {
  const fieldOf = (path: PropertyKey[]): string => path.reduce<string>(pathTo, "");
  // What a later release added would look like damage.
  const later = issues.filter(({ message }) => message === LATER_VERSION);
  if (later.length > 0) {
    const message = `It ${LATER_VERSION}.`;
    return {
      tampered: [],
      unchecked: later.map(({ path }) => ({ field: fieldOf(path), message })),
    };
  }
  const tampered = issues.map(({ path, message }) => ({
    field: fieldOf(path),
    message: `It is not valid (${printable(withoutKeys(message)).slice(0, 200)}).`,
  }));
  const unchecked = [{ field: "everything else", message: "It rests on what is named above." }];
  return { tampered, unchecked };
}
