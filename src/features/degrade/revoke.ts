import { invalidInput, refused } from "../../base/errors";
import { groupBy, groupsOf } from "../../base/lists";
import { quote } from "../../base/text";
import type { Session } from "../../core/session/session";
import { purgeDeletedRows } from "../../infrastructure/database/database";
import { shortId } from "../../protocol/ids";
import { type Failure, eraseStates } from "./erase";
import { type LevelChoice, chooseLevels, countDownTo } from "./levels";
import type { Publication } from "./publication";
import { forgetPublications, markRevoked } from "./publication-table";
import { type RecordChoice, loadRecords } from "./records";

export interface RevokeOptions {
  /** `unfinished` means those that an interrupted publication has left. */
  records: RecordChoice | "unfinished";
  /** Like `position=city` or `city`: erases that level and the finer ones. Default: everything. */
  levels?: string[];
}

export interface Revocation {
  records: number;
  states: number;
  /** Whether too few shares of each are left to give its key. */
  isUnreadable: boolean;
  /** Those who may still have something. Revoking again asks them again. */
  failures: Failure[];
}

const RECORDS_AT_ONCE = 5_000;

/** Erases states before they expire, for every reader. */
export async function revokeRecords(session: Session, options: RevokeOptions): Promise<Revocation> {
  const { db } = session;
  const records =
    options.records === "unfinished"
      ? (await loadRecords(session, "all")).filter(({ isFinished }) => !isFinished)
      : await loadRecords(session, options.records);
  if (options.levels?.length === 0) {
    throw invalidInput("level-needed", "Name a level, or leave the levels out.");
  }
  const pick = options.levels && createPicker(chooseLevels(options.levels, records));
  const targets = records
    .map((record) => (pick ? { ...record, states: pick(record) } : record))
    .filter(({ states }) => states.length > 0);

  const { address } = await session.sender();
  const foreign = targets.find(({ owner }) => owner !== address);
  if (foreign) {
    throw refused(
      "not-record-owner",
      `Only its owner, ${foreign.owner}, can revoke record ${shortId(foreign.id)}.`,
      { record: foreign.id, owner: foreign.owner },
    );
  }

  const failures = new Map<string, Failure>();
  for (const some of groupsOf(targets, RECORDS_AT_ONCE)) {
    // This comes first, so that no grant is made for a state that is half erased.
    await markRevoked(db, some);
    const failed = await eraseStates(session, some);
    for (const failure of failed) failures.set(failure.url, failure);
    const unfinished = some.filter(({ isFinished }) => !isFinished);
    if (failed.length === 0 && !pick) await forgetPublications(db, unfinished);
  }
  await purgeDeletedRows(db);
  return {
    records: targets.length,
    states: targets.reduce((sum, { states }) => sum + states.length, 0),
    isUnreadable: targets.every(
      ({ holders, threshold }) => holders.filter(({ url }) => failures.has(url)).length < threshold,
    ),
    failures: [...failures.values()],
  };
}

/** Returns a function that gives a record's states at the chosen levels and the finer ones. */
function createPicker(choice: LevelChoice): (record: Publication) => Publication["states"] {
  const counts = new Map<string, number | undefined>();
  function count({ id }: Publication, attribute: string, level: string, ladder: string[]): number {
    const key = JSON.stringify([level, ladder]);
    const known = counts.get(key) ?? countDownTo(level, ladder);
    counts.set(key, known);
    if (known !== undefined) return known;
    throw invalidInput(
      "levels-not-comparable",
      `Record ${shortId(id)} has ${quote(attribute)} at levels that do not compare with ${quote(level)}, so nothing was erased; revoke that record on its own.`,
      { record: id, attribute, level },
    );
  }
  return (record) =>
    [...groupBy(record.states, ({ attribute }) => attribute)].flatMap(([attribute, states]) => {
      const ladder = states.map(({ level }) => level);
      const levels = [...(choice.get(attribute) ?? [])];
      return states.slice(
        0,
        Math.max(0, ...levels.map((it) => count(record, attribute, it, ladder))),
      );
    });
}
