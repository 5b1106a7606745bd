import { ForgetbondError, hasReason } from "../../base/errors";
import type { Session } from "../../core/session/session";

/** A published record's id looks like an item's. If `work` was given one, its error says so. */
export async function explainingRecordIds<Result>(
  { db }: Session,
  work: Promise<Result>,
): Promise<Result> {
  try {
    return await work;
  } catch (error) {
    if (!hasReason(error, "unknown-item")) throw error;
    const { findPublications } = await import("../../features/degrade/publication-table.js");
    const id = String(error.details.item);
    const records = await findPublications(db, id);
    if (records.length === 0) throw error;
    throw new ForgetbondError("UNKNOWN_ID", `${id} is a published record, and no item.`, {
      reason: "id-is-published-record",
      details: { record: id },
    });
  }
}
