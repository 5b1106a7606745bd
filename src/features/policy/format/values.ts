/** The kinds of value in a policy: how each is read, written, and described to an editor. */
import { invalidInput } from "../../../base/errors";
import { fold, spellingHint } from "../../../base/spelling";
import { quote } from "../../../base/text";
import { checkDuration, formatInOneUnit, readDuration } from "../../../base/time";
import { checkAmount, formatAmount, parseAmount } from "../../../protocol/amounts";
import { CONSENTS, type Consent, MAX_LISTED, MAX_NAME_LENGTH } from "../../../protocol/rule";
import { ALL, type All, MEANS_ALL, recipientKey } from "../document";
import type { Concept, Kind } from "../ontology/concept";
import type { Ontology } from "../ontology/ontology";
import { LineError, type Tree, onLine } from "./tree";

/** A value as plain JSON. */
export type PlainValue = string | number | boolean | string[];

export type Schema = Record<string, unknown>;

export interface Codec<Value> {
  /** Returns undefined only where a blank value safely means that it was not stated. */
  read(tree: Tree, ontology: Ontology): Value | undefined;
  write(value: Value): PlainValue;
  schema: Schema;
}

const INDEFINITE = "indefinite";
const MAX_LEVEL = 64;
const YES = ["yes", "true", "on", "y"];
const NO = ["no", "false", "off", "n"];
const BLANKS = ["", "~", "null"];

/** On one line, without the quotation marks that a word processor curls. */
export function textOf({ line, value }: Tree, longest = MAX_NAME_LENGTH): string {
  if (typeof value !== "string") throw new LineError(line, "A single value is expected here.");
  if (value.length > 4 * longest + 1_000) throw tooLong(line, longest);
  const text = value
    .normalize("NFC")
    .replace(/[\u00ad\u200b\u200e\u200f\u2060\ufeff]/g, "")
    .replace(/\s+/g, " ")
    .replace(/^ ?[“‘„]([^“”‘’„]*)[”’“] ?$/, "$1")
    .trim();
  if (text.length > longest) throw tooLong(line, longest);
  if (/[\p{Cc}\p{Cs}\ufffe\uffff]/u.test(text)) {
    throw new LineError(line, `${quote(text)} has a control character.`);
  }
  return text;
}

function tooLong(line: number, longest: number): LineError {
  return new LineError(line, `A value is longer than the limit of ${longest} characters.`);
}

function scalar<Value>(
  schema: Schema,
  parse: (text: string, ontology: Ontology) => Value,
  write: (value: Value) => PlainValue,
  { mayBeBlank = false, longest = MAX_NAME_LENGTH } = {},
): Codec<Value> {
  return {
    schema,
    write,
    read(tree, ontology) {
      const text = textOf(tree, longest);
      if (!BLANKS.includes(text)) return onLine(tree.line, () => parse(text, ontology));
      if (mayBeBlank) return undefined;
      throw new LineError(tree.line, "A value is missing.");
    },
  };
}

const same = <Value>(value: Value): Value => value;
const isAll = (text: string): boolean => MEANS_ALL.test(text);
const reference = (kind: Kind): Schema => ({ $ref: `#/definitions/${kind}` });

export const prose = (longest: number): Codec<string> =>
  scalar({ type: "string", maxLength: longest }, same, same, { mayBeBlank: true, longest });

export const identifier = scalar({ type: ["string", "integer"] }, same, same);

/** Each value has the spellings that stand for it. */
export function choice<Value extends string>(spellings: Record<Value, string[]>): Codec<Value> {
  const values = Object.keys(spellings) as Value[];
  function parse(text: string): Value {
    const value = values.find((it) => [it, ...spellings[it]].includes(fold(text)));
    if (value === undefined) {
      throw invalidInput(
        "unknown-choice-in-file",
        `${quote(text)} is unknown; ${spellingHint(text, values)}`,
        { choices: values },
      );
    }
    return value;
  }
  return scalar({ enum: values }, parse, same);
}

export const flag = scalar<boolean>(
  { enum: [true, false, "yes", "no"] },
  (text) => {
    if ([...YES, ...NO].includes(fold(text))) return YES.includes(fold(text));
    throw invalidInput("not-yes-or-no", `${quote(text)} is neither yes nor no.`);
  },
  same,
);

export const consent: Codec<Consent> = {
  ...choice({ no: [...NO, "none"], yes: [...YES, "required"], explicit: [] }),
  schema: { enum: [...CONSENTS, true, false] },
};

export const concept = (kind: Kind): Codec<Concept> =>
  scalar(
    reference(kind),
    (text, ontology) => ontology.find(kind, text),
    ({ name }) => name,
  );

export const conceptOrAll = (kind: Kind): Codec<Concept | All> =>
  scalar(
    { anyOf: [{ const: ALL }, reference(kind)] },
    (text, ontology) => (isAll(text) ? ALL : ontology.find(kind, text)),
    (value) => (value === ALL ? ALL : value.name),
  );

export const abstraction = scalar<number | Concept>(
  { anyOf: [{ type: "integer", minimum: 0, maximum: MAX_LEVEL }, reference("data")] },
  (text, ontology) => {
    if (!/^[-+.\d]+$/.test(text)) return ontology.find("data", text);
    if (/^\d+$/.test(text) && Number(text) <= MAX_LEVEL) return Number(text);
    throw invalidInput(
      "invalid-abstraction-level",
      `An abstraction level is a whole number from 0 to ${MAX_LEVEL}, or a type.`,
      { max: MAX_LEVEL },
    );
  },
  (value) => (typeof value === "number" ? value : value.name),
);

export const retention = scalar<number>(
  {
    type: "string",
    anyOf: [
      { const: INDEFINITE },
      { pattern: "^(\\d+ ?[A-Za-z]+ ?)+$" },
      { pattern: "^P[0-9YWDTHMS]+$" },
    ],
  },
  parseRetention,
  (seconds) => (seconds === Infinity ? INDEFINITE : formatInOneUnit(seconds)),
  { mayBeBlank: true },
);

export function parseRetention(text: string): number {
  if ([INDEFINITE, "indefinitely", "forever", "unlimited"].includes(fold(text))) return Infinity;
  // In ISO 8601, an M before the T is a month.
  const iso = /^P(?=.)((?:\d+[YWD])*)(?:T((?:\d+[HMS])+))?$/.exec(text);
  const plain = iso ? iso.slice(1).join("").replace("M", "min") : text;
  // People write 6m for half a year, which would have content deleted within minutes.
  const isMonth = /\d ?m(?:o|(?![a-z]))/i.test(plain);
  const seconds = isMonth ? undefined : readDuration(plain);
  if (seconds !== undefined) return checkDuration("retention", seconds, 1);
  const month = isMonth ? " (a month has no one length, and a minute is min)" : "";
  throw invalidInput(
    "invalid-retention",
    `${quote(text)} is not a retention${month}; write it like 12h, 30d or 1y.`,
  );
}

export const penalty = scalar<bigint>(
  {
    anyOf: [
      { type: "number", exclusiveMinimum: 0 },
      { type: "string", pattern: "^[0-9.]+ ?([Ee][Tt][Hh]|ether|gwei|wei)?$" },
    ],
  },
  (text) => checkAmount("penalty", parseAmount(withoutExponent(text))),
  formatAmount,
);

/** Programs write a small number like 1e-05. */
function withoutExponent(text: string): string {
  const [, digit, fraction = "", power] = /^(\d)(?:\.(\d+))?e-0?([1-9]\d?)$/i.exec(text) ?? [];
  return digit === undefined ? text : `0.${"0".repeat(Number(power) - 1)}${digit}${fraction}`;
}

/** One value stands for a list of one, and a blank for none. */
function itemsOf(tree: Tree): Tree[] {
  if (!Array.isArray(tree.value)) return BLANKS.includes(textOf(tree, 1_000)) ? [] : [tree];
  if (tree.value.length <= MAX_LISTED) return tree.value;
  throw new LineError(tree.line, `A list is longer than the limit of ${MAX_LISTED} items.`);
}

function listOrAll<Item>(item: Codec<Item>, keyOf: (item: Item) => string): Codec<Item[] | All> {
  const list = { type: "array", items: item.schema, maxItems: MAX_LISTED };
  return {
    schema: { anyOf: [{ const: ALL }, item.schema, list] },
    write: (value) => (value === ALL ? ALL : value.map((it) => String(item.write(it)))),
    read(tree, ontology) {
      const trees = itemsOf(tree);
      // Several names that are read as one would never match, and a denial would miss them all.
      const runOn = trees.find(
        ({ value }) => typeof value === "string" && /[,;\n]|^-/.test(value.trim()),
      );
      if (runOn) {
        throw new LineError(
          runOn.line,
          `${quote(textOf(runOn, 1_000))} is not one name; list each by itself, like [one, other] in YAML or as an element in XML, with no comma inside it.`,
        );
      }
      const items = trees.flatMap((it) =>
        isAll(textOf(it)) ? [] : (item.read(it, ontology) ?? []),
      );
      if (items.length === 0) return trees.length === 0 ? undefined : ALL;
      if (items.length < trees.length) throw new LineError(tree.line, "ALL must stand alone.");
      return [...new Map(items.map((it) => [keyOf(it), it])).values()];
    },
  };
}

export const purposes = listOrAll(concept("purpose"), ({ name }) => name);

const recipient = scalar<string>(
  { type: "string", minLength: 1, maxLength: MAX_NAME_LENGTH },
  (text) => {
    if (/\p{C}/u.test(text)) {
      throw invalidInput("invalid-recipient", `${quote(text)} has an invisible character.`);
    }
    return text;
  },
  same,
);

export const recipients = listOrAll(recipient, recipientKey);

const path = scalar<string>({ type: "string" }, same, same, { longest: 1_000 });

export const paths: Codec<string[]> = {
  schema: { anyOf: [path.schema, { type: "array", items: path.schema }] },
  write: same,
  read(tree, ontology) {
    const all = itemsOf(tree).flatMap((it) => path.read(it, ontology) ?? []);
    return all.length > 0 ? all : undefined;
  },
};
