/** Ladders as people write them, in YAML or JSON. */
import { dirname } from "node:path";
import { invalidInput } from "../../../base/errors";
import { spellingHint } from "../../../base/spelling";
import { quote } from "../../../base/text";
import { type Origin, ontologyNamedIn, readSource } from "../../policy/format/files";
import { type Keys, givenIn, headingIn } from "../../policy/format/keys";
import {
  type Entries,
  LineError,
  type Tree,
  inFile,
  onLine,
  treeOfJson,
} from "../../policy/format/tree";
import { choice, parseRetention, paths, textOf } from "../../policy/format/values";
import { readYaml } from "../../policy/format/yaml";
import { type Ontology, extendOntology } from "../../policy/ontology/ontology";
import { coordinates } from "./coordinates";
import { type Ladder, type Ladders, checkAttributeName, ladderOf, wholeValues } from "./ladder";
import { numbers } from "./numbers";
import type { Scale } from "./scale";
import { termsOf } from "./terms";
import { texts } from "./text";
import { times } from "./times";

type Kind = "coordinates" | "time" | "number" | "term" | "text" | "value";

/** What a file of ladders holds. */
export interface LadderDocument {
  version?: 1;
  /** Turtle files with terms, beside the file or else in the working folder. */
  ontology?: string[];
  /** For each attribute, how long each of its levels is kept, as in `{ exact: "4h", city: "30d" }`. */
  attributes: Record<string, { kind: Kind; keep: Record<string, string> }>;
}

const MAX_LADDERS = 1_000;
const keysOf = (...names: string[]): Keys => new Map(names.map((name) => [name, name]));
const TOP_KEYS = keysOf("attributes", "ontology", "version");
const LADDER_KEYS = keysOf("kind", "keep");

const KINDS = choice<Kind>({
  coordinates: [],
  time: ["date"],
  number: [],
  term: [],
  text: [],
  value: [],
});

/** From a file's path, or from what such a file holds. */
export function readLadders(source: string | LadderDocument): Ladders {
  const isFile = typeof source === "string";
  const origin = isFile
    ? { name: quote(source), folder: dirname(source) }
    : { name: "The ladders", folder: "." };
  const ladders = inFile(origin.name, () =>
    laddersIn(isFile ? readYaml(readSource(source)) : treeOfJson(source), origin),
  );
  return (attribute) => {
    const ladder = ladders.get(attribute);
    if (ladder) return ladder;
    throw invalidInput(
      "attribute-has-no-ladder",
      `It has no ladder; ${spellingHint(attribute, [...ladders.keys()].slice(0, 50))}`,
      { attribute },
    );
  };
}

function laddersIn(tree: Tree, origin: Origin): Map<string, Ladder> {
  const heading = { subject: "A file of ladders", name: origin.name, version: 1 };
  const given = headingIn(tree, TOP_KEYS, heading);
  const files = given.get("ontology");
  const ontology = ontologyNamedIn(origin, (files && paths.read(files, extendOntology([]))) ?? []);
  const entries = entriesIn(
    given.get("attributes") ?? { ...tree, value: "" },
    "attributes",
    "position: { kind: …, keep: … }",
  );
  if (entries.length > MAX_LADDERS) {
    throw new LineError(tree.line, "There are more than the limit of 1,000 attributes.");
  }

  const ladders = new Map<string, Ladder>();
  for (const { key, line, tree: body } of entries) {
    const name = onLine(line, () => checkAttributeName(textOf({ line, value: key })));
    if (ladders.has(name)) {
      throw new LineError(line, `The attribute ${quote(name)} is given twice.`);
    }
    ladders.set(name, ladderIn(body, ontology));
  }
  return ladders;
}

function ladderIn(tree: Tree, ontology: Ontology): Ladder {
  const given = givenIn(tree, LADDER_KEYS, "A ladder");
  const kind = given.get("kind");
  const keep = given.get("keep");
  if (!kind || !keep) {
    throw new LineError(tree.line, `The ladder lacks the key "${kind ? "keep" : "kind"}".`);
  }
  const scale = scaleOf(KINDS.read(kind, ontology) ?? "value", ontology);
  const rungs = entriesIn(keep, "keep", "exact: 4h").map(({ key, line, tree: time }) =>
    onLine(line, () => {
      const { name: level } = scale.level(textOf({ line, value: key }));
      const lifetime = parseRetention(textOf(time));
      if (lifetime === Infinity) {
        throw invalidInput("level-never-expires", "Every level must expire.", { level });
      }
      return { level, lifetime };
    }),
  );
  return onLine(keep.line, () => ladderOf(scale, rungs));
}

function scaleOf(kind: Kind, ontology: Ontology): Scale {
  if (kind === "term") return termsOf(ontology);
  return { coordinates, time: times, number: numbers, text: texts, value: wholeValues }[kind];
}

function entriesIn({ line, value }: Tree, key: string, example: string): Entries["entries"] {
  const entries = typeof value === "string" || Array.isArray(value) ? [] : value.entries;
  if (entries.length > 0) return entries;
  throw new LineError(line, `The key "${key}" must hold keys with values, like \`${example}\`.`);
}
