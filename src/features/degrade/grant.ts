import { invalidInput, refused } from "../../base/errors";
import { groupBy } from "../../base/lists";
import { quote } from "../../base/text";
import type { Session } from "../../core/session/session";
import { requireFreeName, writeNewFile } from "../../infrastructure/files/new-file";
import { shortId } from "../../protocol/ids";
import { MAX_GRANT_BYTES, parseReaderKey, sealGrant } from "./grant-file";
import { type LevelChoice, chooseLevels } from "./levels";
import { type Placement, type State, columnName } from "./publication";
import type { StoredPublication } from "./publication-table";
import { type RecordChoice, loadRecords } from "./records";

export interface GrantOptions {
  records: RecordChoice;
  /** The reader's key, from `readerKey`. */
  to: string;
  /** Like `position=city`, or `city` for each attribute that has that level. No other attribute is granted. */
  levels: string[];
  /** A new file to write it to. */
  out?: string;
}

export interface Grant {
  /** For the reader, as JSON text. */
  grant: string;
  /** How many records it opens, and their columns, like `position.city`. */
  records: number;
  columns: string[];
}

/** Seals the location keys of some levels, and of the coarser ones, to a reader. This needs no key. */
export async function grant(session: Session, options: GrantOptions): Promise<Grant> {
  const { to, levels, out } = options;
  const key = parseReaderKey(to);
  if (!Array.isArray(levels) || levels.length === 0) {
    throw invalidInput("level-needed", "Name a level to grant.");
  }
  if (out !== undefined) requireFreeName(out);
  const chosen = await loadRecords(session, options.records);
  const unfinished = chosen.find(({ isFinished }) => !isFinished);
  if (unfinished && options.records !== "all") {
    throw refused(
      "record-unfinished",
      `Record ${shortId(unfinished.id)} was never published in full; publish it again.`,
      { record: unfinished.id },
    );
  }
  const records = chosen.filter(({ isFinished }) => isFinished);
  if (records.length === 0) {
    throw refused("no-published-records", "This home has published no record.");
  }

  const choice = oneLevelEach(levels, records);
  const now = await session.node.now();
  const granted = records
    .map((record) => ({ record, states: grantable(record, choice, now) }))
    .filter(({ states }) => states.length > 0);
  if (granted.length === 0) {
    throw refused(
      "nothing-to-grant",
      "Those levels and the coarser ones have expired or were revoked, so there is nothing to grant.",
    );
  }
  if (granted.length < records.length) {
    session.notify(
      `${records.length - granted.length} of the ${records.length} records have no such level left, and are not in the grant.`,
    );
  }

  const byPlacement = groupBy(granted, ({ record: { host, holders, threshold } }) =>
    JSON.stringify({ host, holders, threshold }),
  );
  const groups = [...byPlacement].map(([placement, some]) => ({
    ...(JSON.parse(placement) as Placement),
    records: some.map(({ record: { id }, states }) => ({ id, states })),
  }));
  const size = granted.reduce((sum, { states }) => sum + JSON.stringify(states).length, 0);
  if (size > MAX_GRANT_BYTES / 2) {
    throw refused("grant-too-large", "That is more than one grant can hold; name fewer records.");
  }
  const text = await sealGrant(key, groups);
  if (out !== undefined) await writeNewFile(out, [Buffer.from(text)]);
  const columns = new Set(granted.flatMap(({ states }) => states.map(columnName)));
  return { grant: text, records: granted.length, columns: [...columns] };
}

/** A level that is named with its attribute wins over a bare one. */
function oneLevelEach(levels: string[], records: StoredPublication[]): LevelChoice {
  const bare = chooseLevels(
    levels.filter((text) => !text.includes("=")),
    records,
  );
  const named = chooseLevels(
    levels.filter((text) => text.includes("=")),
    records,
  );
  const choice = new Map([...bare, ...named]);
  const [twice] = [...choice].find(([, { size }]) => size > 1) ?? [];
  if (twice === undefined) return choice;
  throw invalidInput(
    "attribute-has-two-levels",
    `The attribute ${quote(twice)} is given two levels; name one.`,
    { attribute: twice },
  );
}

/** A dead state's location key is left out, in case some of its shares were kept. */
function grantable({ states }: StoredPublication, choice: LevelChoice, now: number): State[] {
  const firsts = states.filter(({ attribute, level }) => choice.get(attribute)?.has(level));
  return firsts.flatMap((first) =>
    states
      .slice(states.indexOf(first))
      .filter(
        ({ attribute, expiry, revoked }) =>
          attribute === first.attribute && now < expiry && !revoked,
      ),
  );
}
