/** Finds what an interrupted run has left, and keeps runs that go on at the same time apart. */
import { createHash } from "node:crypto";
import { adviseOn } from "../../../base/advice";
import { plural } from "../../../base/text";
import type { Session } from "../../../core/session/session";
import { tryLock, withLock } from "../../../infrastructure/database/engine/locks";
import { eraseStates } from "../erase";
import type { PlainState } from "../ladder/ladder";
import type { Placement, Publication } from "../publication";
import {
  type StoredPublication,
  forgetPublications,
  markRevoked,
  publicationsFrom,
} from "../publication-table";

export interface RunStart {
  /** What this run's records are marked with until it ends. */
  source: string;
  /** Those of its records that an earlier run has published. */
  finished: StoredPublication[];
}

/** As many as a key holder puts into one batch. A round is published whole or not at all. */
export const STATES_IN_A_ROUND = 5_000;

/**
 * A run of several rounds is identified by a hash of its input, so that it can be resumed. The hash
 * of a few values would confirm a guess at them long after they have expired. A run of one round has
 * nothing to resume, so it takes the first number that no other run is using.
 */
export async function withRunLock<Result>(
  session: Session,
  { owner, records }: { owner: string; records: PlainState[][] },
  work: (start: RunStart) => Promise<Result>,
): Promise<Result> {
  const { db, deployment } = session;
  const scope = `${deployment.chainId} ${deployment.contract} ${owner}`;
  if (records.flat().length > STATES_IN_A_ROUND) {
    const digest = createHash("sha256").update(scope);
    for (const states of records) digest.update(JSON.stringify(states));
    const source = digest.digest("hex");
    // Each lock is a file, so there must be few names.
    return withLock(db, `publish input ${source.slice(0, 1)}`, async () =>
      work({ source, finished: await cleanUpEarlierRun(session, source) }),
    );
  }
  for (let number = 0; ; number++) {
    const lock = await tryLock(db, `publish ${number}`);
    if (!lock) continue;
    try {
      const source = `${scope} ${number}`;
      await cleanUpEarlierRun(session, source);
      return await work({ source, finished: [] });
    } finally {
      await lock.release();
    }
  }
}

/** Says how the records that an earlier run has published differ from those of this one. */
export async function warnAboutResumed(
  session: Session,
  kept: Publication[],
  placement: Placement,
): Promise<void> {
  const placementKey = ({ host, holders, threshold }: Placement): string =>
    JSON.stringify([host, holders, threshold]);
  if (kept.some((it) => placementKey(it) !== placementKey(placement))) {
    session.notify(
      "Warning: the records of the earlier run stay with its host, key holders and threshold.",
    );
  }
  const now = await session.node.now();
  if (kept.some(({ states }) => states.some(({ expiry, revoked }) => revoked ?? expiry <= now))) {
    session.notify(
      "Warning: some states of the earlier run have expired or were revoked, and are not published again.",
    );
  }
}

/** Returns whether all their shares are erased. If not, the records stay in the home. */
export async function discard(session: Session, unfinished: Publication[]): Promise<boolean> {
  const failures = await eraseStates(session, unfinished);
  if (failures.length === 0) await forgetPublications(session.db, unfinished);
  return failures.length === 0;
}

/** Discards the records that an earlier run left unfinished, and returns the others that are alive. */
async function cleanUpEarlierRun(session: Session, source: string): Promise<StoredPublication[]> {
  const earlier = await publicationsFrom(session.db, source);
  const unfinished = earlier.filter(({ isFinished }) => !isFinished);
  // Their run may be alive and have lost its lock with a connection. This keeps it from finishing them.
  await markRevoked(session.db, unfinished);
  if (!(await discard(session, unfinished))) {
    const warning = `Warning: not all shares of ${plural(unfinished.length, "unfinished record")} could be erased. They open nothing, and expire as planned.`;
    session.notify(adviseOn(session.advice, warning, { reason: "unfinished-shares-not-erased" }));
  }
  const now = await session.node.now();
  return earlier.filter((it) => it.isFinished && it.states.some(({ expiry }) => now < expiry));
}
