/** Sorts an owner's JSON into the ontology's data types. When in doubt it leaves a field unsorted. */
import { coordinates } from "../degrade/ladder/coordinates";
import { EXACT } from "../degrade/ladder/scale";
import type { Concept } from "../policy/ontology/concept";
import { extendOntology } from "../policy/ontology/ontology";
import { ForgetbondError, hasCode } from "../protocol/errors";
import { isObject } from "../protocol/json";
import { entryOf } from "../protocol/lists";
import { quote } from "../protocol/text";
import { CLASH, Numeral } from "../store/disk/json";
import { isFolder, tellsMore, typeOfField } from "./fields";
import { type Imported, MAX_IMPORT_BYTES } from "./routes";

/** The types of fields, by their paths, like `work.title`. It goes before every guess. */
export type FieldMap = Record<string, string>;

export interface Sorted {
  /** By data type. */
  values: Map<string, unknown[]>;
  /** The paths of some of the fields that are kept as `UNSORTED`. */
  unsorted: string[];
}

/** No data type has this name, so the owner alone can get at what is kept under it. */
const UNSORTED = "unsorted";

const MAX_DEPTH = 32;
const MOST_NAMED = 100;
const AXIS = /^(lat|latitude|lng|lon|long|longitude)$/i;

/** Each field of `own` must be there. `usual` is a partner's map, for the data of all its users. */
export function sortDocuments(
  documents: unknown[],
  own: FieldMap = {},
  usual: FieldMap = {},
): Sorted {
  const map = parseFieldMap({ ...usual, ...own });
  const mappedFolders = new Set([...map.keys()].flatMap(foldersOf));
  const unmatched = new Set(parseFieldMap(own).keys());
  const [values, unsorted] = [new Map<string, unknown[]>(), new Set<string>()];

  function add(type: string, value: unknown): void {
    const isPair = type === "coordinates" && Array.isArray(value) && typeof value[0] === "number";
    for (const one of (isPair ? [value] : [value].flat()).filter(isSomething)) {
      entryOf(values, type, () => []).push(one);
    }
  }

  function note(path: string): void {
    if (unsorted.size < MOST_NAMED) unsorted.add(path.slice(0, 200));
  }

  /** Each of these two returns what it leaves unsorted, in the shape that it had. */
  function sortObject(object: Record<string, unknown>, prefix: string, mayGuess: boolean): unknown {
    const axes = Object.entries(object).filter(([key]) => AXIS.test(key) && !map.has(prefix + key));
    const point = Object.fromEntries(axes);
    const isPlaced = mayGuess && isPoint(point);
    if (isPlaced) add("coordinates", point);
    return mapFields(object, (key, value) => {
      const path = prefix + key.normalize("NFC");
      unmatched.delete(path);
      const isDone = !isSomething(value) || (isPlaced && Object.hasOwn(point, key));
      return isDone ? undefined : sortField(key, value, path, mayGuess);
    });
  }

  function sortField(key: string, value: unknown, path: string, mayGuess: boolean): unknown {
    const [named, list] = [map.get(path), [value].flat()];
    if (named !== undefined) {
      add(named, value);
      return undefined;
    }
    const isOwn = mayGuess && isFolder(key) && isObject(value) && !isPoint(value);
    if ((isOwn || mappedFolders.has(path)) && list.every(isObject)) {
      const rests = list.map((object) => sortObject(object, `${path}.`, isOwn));
      return Array.isArray(value) ? unlessEmpty(rests) : rests[0];
    }
    const type = mayGuess ? guess(key, list) : undefined;
    if (!type) {
      note(path);
      return value;
    }
    const heldBack = new Set<string>();
    const safe = withinType(type, value, heldBack);
    add(type.name, safe);
    for (const [part, inner] of partsOf(type, [safe].flat())) add(part.name, inner);
    for (const name of heldBack) note(`${path}.${name}`);
    // The owner keeps the value whole.
    return heldBack.size > 0 ? value : undefined;
  }

  for (const document of documents.map((it) => plainJson(it))) {
    if (!isObject(document)) throw bad("The data must be a JSON object, or a list of them.");
    add(UNSORTED, sortObject(document, "", true));
  }
  for (const path of unmatched) {
    throw bad(`The map names ${quote(path)}, and the data has no such field.`);
  }
  if (values.size === 0) throw bad("There is no data in it.");
  if (Buffer.byteLength(JSON.stringify([...values])) > MAX_IMPORT_BYTES) {
    throw bad("Once it is sorted, the data is larger than the limit of 8 MB; split it.");
  }
  return { values, unsorted: [...unsorted] };
}

export function importedOf(source: string, { values, unsorted }: Sorted): Imported {
  const sorted = [...values].filter(([type]) => type !== UNSORTED);
  const types = Object.fromEntries(sorted.map(([type, { length }]) => [type, length]));
  return { source, types, unsorted };
}

export function parseFieldMap(map: FieldMap): Map<string, string> {
  const ontology = extendOntology([]);
  return new Map(
    Object.entries(map).map(([path, type]) => [
      path.normalize("NFC"),
      type === UNSORTED ? type : ontology.find("data", type).name,
    ]),
  );
}

/** A number that a float would round, such as a 64-bit id, becomes text. */
export function plainJson(value: unknown, depth = 0): unknown {
  if (depth > MAX_DEPTH) {
    throw bad(`The data is nested deeper than the limit of ${MAX_DEPTH} levels.`);
  }
  if (value instanceof Numeral) return isKeptByFloat(value.text) ? Number(value.text) : value.text;
  if (Array.isArray(value)) return value.map((inner) => plainJson(inner, depth + 1));
  if (!isObject(value)) return value;
  return Object.fromEntries(
    Object.entries(value).map(([key, inner]) => {
      if (inner === CLASH) throw bad(`The field ${quote(key)} is given twice, with other values.`);
      return [key, plainJson(inner, depth + 1)];
    }),
  );
}

/** A long fraction, as in coordinates, was written from a float. */
function isKeptByFloat(text: string): boolean {
  return /[.e]/i.test(text) || Number.isSafeInteger(Number(text));
}

function guess(key: string, list: unknown[]): Concept | undefined {
  const type = AXIS.test(key) ? undefined : typeOfField(key);
  const isPlace = type?.name === "location";
  if (isPlace ? list.every(hasPoint) : isFolder(key) && list.every(isPoint)) {
    return typeOfField("coordinates");
  }
  // It may as well be a job, or a rank.
  return /^positions?$/i.test(key) ? undefined : type;
}

/** The value without the fields that tell more than its type. Their names go into `heldBack`. */
function withinType(type: Concept, value: unknown, heldBack: Set<string>): unknown {
  if (typeof value !== "object" || value === null || Object.keys(value).length === 0) return value;
  if (!isObject(value)) {
    return unlessEmpty((value as unknown[]).map((inner) => withinType(type, inner, heldBack)));
  }
  return mapFields(value, (key, inner) => {
    if (!isSomething(inner) || !tellsMore(key, type)) return withinType(type, inner, heldBack);
    heldBack.add(key);
    return undefined;
  });
}

/** Such as the city in an address. */
function partsOf(type: Concept, list: unknown[]): [Concept, unknown][] {
  return list
    .filter(isObject)
    .flatMap((object) => Object.entries(object))
    .flatMap(([key, inner]): [Concept, unknown][] => {
      const part = guess(key, [inner].flat());
      const isPart = part && part !== type && type.reveals.has(part);
      return isPart ? [[part, withinType(part, inner, new Set())]] : [];
    });
}

/** It leaves out each field that becomes undefined, and is undefined itself if none is left. */
function mapFields(
  object: Record<string, unknown>,
  change: (key: string, value: unknown) => unknown,
): object | undefined {
  const changed = Object.entries(object).map(([key, value]) => [key, change(key, value)] as const);
  const left = changed.filter(([, value]) => value !== undefined);
  return left.length > 0 ? Object.fromEntries(left) : undefined;
}

function unlessEmpty(list: unknown[]): unknown[] | undefined {
  const left = list.filter((value) => value !== undefined);
  return left.length > 0 ? left : undefined;
}

function foldersOf(path: string): string[] {
  return [...path.matchAll(/\./g)].map(({ index }) => path.slice(0, index));
}

/** Whether it is coordinates and nothing else. */
function isPoint(value: unknown): boolean {
  return (!isObject(value) || Object.keys(value).length === 2) && hasPoint(value);
}

function hasPoint(value: unknown): boolean {
  try {
    coordinates.degrade(value, [EXACT]);
    return true;
  } catch (error) {
    if (hasCode(error, "INVALID_INPUT")) return false;
    throw error;
  }
}

function isSomething(value: unknown): boolean {
  return value !== null && value !== undefined && value !== "";
}

function bad(message: string): ForgetbondError {
  return new ForgetbondError("BAD_FILE", message);
}
