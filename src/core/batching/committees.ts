import { refused } from "../../base/errors";
import { readCommittee } from "../../infrastructure/chain/reads";
import { isRevert } from "../../infrastructure/chain/reverts";
import { knownCommittees } from "../../infrastructure/database/tables/committees";
import { requireTrusted, resolveCommittee } from "../committee/committees";
import type { Session } from "../session/session";

/** A home's trust is not tied to a contract, so those that this one lacks are left out. */
export async function offeredCommittees(session: Session, firstText?: string): Promise<string[]> {
  const first = firstText === undefined ? [] : [await resolveCommittee(session, firstText)];
  for (const id of first) await requireTrusted(session, id);
  const trusted = (await knownCommittees(session.db))
    .filter((it) => it.trusted)
    .map(({ id }) => id);
  const offered: string[] = [];
  for (const id of new Set([...first, ...trusted])) {
    try {
      await readCommittee(session.contract, id);
      offered.push(id);
    } catch (error) {
      if (!isRevert(error, "UnknownCommittee") || first.includes(id)) throw error;
    }
  }
  if (offered.length > 0) return offered;
  throw refused("no-committee-to-offer", "There is no committee to offer; accept one.");
}
