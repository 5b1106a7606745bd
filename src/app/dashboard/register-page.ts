/** What the Register form offers. It needs no node, so that a failure of that loses no entry. */
import type { Database } from "../../infrastructure/database/schema";
import { knownCommittees } from "../../infrastructure/database/tables/committees";
import { type CommitteeSummary, listCommittees } from "../../tools/history/committees";
import type { History } from "../../tools/history/tables";

export interface CommitteeChoice extends Partial<CommitteeSummary> {
  id: string;
  isTrusted: boolean;
}

const MOST_COMMITTEES = 30;

/** The trusted ones first. `chosen` is among them, whatever the index knows. */
export async function committeeChoices(
  db: Database,
  history: History,
  chosen?: string,
): Promise<CommitteeChoice[]> {
  const known = await knownCommittees(db);
  const trusted = known.filter((it) => it.trusted).map(({ id }) => id);
  const needed = chosen === undefined ? trusted : [...trusted, chosen];
  const first = [...needed, ...known.map(({ id }) => id)];
  const listed = await listCommittees(history, first, MOST_COMMITTEES);
  const ids = new Set([...needed, ...listed.map(({ id }) => id)]);
  return [...ids].map((id) => ({
    ...listed.find((it) => it.id === id),
    id,
    isTrusted: trusted.includes(id),
  }));
}
