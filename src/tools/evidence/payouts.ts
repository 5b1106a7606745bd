/** The violations that were paid, and the signed reports for and against. */
import { HOUR } from "../../base/time";
import type { Committee } from "../../protocol/committee";
import { saltedContentHash } from "../../protocol/opening";
import { type SignedReport, verdictBy } from "../../protocol/report";
import type { ItemRecord } from "../../protocol/request";
import { sightingsOf } from "../../protocol/sighting";
import type { ConditionFacts, Payout, ReportFacts } from "./bundle";
import { foundReportsIn } from "./calldata";
import { conditionTime } from "./condition";
import { type ChainEvent, PROVEN, named } from "./events";
import { expiryUnder } from "./promise-state";
import { type Source, missingLogs } from "./source";

export interface PayoutContext {
  record: ItemRecord;
  committee: Committee;
  condition: ConditionFacts | null;
  promisedAt: number | null;
}

/** For how long the contract takes a report. */
const REPORT_LIFETIME = HOUR;

export async function payoutsOf(
  source: Source,
  context: PayoutContext,
  events: ChainEvent[],
): Promise<{ payouts: Payout[]; reports: ReportFacts[] }> {
  const { record, committee } = context;
  const payouts: Payout[] = [];
  const reports: ReportFacts[] = [];
  /** By requester, the reports in its latest check. */
  const checks = new Map<string, ReportFacts[]>();

  for (const [index, event] of events.entries()) {
    if (event.name === "CheckOpened") checks.set(event.args.requester, []);
    if (event.name === "ReportPosted") {
      const { oracle, report, requester } = event.args;
      const facts = signedBy(oracle, record, report, { way: "public", event });
      if (!facts) throw missingLogs();
      reports.push(facts);
      checks.get(requester)?.push(facts);
    }
    if (event.name !== "ViolationProven") continue;

    const { payout: number, seats, covered } = event.args;
    const { time, transaction } = event;
    const oracles = committee.members.filter((_, seat) => (seats >>> seat) & 1);
    const rest = events.slice(index + 1).filter((later) => later.transaction === transaction);
    // Only a debt for the fees can be logged between a public check's payout and its closing.
    const closing = rest.find(({ name }) => name !== "DebtRecorded");
    const check = closing?.name === "CheckClosed" && closing.args.state === PROVEN && closing.args;
    const counted = check
      ? (checks.get(check.requester) ?? []).filter(({ verdict }) => verdict === "found")
      : await quietReports(source, record, event, oracles);
    const unseen = oracles.filter((oracle) => !counted.some((it) => it.oracle === oracle));
    if (check && unseen.length > 0) throw missingLogs();
    if (!check) reports.push(...counted);
    for (const report of counted) report.payout = number;

    payouts.push({
      number,
      time,
      transaction,
      way: check ? "public" : "quiet",
      dueAt: dueAtOf(context, events.slice(0, index), time),
      oracles,
      unseen,
      covered,
      shortfall: record.terms.penalty - covered,
      wasDeferred: named(rest, "PaymentDeferred").some(({ args }) => args.amount === covered),
    });
  }
  return { payouts, reports };
}

async function quietReports(
  source: Source,
  record: ItemRecord,
  event: ChainEvent,
  oracles: string[],
): Promise<ReportFacts[]> {
  const candidates = foundReportsIn((await source.transactionOf(event)).input).filter(
    ({ observedAt }) => observedAt <= event.time && observedAt >= event.time - REPORT_LIFETIME,
  );
  const reports: ReportFacts[] = [];
  for (const oracle of oracles) {
    for (const candidate of candidates) {
      const report = signedBy(oracle, record, candidate, { way: "quiet", event });
      if (!report) continue;
      reports.push(report);
      break;
    }
  }
  return reports;
}

function signedBy(
  oracle: string,
  record: ItemRecord,
  report: SignedReport,
  { way, event }: { way: ReportFacts["way"]; event: ChainEvent },
): ReportFacts | undefined {
  const verdict = verdictBy(oracle, record, report);
  if (!verdict) return undefined;
  const exact = sightingsOf(record.opening).find(
    (place) => report.contentHash === saltedContentHash(place, place.fingerprint.sha256),
  );
  const isExactCopy = exact !== undefined;
  const place = exact && record.opening.places && { place: exact.url };
  const { transaction } = event;
  return { oracle, way, ...report, verdict, isExactCopy, ...place, transaction, payout: null };
}

function dueAtOf(
  { record: { terms }, condition, promisedAt }: PayoutContext,
  earlier: ChainEvent[],
  time: number,
): number | null {
  if (condition?.kind === "unknown") return null;
  const expiresAt = expiryUnder(terms, conditionTime(condition, earlier, time), promisedAt);
  const last = named(earlier, "ViolationProven").at(-1);
  return Math.max(expiresAt + terms.grace, last ? last.time + terms.repeatInterval : 0);
}
