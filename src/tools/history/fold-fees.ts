/** The part of a payout's fees of which no event tells whether the reserve paid it. */
import type { EventContext, KnownItem } from "./event-context";

/**
 * A member earns no fee from a payout if a check has paid for its report, or is left to because the
 * reserve is short. No event shows that. `seats` are those of the members who signed.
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
    .where((it) => it.and({ item: id, verdict: "found" }))
    .where("is_proven", "is distinct from", 1);
  const rows = await history
    .selectFrom("seats")
    .select("seat")
    .where("committee", "=", committee)
    .where("seat", "in", seats)
    .where("oracle", "in", paidByCheck)
    .execute();
  return fee * BigInt(rows.length);
}
