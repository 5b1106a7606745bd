/** Coordinates become cells of a grid, each inside one cell of the next level. */
import { isObject } from "../../../base/json";
import { EXACT, type Scale, levelAmong, notA, numberIn, rangeAround } from "./scale";

export interface Point {
  latitude: number;
  longitude: number;
}

/** It holds its southern and western edges. */
export interface Cell {
  south: number;
  west: number;
  north: number;
  east: number;
}

/** In thousandths of a degree: from about 110 m to about 1,100 km. */
const HEIGHTS = new Map([
  ["block", 1],
  ["neighbourhood", 10],
  ["city", 100],
  ["region", 1_000],
  ["country", 10_000],
]);
/** Each divides the next, so that cells nest, and 180°, so that none crosses the date line. */
const WIDTHS = [1, 2, 10, 20, 100, 200, 1_000, 2_000, 10_000, 30_000, 90_000, 180_000];
const POWER = -3;

export const coordinates: Scale = {
  level: (name) => levelAmong([EXACT, ...HEIGHTS.keys()], name.replace(/^neighbor/i, "neighbour")),
  degrade(value, levels) {
    const point = pointIn(value);
    return levels.map((level) => {
      const height = HEIGHTS.get(level);
      return height === undefined ? point : cellAround(point, height);
    });
  },
};

/** Meridians meet at the poles, so a cell takes in more of them there, or it would be a sliver. */
function cellAround({ latitude, longitude }: Point, height: number): Cell {
  // The North Pole belongs to the cells below it, and 180° east is 180° west.
  const [south, north] = rangeAround(Math.min(latitude, 89.9999), height, POWER);
  const poleward = Math.max(Math.abs(south), Math.abs(north));
  const squeeze = Math.cos((poleward * Math.PI) / 180);
  const width = WIDTHS.find((it) => it >= height && it * squeeze >= height / 2);
  if (width === undefined) return { south, west: -180, north, east: 180 };
  const [west, east] = rangeAround(longitude === 180 ? -180 : longitude, width, POWER);
  return { south, west, north, east };
}

/** A bare pair in a list is refused: GeoJSON has the longitude first, and most maps have it last. */
function pointIn(value: unknown): Point {
  const [latitude, longitude] = pairIn(value).map(numberIn);
  if (latitude === undefined || longitude === undefined) {
    throw notA('like {"latitude": 48.85, "longitude": 2.35}, "48.85, 2.35", or a GeoJSON point');
  }
  if (Math.abs(latitude) > 90) throw notA("at a latitude from -90 to 90");
  if (Math.abs(longitude) > 180) throw notA("at a longitude from -180 to 180");
  return { latitude, longitude };
}

function pairIn(value: unknown): unknown[] {
  if (typeof value === "string") {
    const parts = value.split(",");
    return parts.length === 2 ? parts : [];
  }
  if (!isObject(value)) return [];
  if (value.type === "Point" && Array.isArray(value.coordinates)) {
    return [value.coordinates[1], value.coordinates[0]];
  }
  const named = (pattern: RegExp): unknown => {
    const [key, other] = Object.keys(value).filter((it) => pattern.test(it));
    return key === undefined || other !== undefined ? undefined : value[key];
  };
  return [named(/^lat(itude)?$/i), named(/^(lng|lon|long|longitude)$/i)];
}
