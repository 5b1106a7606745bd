/**
 * A finer check for graphics. In a screenshot or a card, the template sets nearly all of PDQ's bits
 * and the words hardly any. So each tile of the picture also keeps the signs of its own strongest
 * frequencies, and a copy must agree with them tile by tile.
 */
import { dctBasis } from "./dct";
import type { Luma } from "./pdq";

const TILES = 4;
const TILE = 32;
export const SIDE = TILES * TILE;
/** Frequencies 1 to 8 each way. Frequency 0 would be the lines of text, which all pages share. */
const BAND = 8;
const KEPT = 12;
/** A tile whose twelfth frequency is weaker than this is blank, or holds only a straight edge. */
const LEAST_STRENGTH = 8;
/** Unrelated tiles disagree on about half of the signs, and on more where one of them is blank. */
const MOST_DISAGREEING = 1;
/** A graphic is a picture of which at least this share is one flat colour or another. */
const FLAT_SHARE = 0.2;

const BASIS = dctBasis(BAND, TILE);

/** Several checks look at the same view. */
const grids = new WeakMap<Luma, Float32Array>();

/**
 * For each tile with detail: its number, then a byte for each frequency, with the sign on top.
 * Frequencies that hold in `grey` too are preferred, so that a copy without colour agrees.
 */
export function detailOf(luma: Luma, grey: Luma): string | undefined {
  const grid = toGrid(luma);
  let flat = 0;
  for (let at = 0; at < grid.length; at++) {
    const value = grid[at] ?? 0;
    if (Math.abs(value - (grid[at + SIDE + 1] ?? value)) < 1) flat++;
  }
  if (flat < FLAT_SHARE * grid.length) return undefined;

  const greyGrid = toGrid(grey);
  const bytes: number[] = [];
  for (let tile = 0; tile < TILES * TILES; tile++) {
    const spectrum = spectrumOf(grid, tile, 0);
    const signs =
      strongestSigns(inCommon(spectrum, spectrumOf(greyGrid, tile, 0))) ?? strongestSigns(spectrum);
    if (signs) bytes.push(tile, ...signs);
  }
  return bytes.length > 0 ? Buffer.from(bytes).toString("base64") : undefined;
}

function strongestSigns(spectrum: Float64Array): number[] | undefined {
  const strongest = [...spectrum.entries()]
    .sort(([, a], [, b]) => Math.abs(b) - Math.abs(a))
    .slice(0, KEPT);
  if (strongest.some(([, value]) => Math.abs(value) < LEAST_STRENGTH)) return undefined;
  return strongest.map(([index, value]) => index + (value > 0 ? 128 : 0));
}

/** The weaker of each pair of frequencies, or zero where their signs differ. */
export function inCommon(one: Float64Array, other: Float64Array): Float64Array {
  return one.map((value, index) => {
    const sign = Math.sign(value);
    return sign * Math.max(Math.min(Math.abs(value), sign * (other[index] ?? 0)), 0);
  });
}

/** Whether every tile agrees, in one of the eight orientations. */
export function hasDetail(luma: Luma, detail: string): boolean {
  const grid = toGrid(luma);
  const bytes = Buffer.from(detail, "base64");
  function agrees(start: number, way: number): boolean {
    const spectrum = spectrumOf(grid, (bytes[start] ?? 0) % (TILES * TILES), way);
    const disagreeing = bytes.subarray(start + 1, start + 1 + KEPT).filter((byte) => {
      const value = spectrum[byte % (BAND * BAND)] ?? 0;
      return (byte >= 128 ? value : -value) < LEAST_STRENGTH / 4;
    });
    return disagreeing.length <= MOST_DISAGREEING;
  }
  const starts = Array.from(
    { length: Math.floor(bytes.length / (KEPT + 1)) },
    (_, tile) => tile * (KEPT + 1),
  );
  return [0, 1, 2, 3, 4, 5, 6, 7].some((way) => starts.every((start) => agrees(start, way)));
}

export function toGrid(luma: Luma): Float32Array {
  const grid = grids.get(luma) ?? averageRows(averageRows(luma)).values;
  grids.set(luma, grid);
  return grid;
}

/** Resamples each row by area, which leans to neither side, and transposes. */
function averageRows({ width, height, values }: Luma): Luma {
  const step = width / SIDE;
  const averaged = new Float32Array(SIDE * height);
  for (let x = 0; x < SIDE; x++) {
    for (let at = Math.floor(x * step); at < Math.min((x + 1) * step, width); at++) {
      const weight = (Math.min(at + 1, (x + 1) * step) - Math.max(at, x * step)) / step;
      for (let y = 0; y < height; y++) {
        averaged[x * height + y] =
          (averaged[x * height + y] ?? 0) + weight * (values[y * width + at] ?? 0);
      }
    }
  }
  return { width: height, height: SIDE, values: averaged };
}

/** The bits of `way` mirror the grid across, mirror it down, and transpose it. */
function spectrumOf(grid: Float32Array, tile: number, way: number): Float64Array {
  const left = (tile % TILES) * TILE;
  const top = Math.floor(tile / TILES) * TILE;
  const spectrum = new Float64Array(BAND * BAND);
  for (let y = 0; y < TILE; y++) {
    const row = way & 2 ? SIDE - 1 - top - y : top + y;
    for (let across = 0; across < BAND; across++) {
      let sum = 0;
      for (let x = 0; x < TILE; x++) {
        const column = way & 1 ? SIDE - 1 - left - x : left + x;
        sum +=
          (BASIS[across * TILE + x] ?? 0) *
          (grid[way & 4 ? column * SIDE + row : row * SIDE + column] ?? 0);
      }
      for (let down = 0; down < BAND; down++) {
        spectrum[down * BAND + across] =
          (spectrum[down * BAND + across] ?? 0) + sum * (BASIS[down * TILE + y] ?? 0);
      }
    }
  }
  return spectrum;
}
