/** What an oracle does alike for a public check and a quiet one: unseal, probe and sign. */
import { ZeroHash } from "ethers";
import { ForgetbondError, refused } from "../../base/errors";
import { formatTime, wallClock } from "../../base/time";
import type { Daemon } from "../../core/daemon/daemon";
import { type ProbeItemOptions, probeItem } from "../../core/daemon/probe-item";
import { isReplacedOver } from "../../core/item/replaced";
import { requireFairPlace } from "../../infrastructure/probe/place";
import { formatAmount } from "../../protocol/amounts";
import type { KeeperShare } from "../../protocol/mandate";
import { saltedContentHash } from "../../protocol/opening";
import { type Report, type SignedReport, signReport } from "../../protocol/report";
import type { EncryptionKey } from "../../protocol/sealing";
import { type Sighting, subjectOfSighting } from "../../protocol/sighting";
import type { Terms } from "../../protocol/terms";
import { keepFinding } from "./findings";

export interface Oracle extends Daemon {
  key: EncryptionKey;
  minFee: bigint | undefined;
  maxHeadAge: number;
}

export interface Observation extends Report {
  reason: string;
}

/** One place of an item, and the times between which a report on it would count. */
export interface Question {
  item: string;
  terms: Terms;
  sighting: Sighting;
  earliest: number;
  closesAt: number;
}

/** The opening. If it cannot be used, a phrase that says why and holds no part of it. */
export async function unseal(
  { key, session }: Oracle,
  { context, sealed, terms }: { context: string; sealed: string; terms: Terms },
): Promise<Sighting | string> {
  let sighting: Sighting;
  try {
    sighting = await key.unseal(context, sealed);
    if (subjectOfSighting(sighting) !== terms.subject) {
      return "its opening does not match the item's subject";
    }
    if (sighting.place !== undefined) requireFairPlace(sighting, sighting.place);
  } catch (error) {
    if (!(error instanceof ForgetbondError)) throw error;
    return error.code === "REFUSED" ? "its place is not covered" : "its opening cannot be read";
  }
  if (await isReplacedOver(session, sighting)) return sighting;
  return "the item that it replaces has not ended unpaid";
}

export function requireFee(fee: bigint, least: bigint): void {
  if (fee >= least) return;
  throw refused(
    "fee-below-oracle-minimum",
    `The fee of ${formatAmount(fee)} is below the ${formatAmount(least)} that this oracle needs.`,
    { fee, minFee: least },
  );
}

export function windowClosed({ item, closesAt }: Pick<Question, "item" | "closesAt">): Error {
  return refused(
    "claim-window-closed",
    `The item's claim window closed at ${formatTime(closesAt)}.`,
    { item, closesAt },
  );
}

/** Probes, and keeps the observation if the content is found. */
export async function observe(
  oracle: Oracle,
  { item, terms, sighting, earliest, closesAt }: Question,
  options: ProbeItemOptions & { lane: string },
): Promise<Observation> {
  const { session, maxHeadAge } = oracle;
  const { timestamp: observedAt } = await session.node.block("latest");
  if (observedAt < earliest) {
    throw new ForgetbondError(
      "NODE_ERROR",
      "The node has no block yet in which a report would count.",
      { reason: "node-behind-for-report" },
    );
  }
  if (observedAt >= closesAt) throw windowClosed({ item, closesAt });
  if (wallClock() - observedAt > maxHeadAge) {
    throw new ForgetbondError(
      "NODE_ERROR",
      `The node is stale (its head block is ${wallClock() - observedAt} seconds old), so nothing is signed.`,
      { reason: "node-stale-for-report", details: { headTime: observedAt, maxHeadAge } },
    );
  }
  const { verdict, reason, sha256 } = await probeItem(oracle, item, sighting, options);
  const contentHash = sha256 === undefined ? ZeroHash : saltedContentHash(sighting, sha256);
  const observation = { item, verdict, observedAt, contentHash, reason };
  if (verdict === "found") await keepFinding(oracle, terms, observation);
  return observation;
}

export async function sign(
  { session }: Oracle,
  report: Report,
  keeper?: KeeperShare,
): Promise<SignedReport> {
  return signReport((await session.sender()).signer, session.deployment, report, keeper);
}
