/** Which of some records' levels a person means. */
import { hasCode, invalidInput } from "../../base/errors";
import { spellingHint } from "../../base/spelling";
import { quote } from "../../base/text";
import { coordinates } from "./ladder/coordinates";
import { numbers } from "./ladder/numbers";
import { EXACT, foldColumn } from "./ladder/scale";
import { times } from "./ladder/times";
import type { Column } from "./publication";

/** The levels that were named, by their attributes. */
export type LevelChoice = Map<string, Set<string>>;

/**
 * Reads levels like `position=city`, or a bare `city` for each attribute that has such a level. Each
 * must fit one of the records, or it is taken for a typo.
 */
export function chooseLevels(texts: string[], records: { states: Column[] }[]): LevelChoice {
  const fullName = ({ attribute, level }: Column): string => `${attribute}=${level}`;
  const states = records.flatMap((record) => record.states);
  const columns = [...new Map(states.map((it) => [fullName(it), it])).values()];
  const choice: LevelChoice = new Map();
  for (const text of texts) {
    const nameOf = text.includes("=") ? fullName : ({ level }: Column): string => level;
    for (const { attribute, level } of columnsCalled(text, columns, nameOf)) {
      choice.set(attribute, new Set(choice.get(attribute)).add(level));
    }
  }
  return choice;
}

/** How many of a ladder's levels are as fine as this one, or finer. Undefined if they do not compare. */
export function countDownTo(level: string, ladder: string[]): number | undefined {
  if (ladder.includes(level) || level === EXACT) return ladder.indexOf(level) + 1;
  if (ladder.every((it) => it === EXACT)) return ladder.length;
  for (const scale of [coordinates, times, numbers]) {
    try {
      const { rank } = scale.level(level);
      return ladder.filter((it) => scale.level(it).rank <= rank).length;
    } catch (error) {
      if (!hasCode(error, "INVALID_INPUT")) throw error;
    }
  }
  return undefined;
}

function columnsCalled(text: string, columns: Column[], nameOf: (it: Column) => string): Column[] {
  const exact = columns.filter((it) => nameOf(it) === text);
  if (exact.length > 0) return exact;
  const alike = columns.filter((it) => foldColumn(nameOf(it)) === foldColumn(text));
  if (alike.length > 0) return alike;
  const known = [...new Set(columns.map(nameOf))].slice(0, 50);
  throw invalidInput(
    "level-not-in-records",
    `No record has the level ${quote(text)}; ${spellingHint(text, known)}`,
    { levels: known },
  );
}
