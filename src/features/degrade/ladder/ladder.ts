/** From a record to its states. */
import { ForgetbondError, badFile, hasCode, inContext, invalidInput } from "../../../base/errors";
import { isObject } from "../../../base/json";
import { quote } from "../../../base/text";
import { formatExactly } from "../../../base/time";
import { ATTRIBUTE_NAME, MAX_ATTRIBUTES, MAX_LEVELS } from "../publication";
import { EXACT, type Scale, levelAmong } from "./scale";

export interface Rung {
  level: string;
  /** In seconds from publication. */
  lifetime: number;
}

/** How one attribute degrades. */
export interface Ladder {
  scale: Scale;
  /** The finest first. */
  rungs: Rung[];
}

/** Gives an attribute's ladder, or says why it has none. */
export type Ladders = (attribute: string) => Ladder;

/** One attribute at one level, before it is encrypted. */
export interface PlainState extends Rung {
  attribute: string;
  json: string;
}

/** For all the states of one record, as JSON. */
const MAX_RECORD_BYTES = 256 * 1024;

/** Any JSON value, which is there whole or not at all. */
export const wholeValues: Scale = {
  level: (name) => levelAmong([EXACT], name),
  degrade: (value) => [value],
};

/** Puts the rungs in order, and refuses those that make no ladder. */
export function ladderOf(scale: Scale, typed: Rung[]): Ladder {
  if (typed.length === 0 || typed.length > MAX_LEVELS) {
    throw invalidInput("wrong-number-of-levels", `A ladder has from 1 to ${MAX_LEVELS} levels.`, {
      limit: MAX_LEVELS,
    });
  }
  const rungs = typed
    .map(({ level, lifetime }) => ({ ...scale.level(level), lifetime }))
    .sort((a, b) => Number(a.rank > b.rank) - Number(a.rank < b.rank))
    .map(({ name, lifetime }) => ({ level: name, lifetime }));
  const levels = rungs.map(({ level }) => level);
  const repeated = levels.find((level, index) => levels.indexOf(level) !== index);
  if (repeated !== undefined) {
    throw invalidInput("level-given-twice", `The level ${quote(repeated)} is given twice.`, {
      level: repeated,
    });
  }
  scale.check?.(levels);

  for (const [index, { level, lifetime }] of rungs.entries()) {
    const finer = rungs[index - 1];
    if (!finer || finer.lifetime <= lifetime) continue;
    throw invalidInput(
      "level-expires-before-finer",
      `The level ${quote(level)} cannot expire before the finer ${quote(finer.level)}, which gives it away; keep it for at least ${formatExactly(finer.lifetime)}.`,
      { level, finer: finer.level, minLifetime: finer.lifetime },
    );
  }
  return { scale, rungs };
}

export function checkAttributeName(name: string): string {
  if (ATTRIBUTE_NAME.test(name)) return name;
  throw invalidInput(
    "invalid-attribute-name",
    `${quote(name)} cannot name an attribute; use up to 64 letters, digits, spaces, "-", "_" and ":".`,
  );
}

/** An attribute that is null is left out. `place` says where the record stands, for messages. */
export function statesOf(record: unknown, ladders: Ladders, place: string): PlainState[] {
  if (record instanceof ForgetbondError) {
    throw inContext(record, { code: "BAD_FILE", before: `${place}: ` });
  }
  if (!isObject(record)) {
    throw badFile("record-not-object", `${place}: A record must be a JSON object.`);
  }
  const entries = Object.entries(record).filter(([, it]) => it !== null && it !== undefined);
  if (entries.length === 0 || entries.length > MAX_ATTRIBUTES) {
    throw badFile(
      "wrong-number-of-attributes",
      `${place}: A record has from 1 to ${MAX_ATTRIBUTES} attributes.`,
      { limit: MAX_ATTRIBUTES },
    );
  }

  const states = entries.flatMap(([typed, value]) => {
    const attribute = typed.normalize("NFC");
    try {
      return statesOfAttribute(attribute, value, ladders);
    } catch (error) {
      if (!hasCode(error, "INVALID_INPUT")) throw error;
      const before = `${place}, attribute ${quote(attribute)}: `;
      throw inContext(error, { code: "BAD_FILE", before });
    }
  });
  if (new Set(states.map(({ attribute }) => attribute)).size < entries.length) {
    throw badFile("attribute-given-twice", `${place}: Two attributes have the same name.`);
  }
  const size = states.reduce((sum, { json }) => sum + Buffer.byteLength(json), 0);
  if (size <= MAX_RECORD_BYTES) return states;
  throw badFile(
    "record-too-large",
    `${place}: Its states are larger than the limit of 256 kB together.`,
    { size, limit: MAX_RECORD_BYTES },
  );
}

function statesOfAttribute(attribute: string, value: unknown, ladders: Ladders): PlainState[] {
  const { scale, rungs } = ladders(checkAttributeName(attribute));
  const levels = rungs.map(({ level }) => level);
  const values = scale.degrade(value, levels);
  return rungs.map((rung, index) => ({ attribute, ...rung, json: jsonOf(values[index]) }));
}

function jsonOf(value: unknown): string {
  try {
    const json = JSON.stringify(value, refusingRounded) as string | undefined;
    if (json !== undefined) return json;
  } catch (error) {
    if (error instanceof ForgetbondError) throw error;
  }
  throw invalidInput(
    "attribute-value-not-json",
    "It must be a JSON value that is not nested too deeply.",
  );
}

/** A number beyond this has lost its last digits when it was read, as a 64-bit id does. */
function refusingRounded(_key: string, value: unknown): unknown {
  if (typeof value !== "number" || Math.abs(value) <= Number.MAX_SAFE_INTEGER) return value;
  throw invalidInput(
    "attribute-number-too-large",
    "It has a number that is too large to be kept exactly; put that in quotes, with the kind `value`.",
  );
}
