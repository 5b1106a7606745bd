/** The records that a home has published. */
import { ForgetbondError, invalidInput } from "../../base/errors";
import { type Session, requireDeployment } from "../../core/session/session";
import { ambiguousId, parseIdPrefix, shortId } from "../../protocol/ids";
import type { Column } from "./publication";
import { type StoredPublication, findPublications, newestPublications } from "./publication-table";

export interface PublishedRecord {
  id: string;
  /** False if its publication was interrupted. Nothing of it can then be granted. */
  isFinished: boolean;
  /** Each attribute's finest state comes first. */
  states: (Column & { expiry: number; revoked?: true })[];
}

export interface RecordList {
  /** Newest first. */
  records: PublishedRecord[];
  total: number;
  /** The chain's time, against which the expiries count. */
  now: number;
}

/** Ids or their unique prefixes, or all of the home's records. */
export type RecordChoice = string[] | "all";

export function summaryOf({ id, isFinished, states }: StoredPublication): PublishedRecord {
  const summaries = states.map(({ attribute, level, expiry, revoked }) => {
    return { attribute, level, expiry, ...(revoked && { revoked }) };
  });
  return { id, isFinished, states: summaries };
}

export async function listRecords(
  { db, deployment, node }: Session,
  limit = 20,
): Promise<RecordList> {
  if (!Number.isSafeInteger(limit) || limit < 1) {
    throw invalidInput("invalid-record-limit", "The limit must be a whole number from 1 up.");
  }
  const { publications, total } = await newestPublications(db, deployment, limit);
  return { records: publications.map(summaryOf), total, now: await node.now() };
}

export async function loadRecords(
  session: Session,
  choice: RecordChoice,
): Promise<StoredPublication[]> {
  const { db, deployment } = session;
  if (choice === "all") return (await newestPublications(db, deployment)).publications.reverse();
  if (!Array.isArray(choice) || choice.length === 0) {
    throw invalidInput("record-needed", "Name a record, or choose all of them.");
  }
  const found = new Map<string, StoredPublication>();
  for (const text of choice) {
    const prefix = parseIdPrefix("record", text);
    const [publication, other] = await findPublications(db, prefix);
    if (other) throw ambiguousId("record", prefix);
    if (!publication) {
      throw new ForgetbondError("UNKNOWN_ID", `No record is known by the id ${shortId(prefix)}.`, {
        reason: "unknown-record",
        details: { prefix: shortId(prefix) },
      });
    }
    requireDeployment(session, publication);
    found.set(publication.id, publication);
  }
  return [...found.values()];
}
