/** The part of a payout's fees of which no event tells whether the reserve paid it. */
import type { EventContext, KnownItem } from "./event-context";

/**
 * A report earns no second fee once a check has paid for it, and only the input of a claim shows
 * whether it holds that very report. `seats` are those of the members who signed.
 */
export async function unsureFeesOf(
  { history, rules }: EventContext,
  { id, committee, fee }: KnownItem,
  seats: number[],
): Promise<bigint> {
  if (!rules.paysOneFeeForReport) return 0n;
  const paidByCheck = history
    .selectFrom("checks")
    .innerJoin("reports", "reports.check_number", "checks.number")
    .select("reports.oracle")
    .where((it) => it.and({ item: id, is_proven: 0, verdict: "found" }));
  const rows = await history
    .selectFrom("seats")
    .select("seat")
    .where("committee", "=", committee)
    .where("seat", "in", seats)
    .where("oracle", "in", paidByCheck)
    .execute();
  return fee * BigInt(rows.length);
}
