/** All the "found" reports that can be filed for an item now, and the proof that they make up. */
import { MINUTE } from "../../../base/time";
import type { ItemState } from "../../../core/item/state";
import type { Session } from "../../../core/session/session";
import { readConditions } from "../../../infrastructure/chain/conditions";
import type { ReportPostedEvent } from "../../../infrastructure/chain/generated/Revocation";
import { logsSince } from "../../../infrastructure/chain/logs/recent";
import { readCommittee } from "../../../infrastructure/chain/reads";
import { revocationInterface } from "../../../infrastructure/chain/reverts";
import { readRules } from "../../../infrastructure/chain/rules";
import { readMemberOf } from "../../../infrastructure/chain/signing-keys";
import type { Committee } from "../../../protocol/committee";
import type { Mandate } from "../../../protocol/mandate";
import { VERDICTS, signerOf } from "../../../protocol/report";
import type { ItemRecord } from "../../../protocol/request";
import { hasCondition } from "../../../protocol/terms";
import type { Finding, ReportStore } from "./store";

/** A report that the contract would take from this member. */
export interface Testimony extends Finding {
  member: string;
}

export interface Proof {
  /** As many as the threshold. They all name the mandate's keeper, or none. */
  reports: Finding["report"][];
  mandate?: Mandate;
}

export interface Dossier {
  record: ItemRecord;
  /** It must have been read just now: the proof is for the payout that follows this state. */
  item: ItemState;
  committee: Committee;
  /** The member for which a report counts, if the contract would take it at the time `now`. */
  memberFor(finding: Finding, now: number): Promise<string | undefined>;
  /** Stores them too. A member's newer report replaces its older one. */
  add(testimonies: Testimony[]): Promise<void>;
  /** Drops the reports that can be filed only with this mandate. */
  discard(mandate: Mandate): Promise<void>;
  /** Adds those that were posted in public checks. */
  addPosted(): Promise<void>;
  /** How many members have reported "found", in whatever form. */
  witnesses(): number;
  /** One for this mandate, or else a plain one, or else one for a mandate that was used before. */
  proof(mandate?: Mandate): Proof | undefined;
  /** Whether nobody needs to be asked: it has a proof, and with a mandate one that pays its keeper. */
  hasProofFor(mandate?: Mandate): boolean;
}

export interface DossierOptions {
  store: ReportStore;
  item: ItemState;
  /** By the chain's clock. */
  now: number;
}

/** A transaction must still be mined before its reports are too old. */
const TIME_TO_MINE = 2 * MINUTE;
/** A report carries the time of the last block, which can lag behind the probe. */
const FRESH_FOR = 10 * MINUTE;

/** When a proof's content was seen: by its oldest report, with which it lapses, unless that is fresh. */
export function seenAt({ reports }: Proof, now: number): number {
  const oldest = Math.min(...reports.map(({ observedAt }) => observedAt));
  return now - oldest <= FRESH_FOR ? now : oldest;
}

/** Asks nothing of the node, so it can be called for every item. */
export async function hasStoredReports(
  store: ReportStore,
  { id }: ItemRecord,
  { dueAt }: ItemState,
): Promise<boolean> {
  return (await store.load(id)).some(({ report }) => report.observedAt >= dueAt);
}

export async function openDossier(
  session: Session,
  record: ItemRecord,
  { store, item, now }: DossierOptions,
): Promise<Dossier> {
  const { contract } = session;
  const rules = await readRules(contract);
  const committee = await readCommittee(contract, record.terms.committee);
  const dueForGoodAt = await readDueForGood(session, record, item);
  const lapsesAt = ({ report: { observedAt } }: Finding): number =>
    observedAt + rules.reportLifetime(observedAt >= dueForGoodAt);
  let held: Testimony[] = [];

  /** Mirrors `_claimOn`, `_signer` and `_seatOf` in the contract. */
  async function memberFor(finding: Finding, time: number): Promise<string | undefined> {
    const { report, mandate } = finding;
    const end = Math.min(item.closesAt, mandate?.deadline ?? Infinity);
    if (report.observedAt < item.dueAt || report.observedAt >= end) return undefined;
    if (report.observedAt > time || time + TIME_TO_MINE > lapsesAt(finding)) return undefined;
    const signer = signerOf(record, report, mandate);
    if (signer === undefined || committee.members.includes(signer)) return signer;
    const member = await readMemberOf(contract, signer);
    return committee.members.find((it) => it === member);
  }

  async function usableOf(findings: Finding[]): Promise<Testimony[]> {
    const testimonies: Testimony[] = [];
    for (const finding of findings) {
      const isFound = VERDICTS[finding.report.verdict] === "found";
      const member = isFound ? await memberFor(finding, now) : undefined;
      if (member !== undefined) testimonies.push({ ...finding, member });
    }
    return testimonies;
  }

  async function add(testimonies: Testimony[]): Promise<void> {
    if (testimonies.length > 0) await replaceWith(newestOfEach([...testimonies, ...held]));
  }

  /** Keeps what another process has stored, and what a lagging node or a wrong clock ruled out. */
  async function replaceWith(testimonies: Testimony[]): Promise<void> {
    const judged = [...held, ...testimonies];
    held = testimonies;
    const latest = Math.max(...judged.map(({ report }) => report.observedAt));
    const others = (await store.load(record.id)).filter(
      (it) => lapsesAt(it) > latest && !judged.some(({ report }) => report.r === it.report.r),
    );
    const findings = [...held, ...others];
    const until = Math.max(latest, ...findings.map(lapsesAt));
    await store.save(record.id, findings, { now: latest, until });
  }

  function proofFor(mandate?: Mandate): Proof | undefined {
    const fitting = held.filter((it) => kindOf(it.mandate) === kindOf(mandate));
    const reports = fitting.slice(0, committee.threshold).map(({ report }) => report);
    return reports.length === committee.threshold ? { reports, mandate } : undefined;
  }

  function bestProof(mandate?: Mandate): Proof | undefined {
    return [mandate, undefined, ...held.map((it) => it.mandate)].map(proofFor).find(Boolean);
  }

  held = newestOfEach(await usableOf(await store.load(record.id)));
  return {
    record,
    item,
    committee,
    memberFor,
    add,
    discard: (mandate) => replaceWith(held.filter((it) => kindOf(it.mandate) !== kindOf(mandate))),
    async addPosted() {
      const since = Math.max(item.dueAt, now - rules.reportLifetime(true));
      await add(await usableOf(await readPosted(session, record, since)));
    },
    witnesses: () => new Set(held.map(({ member }) => member)).size,
    proof: bestProof,
    hasProofFor: (mandate) => (mandate ? proofFor(mandate) : bestProof()) !== undefined,
  };
}

/** Reports of one kind can be filed together. */
function kindOf(mandate?: Mandate): string {
  return mandate ? `${mandate.keeper} ${mandate.share} ${mandate.deadline}` : "plain";
}

/** Newest first. */
function newestOfEach(testimonies: Testimony[]): Testimony[] {
  const newest = new Map<string, Testimony>();
  for (const it of testimonies.toSorted((a, b) => b.report.observedAt - a.report.observedAt)) {
    const key = `${it.member} ${kindOf(it.mandate)}`;
    if (!newest.has(key)) newest.set(key, it);
  }
  return [...newest.values()];
}

/** From when no condition can make the content valid again. Only a revocation or an event is final. */
async function readDueForGood(
  { contract }: Session,
  { terms }: ItemRecord,
  { dueAt }: ItemState,
): Promise<number> {
  if (!hasCondition(terms)) return dueAt;
  const conditions = await readConditions(contract);
  const isFinal = [conditions["on-demand"], conditions.event].includes(terms.condition);
  return isFinal ? dueAt : terms.expiry + terms.grace;
}

async function readPosted(
  { node, deployment }: Session,
  { id }: ItemRecord,
  since: number,
): Promise<Finding[]> {
  const topics = revocationInterface.encodeFilterTopics("ReportPosted", [id]);
  const findings: Finding[] = [];
  for await (const log of logsSince(node, { address: deployment.contract, topics }, since)) {
    const args: unknown = revocationInterface.decodeEventLog("ReportPosted", log.data, log.topics);
    const { verdict, observedAt, contentHash, r, vs } = (args as ReportPostedEvent.OutputObject)
      .report;
    const numbers = { verdict: Number(verdict), observedAt: Number(observedAt) };
    findings.push({ report: { ...numbers, contentHash, r, vs } });
  }
  return findings;
}
