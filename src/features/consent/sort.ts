/** Sorts an owner's JSON into the ontology's data types. When in doubt it leaves a field unsorted. */
import { badFile } from "../../base/errors";
import { isObject } from "../../base/json";
import { entryOf } from "../../base/lists";
import { quote } from "../../base/text";
import { CLASH, Numeral } from "../../infrastructure/files/json";
import type { Concept } from "../policy/ontology/concept";
import { extendOntology } from "../policy/ontology/ontology";
import { type Scope, isFolder, scopeIn, tellsMore, typeOfField } from "./fields";
import { AXIS, hasPoint, isBarePoint, isFix, isPoint } from "./points";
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

/** Each field of `own` must be there. `usual` is a partner's map, for the data of all its users. */
export function sortDocuments(
  documents: unknown[],
  own: FieldMap = {},
  usual: FieldMap = {},
): Sorted {
  const map = parseFieldMap({ ...usual, ...own });
  const mappedFolders = new Set([...map.keys()].flatMap(foldersOf));
  const unmatched = new Set(parseFieldMap(own).keys());
  const values = new Map<string, unknown[]>();
  const unsorted = new Set<string>();

  function add(type: string, value: unknown): void {
    const isPair = type === "coordinates" && Array.isArray(value) && typeof value[0] === "number";
    for (const one of (isPair ? [value] : [value].flat()).filter(isSomething)) {
      entryOf(values, type, () => []).push(one);
    }
  }

  /** Each of these returns what it leaves unsorted, in the shape that it had. With no scope, it guesses nothing. */
  function sortObject(object: Record<string, unknown>, prefix: string, scope?: Scope): unknown {
    const axes = Object.entries(object).filter(([key]) => AXIS.test(key) && !map.has(prefix + key));
    const point = Object.fromEntries(axes);
    const isPlaced = isPoint(point) && scope?.(typeNamed("coordinates"));
    if (isPlaced) add("coordinates", point);
    return mapFields(object, (key, value) => {
      const path = prefix + key.normalize("NFC");
      unmatched.delete(path);
      const isDone = !isSomething(value) || (isPlaced && Object.hasOwn(point, key));
      return isDone ? undefined : sortField(key, value, path, scope);
    });
  }

  function sortField(key: string, value: unknown, path: string, scope?: Scope): unknown {
    const named = map.get(path);
    if (named === UNSORTED) {
      add(UNSORTED, value);
      return undefined;
    }
    if (named !== undefined) return keepAs(typeNamed(named), value, path);
    if (scope && isFolder(key) && isObject(value) && !isPoint(value)) {
      return sortObject(value, `${path}.`, scopeIn(key, scope));
    }
    if (mappedFolders.has(path)) return followMap(value, path);
    const type = scope && guess(key, value);
    if (!type || !scope(type)) return leave(value, path);
    for (const [part, inner] of partsOf(type, value)) keepAs(part, inner, path);
    return keepAs(type, value, path);
  }

  function followMap(value: unknown, path: string): unknown {
    if (isObject(value)) return sortObject(value, `${path}.`);
    if (Array.isArray(value)) return unlessEmpty(value.map((it) => followMap(it, path)));
    return isSomething(value) ? leave(value, path) : undefined;
  }

  function leave(value: unknown, path: string): unknown {
    if (unsorted.size < MOST_NAMED) unsorted.add(path.slice(0, 200));
    return value;
  }

  /** If anything is taken out of the value, the owner keeps it whole. */
  function keepAs(type: Concept, value: unknown, path: string): unknown {
    const takenOut = new Set<string>();
    const isPlace = [...type.reveals].some(({ name }) => name === "coordinates");

    /** `at` is its path, for as long as the map may name something below that. */
    function within(inner: unknown, at: string | undefined, name = ""): unknown {
      if (!isPlace && isBarePoint(inner)) {
        takenOut.add(name);
        return undefined;
      }
      if (typeof inner !== "object" || !inner || Object.keys(inner).length === 0) return inner;
      if (!isObject(inner)) {
        return unlessEmpty((inner as unknown[]).map((it) => within(it, at, name)));
      }
      return mapFields(inner, (key, field) => {
        const below =
          at !== undefined && mappedFolders.has(at) ? `${at}.${key.normalize("NFC")}` : "";
        unmatched.delete(below);
        if (!isSomething(field) || (below && map.get(below) === type.name)) return field;
        if (below && map.has(below)) sortField(key, field, below);
        else if (!tellsMore(key, type)) return within(field, below || undefined, `.${key}`);
        takenOut.add(`.${key}`);
        return undefined;
      });
    }

    add(type.name, within(value, path));
    for (const name of takenOut) leave(value, path + name);
    return takenOut.size > 0 ? value : undefined;
  }

  for (const document of documents.map((it) => plainJson(it))) {
    if (!isObject(document)) {
      throw badFile(
        "consent-data-not-object",
        "The data must be a JSON object, or a list of them.",
      );
    }
    add(
      UNSORTED,
      sortObject(document, "", () => true),
    );
  }
  const [missing] = unmatched;
  if (missing !== undefined) {
    throw badFile(
      "mapped-field-missing",
      `The map names ${quote(missing)}, and the data has no such field.`,
    );
  }
  if (values.size === 0) throw badFile("consent-data-empty", "There is no data in it.");
  if (Buffer.byteLength(JSON.stringify([...values])) > MAX_IMPORT_BYTES) {
    throw badFile(
      "consent-import-too-large",
      "Once it is sorted, the data is larger than the limit of 8 MB; split it.",
    );
  }
  return { values, unsorted: [...unsorted] };
}

export function importedOf(source: string, { values, unsorted }: Sorted): Imported {
  const sorted = [...values].filter(([type]) => type !== UNSORTED);
  const types = Object.fromEntries(sorted.map(([type, { length }]) => [type, length]));
  return { source, types, unsorted };
}

export function parseFieldMap(map: FieldMap): Map<string, string> {
  return new Map(
    Object.entries(map).map(([path, type]) => [
      path.normalize("NFC"),
      type === UNSORTED ? type : typeNamed(type).name,
    ]),
  );
}

/** A number that a float would round, such as a 64-bit id, becomes text. */
export function plainJson(value: unknown, depth = 0): unknown {
  if (depth > MAX_DEPTH) {
    throw badFile(
      "consent-data-too-deep",
      `The data is nested deeper than the limit of ${MAX_DEPTH} levels.`,
    );
  }
  if (value === Infinity || value === -Infinity) {
    throw badFile("consent-number-too-large", "A number is too large; put it in quotes.");
  }
  if (value instanceof Numeral) return isKeptByFloat(value.text) ? Number(value.text) : value.text;
  if (Array.isArray(value)) return value.map((inner) => plainJson(inner, depth + 1));
  if (!isObject(value)) return value;
  return Object.fromEntries(
    Object.entries(value).map(([key, inner]) => {
      if (inner === CLASH) {
        throw badFile(
          "consent-field-given-twice",
          `The field ${quote(key)} is given twice, with other values.`,
        );
      }
      return [key, plainJson(inner, depth + 1)];
    }),
  );
}

/** A long fraction, as in coordinates, was written from a float. */
function isKeptByFloat(text: string): boolean {
  return (
    (/[.e]/i.test(text) && Number.isFinite(Number(text))) || Number.isSafeInteger(Number(text))
  );
}

function typeNamed(name: string): Concept {
  return extendOntology([]).find("data", name);
}

function guess(key: string, value: unknown): Concept | undefined {
  const type = AXIS.test(key) ? undefined : typeOfField(key);
  return arePoints(key, value, type) ? typeNamed("coordinates") : type;
}

function arePoints(key: string, value: unknown, type: Concept | undefined): boolean {
  const list = [value].flat();
  if (type?.name === "location") {
    return [value, ...list].some((it) => hasPoint(it) || isBarePoint(it));
  }
  // A position may as well be a job, even one with a place, so nothing else may stand beside the point.
  if (/^positions?$/i.test(key)) {
    return isBarePoint(value) || list.filter(isSomething).every(isFix);
  }
  return isFolder(key) && isPoint(value);
}

/** Such as the city in an address. */
function partsOf(type: Concept, value: unknown): [Concept, unknown][] {
  return [value]
    .flat()
    .filter(isObject)
    .flatMap((object) => Object.entries(object))
    .flatMap(([key, inner]): [Concept, unknown][] => {
      const part = guess(key, inner);
      return part && part !== type && type.reveals.has(part) ? [[part, inner]] : [];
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

function isSomething(value: unknown): boolean {
  return value !== null && value !== undefined && value !== "";
}
