/** How oracles have answered public checks. A quiet claim shows only when it pays. */
import { sql } from "kysely";
import type { Verdict } from "../../protocol/report";
import type { History } from "./tables";

export interface OracleRecord {
  oracle: string;
  /** The key that it has named to sign for it. */
  signingKey?: string;
  committees: number;
  /** Checks that it answered, or that are over without its answer. */
  asked: number;
  answered: number;
  /** Of the others, those that ran to their deadline. The rest were decided without it. */
  missed: number;
  /** Seconds from the opening of a check to its report. */
  medianDelay?: number;
  longestDelay?: number;
  /** Its reports in checks where the committee had a verdict, and those that gave that verdict. */
  compared: number;
  agreed: number;
  /** Payouts that rest on a report of its, quiet or public. */
  proofs: number;
}

interface Asked {
  deadline: number;
  closed_at: number | null;
  is_proven: number | null;
  /** Whether the item paid out or was cancelled while the check ran, after which no report is taken. */
  is_moot: number;
  verdict: Verdict | null;
  delay: number | null;
  /** Those of all who answered, with commas between them. */
  verdicts: string | null;
}

/** A record is of this many of the latest checks. */
export const CHECKS_COUNTED = 1_000;

export const ORACLE_LIMITS = [
  "Quiet claims go to the oracles directly, so the chain shows only those that paid. All other figures are of public checks.",
  "Anyone can name an oracle in a committee, or open a check that it cannot read or that does not cover its gas. It is right not to answer those.",
  "A check ends with the report that proves it, so the slowest honest member of a committee may seldom get to answer.",
  "Oracles that agree may still be one party, or be wrong together.",
];

/** A key lists itself for a member that names it, and is no oracle unless it has a seat. */
const ORACLES = sql`(
  with keys as (select member, key, max(number) from signing_keys group by member)
  select address, key from oracles left join keys on member = address
  where address not in (select key from signing_keys where key is not null)
    or key is not null or exists (select 1 from seats where oracle = address))`;

type Listed = Pick<OracleRecord, "oracle" | "committees" | "proofs"> & { key: string | null };

/** Those who have done the most come first. */
export async function listOracles(
  history: History,
  { offset, limit, now }: { offset: number; limit: number; now: number },
): Promise<{ oracles: OracleRecord[]; total: number }> {
  const { rows } = await sql<Listed>`select
      address as oracle, key,
      (select count(*) from seats where oracle = address) as committees,
      (select count(*) from proofs where oracle = address) as proofs
    from ${ORACLES}
    order by proofs + (select count(*) from reports where oracle = address) desc, address
    limit ${limit} offset ${offset}`.execute(history);
  const oracles: OracleRecord[] = [];
  for (const { key, ...row } of rows) {
    const record = tally(await askedOf(history, row.oracle), now);
    oracles.push({ ...row, ...(key !== null && { signingKey: key }), ...record });
  }
  const counted = await sql<{ total: number }>`select count(*) as total from ${ORACLES}`.execute(
    history,
  );
  return { oracles, total: counted.rows[0]?.total ?? 0 };
}

async function askedOf(history: History, oracle: string): Promise<Asked[]> {
  const { rows } = await sql<Asked>`select deadline, closed_at, is_proven, verdict, delay,
      (select group_concat(verdict) from reports where check_number = number) as verdicts,
      exists (select 1 from steps where steps.item = asked.item and kind in ('violated', 'removed')
        and time >= opened_at and time < deadline) as is_moot
    from (select checks.* from seats join checks using (committee) where oracle = ${oracle}
      order by number desc limit ${CHECKS_COUNTED}) as asked
    left join reports indexed by reports_by_check on check_number = number and oracle = ${oracle}`.execute(
    history,
  );
  return rows;
}

function tally(
  checks: Asked[],
  now: number,
): Omit<OracleRecord, "oracle" | "committees" | "proofs"> {
  const isOver = ({ closed_at, deadline }: Asked): boolean => closed_at !== null || now >= deadline;
  const silent = checks.filter((check) => check.verdict === null && isOver(check));
  const delays = checks
    .map(({ delay }) => delay)
    .filter((delay) => delay !== null)
    .sort((a, b) => a - b);
  const compared = checks.filter((it) => it.verdict !== null && isOver(it) && verdictOf(it));
  return {
    asked: delays.length + silent.length,
    answered: delays.length,
    missed: silent.filter((it) => !it.is_moot && (it.closed_at ?? now) >= it.deadline).length,
    medianDelay: medianOf(delays),
    longestDelay: delays.at(-1),
    compared: compared.length,
    agreed: compared.filter((check) => check.verdict === verdictOf(check)).length,
  };
}

export function medianOf(sorted: number[]): number | undefined {
  const lower = sorted[Math.ceil(sorted.length / 2) - 1];
  const upper = sorted[Math.floor(sorted.length / 2)];
  return lower === undefined || upper === undefined ? undefined : (lower + upper) / 2;
}

/** "Found" if the check paid. Otherwise what most answers said, if there were two or more. */
function verdictOf({ is_proven, verdicts }: Asked): string | undefined {
  const all = verdicts?.split(",") ?? [];
  if (all.length < 2) return undefined;
  if (is_proven) return "found";
  return all.find((verdict) => 2 * all.filter((it) => it === verdict).length > all.length);
}
