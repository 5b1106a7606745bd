/** The violations that were paid, and the signed reports for and against. */
import type { Committee } from "../../protocol/committee";
import type { SignedReport } from "../../protocol/report";
import type { ItemRecord } from "../../protocol/request";
import type { Rules } from "../../protocol/revisions";
import {
  type ConditionFacts,
  type Payout,
  type PromiseState,
  type ReportFacts,
  isEarlyVersion,
} from "./bundle";
import { foundReportsIn, isClaimFor } from "./calldata";
import { conditionTime } from "./condition";
import { type ChainEvent, PROVEN, areAdjacent, named } from "./events";
import { keeperFacts } from "./keepers";
import { expiryUnder } from "./promise-state";
import type { ReportReader } from "./reports";
import { type Source, missingLogs } from "./source";

export interface PayoutContext {
  source: Source;
  reader: ReportReader;
  version: number;
  rules: Rules;
  record: ItemRecord;
  committee: Committee;
  condition: ConditionFacts | null;
  standing: PromiseState;
}

type Violation = ChainEvent<"ViolationProven">;

/** By requester, the reports in its latest check. */
type Checks = Map<string, ReportFacts[]>;

export async function payoutsOf(
  context: PayoutContext,
  events: ChainEvent[],
): Promise<{ payouts: Payout[]; reports: ReportFacts[] }> {
  const payouts: Payout[] = [];
  const reports: ReportFacts[] = [];
  const checks: Checks = new Map();

  for (const event of events) {
    if (event.name === "CheckOpened") {
      checks.set(event.args.requester, []);
    } else if (event.name === "ReportPosted") {
      const { oracle, report, requester } = event.args;
      const filing = { event, way: "public" as const, candidates: [report] };
      const [facts] = await context.reader.read(filing, [oracle]);
      if (!facts) throw missingLogs();
      reports.push(facts);
      checks.get(requester)?.push(facts);
    } else if (event.name === "ViolationProven") {
      const { payout, counted } = await payoutOf(context, events, event, checks);
      payouts.push(payout);
      if (payout.way === "quiet") reports.push(...counted);
      for (const report of counted) report.payout = payout.number;
    }
  }
  return { payouts, reports };
}

async function payoutOf(
  context: PayoutContext,
  events: ChainEvent[],
  event: Violation,
  checks: Checks,
): Promise<{ payout: Payout; counted: ReportFacts[] }> {
  const { source, record, committee } = context;
  const { payout: number, seats, covered } = event.args;
  const { time, transaction } = event;
  const index = events.indexOf(event);
  const rest = events.slice(index + 1).filter((later) => later.transaction === transaction);
  const oracles = committee.members.filter((_, seat) => (seats >>> seat) & 1);
  const dueAt = dueAtOf(context, events.slice(0, index), time);

  // Only a debt for the fees can be logged between a public check's payout and its closing.
  const closing = rest.find(({ name }) => name !== "DebtRecorded");
  const check = closing?.name === "CheckClosed" && closing.args.state === PROVEN && closing.args;
  const keeperPaid = named(rest, "KeeperPaid").find((it) => areAdjacent(event, it));
  const keeper = keeperPaid && keeperFacts(record, keeperPaid, await source.transactionOf(event));
  const counted = check
    ? (checks.get(check.requester) ?? []).filter(({ verdict }) => verdict === "found")
    : await quietReports(context, event, { oracles, dueAt, keeper });
  const unseen = oracles.filter((oracle) => !counted.some((it) => it.oracle === oracle));
  if (check && unseen.length > 0) throw missingLogs();

  // An owner that asked for the check may get its refund in the same payment.
  const toOwner = covered - (keeper?.covered ?? 0n);
  const refund = check && check.requester === record.terms.owner ? check.refund : 0n;
  const wasDeferred = named(rest, "PaymentDeferred").some(
    ({ args: { amount } }) => toOwner > 0n && [toOwner, toOwner + refund].includes(amount),
  );
  const payout: Payout = {
    number,
    time,
    transaction,
    way: check ? "public" : "quiet",
    dueAt,
    oracles,
    unseen,
    covered,
    shortfall: record.terms.penalty - covered,
    wasDeferred,
    ...(keeper && { keeper }),
  };
  return { payout, counted };
}

async function quietReports(
  { source, reader, version, rules, record, standing }: PayoutContext,
  event: Violation,
  { oracles, dueAt, keeper }: Pick<Payout, "oracles" | "dueAt" | "keeper">,
): Promise<ReportFacts[]> {
  const { to, input } = await source.transactionOf(event);
  const isEarly = isEarlyVersion(version);
  const recent = foundReportsIn(input).filter(
    ({ observedAt }) =>
      observedAt <= event.time && observedAt >= event.time - rules.reportLifetime(true),
  );
  // A sender can add reports that the contract never looked at, so those from the window come first.
  // The others stay, since a receipt that the bundle lacks can have widened the window.
  const isInWindow = ({ observedAt }: SignedReport): boolean =>
    observedAt >= (dueAt ?? 0) && observedAt < standing.closesAt;
  const candidates = isEarly ? recent : [...recent.filter(isInWindow), ...recent];
  const share = keeper && { keeper: keeper.keeper, share: keeper.share };
  const reports = await reader.read({ event, way: "quiet", candidates, keeper: share }, oracles);

  // A claim that was sent straight to the contract holds all its reports. If one cannot be told,
  // the event that names its key or its keeper is missing.
  const isWhole = to === record.contract && isClaimFor(input, record);
  if (!isEarly && isWhole && reports.length < oracles.length) throw missingLogs();
  return reports;
}

function dueAtOf(
  { record: { terms }, condition, standing }: PayoutContext,
  earlier: ChainEvent[],
  time: number,
): number | null {
  const metAt = conditionTime(condition, earlier, time);
  if (metAt === undefined) return null;
  const expiresAt = expiryUnder(terms, metAt, standing.promisedAt);
  const last = named(earlier, "ViolationProven").at(-1);
  return Math.max(expiresAt + terms.grace, last ? last.time + terms.repeatInterval : 0);
}
