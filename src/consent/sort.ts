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
import { isFolder, typeOfField } from "./fields";
import type { Imported } from "./routes";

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

export function sortDocuments(documents: unknown[], fieldMap: FieldMap = {}): Sorted {
  const map = parseFieldMap(fieldMap);
  const mappedFolders = new Set([...map.keys()].flatMap(foldersOf));
  const [values, unsorted] = [new Map<string, unknown[]>(), new Set<string>()];

  function add(type: string, value: unknown): void {
    const isPair = type === "coordinates" && Array.isArray(value) && typeof value[0] === "number";
    for (const one of (isPair ? [value] : [value].flat()).filter(isSomething)) {
      entryOf(values, type, () => []).push(one);
    }
  }

  function sortObject(object: Record<string, unknown>, prefix: string, mayGuess: boolean): void {
    const axes = Object.entries(object).filter(([key]) => AXIS.test(key) && !map.has(prefix + key));
    const point = Object.fromEntries(axes);
    const isPlaced = mayGuess && isPoint(point);
    if (isPlaced) add("coordinates", point);
    for (const [key, value] of Object.entries(object)) {
      if (!isSomething(value) || (isPlaced && Object.hasOwn(point, key))) continue;
      sortField(key, value, prefix + key.normalize("NFC"), mayGuess);
    }
  }

  function sortField(key: string, value: unknown, path: string, mayGuess: boolean): void {
    const [named, list] = [map.get(path), [value].flat()];
    const type = mayGuess ? guess(key, list) : undefined;
    const isOwn = mayGuess && isFolder(key) && isObject(value) && !isPoint(value);
    if (named !== undefined) add(named, value);
    else if ((isOwn || mappedFolders.has(path)) && list.every(isObject)) {
      for (const object of list) sortObject(object, `${path}.`, isOwn);
    } else if (type) {
      add(type.name, value);
      for (const [part, inner] of partsOf(type, list)) add(part.name, inner);
    } else {
      add(UNSORTED, { field: path, value });
      if (unsorted.size < MOST_NAMED) unsorted.add(path.slice(0, 200));
    }
  }

  for (const document of documents.map((it) => plainJson(it))) {
    if (!isObject(document)) throw bad("The data must be a JSON object, or a list of them.");
    sortObject(document, "", true);
  }
  if (values.size === 0) throw bad("There is no data in it.");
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
  if (AXIS.test(key)) return undefined;
  const arePoints =
    typeOfField(key)?.name === "location"
      ? list.every(hasPoint)
      : isFolder(key) && list.every(isPoint);
  const type = typeOfField(arePoints ? "coordinates" : key);
  return type && !holdsMore(type, list) ? type : undefined;
}

/** Whether granting the type would give away a special category, coordinates or a more detailed form. */
function holdsMore(type: Concept, value: unknown): boolean {
  if (Array.isArray(value)) return value.some((inner) => holdsMore(type, inner));
  if (!isObject(value)) return false;
  return Object.entries(value).some(([key, inner]) => {
    const held = isSomething(inner) ? typeOfField(key) : undefined;
    if (!held || type.reveals.has(held)) return holdsMore(type, inner);
    const isMore = held.name === "coordinates" || held.ladder.has(type);
    return isMore || (held.isSpecial && !type.isSpecial) || holdsMore(type, inner);
  });
}

/** Such as the city in an address. */
function partsOf(type: Concept, list: unknown[]): [Concept, unknown][] {
  return list
    .filter(isObject)
    .flatMap((object) => Object.entries(object))
    .flatMap(([key, inner]): [Concept, unknown][] => {
      const part = guess(key, [inner].flat());
      return part && part !== type && type.reveals.has(part) ? [[part, inner]] : [];
    });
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
