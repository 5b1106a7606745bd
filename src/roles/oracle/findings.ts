/**
 * The oracle's latest "found" of each item, kept for as long as a report of it can be filed. It
 * holds a time and a salted hash, as a report on chain does. Each is a job that ends with it.
 */
import type { Daemon, Handler } from "../../core/daemon/daemon";
import { readConditions } from "../../infrastructure/chain/conditions";
import { readRules } from "../../infrastructure/chain/rules";
import { type StateOf, stateFormat, wholeNumber } from "../../infrastructure/jobs/job-state";
import { type Job, jobsNamed } from "../../infrastructure/jobs/job-table";
import type { Report } from "../../protocol/report";
import { bytes32Schema } from "../../protocol/schema";
import type { Terms } from "../../protocol/terms";

const KIND = "finding";

const FIELDS = {
  observedAt: wholeNumber,
  contentHash: bytes32Schema,
  /** The last second in which the contract takes a report of it. */
  goodUntil: wholeNumber,
};
type Finding = StateOf<typeof FIELDS>;
export const FINDING_STATE = stateFormat(FIELDS);

/** A database that cannot be written does not fail this: the job is stored once it can be. */
export async function keepFinding(daemon: Daemon, terms: Terms, report: Report): Promise<void> {
  const rules = await readRules(daemon.session.contract);
  if (rules.filingPeriod === 0) return;
  const { item, observedAt, contentHash } = report;
  const goodUntil = observedAt + rules.reportLifetime(await isDueForGood(daemon, terms, report));
  const state = FINDING_STATE.write({ observedAt, contentHash, goodUntil });
  // A job of its own, so that no crash and no other worker can leave the item with none.
  const key = `${item} ${observedAt}`;
  await daemon.add([{ kind: KIND, key, tag: item, at: goodUntil + 1, state }]);

  // An earlier one that is missed here ends at its own time.
  for (const { job, finding } of await storedFindings(daemon, item).catch(() => [])) {
    if (finding.observedAt < observedAt) await daemon.jobs.finish(job);
  }
}

/**
 * The latest finding that the contract would take now. `earliest` is when the item is due, which
 * a payout moves past every finding from before it, so none serves twice.
 */
export async function findFinding(
  daemon: Daemon,
  {
    item,
    earliest,
    closesAt,
    now,
  }: { item: string; earliest: number; closesAt: number; now: number },
): Promise<Report | undefined> {
  const [latest] = (await storedFindings(daemon, item))
    .map(({ finding }) => finding)
    .filter(({ observedAt }) => observedAt >= earliest && observedAt < closesAt)
    .filter(({ observedAt, goodUntil }) => observedAt <= now && now <= goodUntil)
    .sort((a, b) => b.observedAt - a.observedAt);
  if (!latest) return undefined;
  return { item, verdict: "found", observedAt: latest.observedAt, contentHash: latest.contentHash };
}

export function forgetFindings({ session }: Daemon): Handler<Finding> {
  return {
    slots: 1,
    state: FINDING_STATE,
    async run({ state: { goodUntil = 0 } }) {
      return (await session.node.now()) > goodUntil ? "done" : { at: goodUntil + 1 };
    },
  };
}

/** For an item that was due at that time. A revocation and an event cannot be taken back. */
async function isDueForGood(
  { session }: Daemon,
  { expiry, grace, condition }: Terms,
  { observedAt }: Report,
): Promise<boolean> {
  if (observedAt >= expiry + grace) return true;
  const known = await readConditions(session.contract);
  return condition === known["on-demand"] || condition === known.event;
}

async function storedFindings(
  { session, queue }: Daemon,
  item: string,
): Promise<{ job: Job; finding: Finding }[]> {
  const jobs = await jobsNamed(session.db, queue, [item]);
  return jobs.flatMap((job) => {
    if (job.kind !== KIND) return [];
    const { observedAt, contentHash, goodUntil } = FINDING_STATE.read(job.state).state;
    if (observedAt === undefined || contentHash === undefined || goodUntil === undefined) return [];
    return [{ job, finding: { observedAt, contentHash, goodUntil } }];
  });
}
