/** Recognising coordinates by their shape, whatever their field is called. */
import { hasCode } from "../../base/errors";
import { isObject } from "../../base/json";
import { coordinates } from "../degrade/ladder/coordinates";
import { EXACT } from "../degrade/ladder/scale";

export const AXIS = /^(lat|latitude|lng|lon|long|longitude)$/i;

const READING =
  /^(alt|altitude|elevation|heading|bearing|speed|time|timestamp|(horizontal|vertical|altitude)?_?accuracy)$/i;

const WRITTEN = /^\s*-?\d{1,3}\.\d{2,20}\s*,\s*-?\d{1,3}\.\d{2,20}\s*$/;

/** Whether coordinates can be read from it. */
export function hasPoint(value: unknown): boolean {
  try {
    coordinates.degrade(value, [EXACT]);
    return true;
  } catch (error) {
    if (hasCode(error, "INVALID_INPUT")) return false;
    throw error;
  }
}

/** The same, and it is nothing else. */
export function isPoint(value: unknown): boolean {
  return (!isObject(value) || Object.keys(value).length === 2) && hasPoint(value);
}

/** A point, with nothing beside it but what a satellite receiver adds. */
export function isFix(value: unknown): boolean {
  if (!isObject(value)) return hasPoint(value) || isBarePoint(value);
  return isPoint(Object.fromEntries(Object.entries(value).filter(([key]) => !READING.test(key))));
}

/** Two fractions that could be degrees, in a list with any height or in a text. */
export function isBarePoint(value: unknown): boolean {
  if (typeof value === "string") return WRITTEN.test(value);
  const isDegrees = (it: unknown): boolean =>
    typeof it === "number" && !Number.isInteger(it) && Math.abs(it) <= 180;
  return Array.isArray(value) && value.length <= 3 && isDegrees(value[0]) && isDegrees(value[1]);
}
