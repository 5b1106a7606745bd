/** The committees on chain, for an owner who must choose one. */
import { sql } from "kysely";
import type { History } from "./tables";

export interface CommitteeSummary {
  id: string;
  size: number;
  threshold: number;
  /** Wei for each report. */
  fee: bigint;
}

/** Those in `first`, and then the oldest others. Anyone can make a committee, so there is a limit. */
export async function listCommittees(
  history: History,
  first: string[],
  limit: number,
): Promise<CommitteeSummary[]> {
  const rows = await history
    .selectFrom("committees")
    .select(["id", "size", "threshold", "fee"])
    .orderBy(sql`id in (select value from json_each(${JSON.stringify(first)}))`, "desc")
    .orderBy("block")
    .limit(limit)
    .execute();
  return rows.map((row) => ({ ...row, fee: BigInt(row.fee) }));
}
