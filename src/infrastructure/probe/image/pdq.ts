/**
 * PDQ, Meta's perceptual hash, written from its published description: blur and sample the
 * luminance to 64 × 64, take 16 × 16 low frequencies of its DCT, and set one bit for each that is
 * above their median.
 */
import { dctBasis } from "./dct";

/** Row-major luminance from 0 to 255. */
export interface Luma {
  width: number;
  height: number;
  values: Float32Array;
}

export interface Pdq {
  /** 256 bits, in hexadecimal. */
  hash: string;

  /** From 0 to 100: how much edge there is to hash. */
  quality: number;
  /** How many bits come from frequencies that the image lacks, and so say nothing about it. */
  emptyBits: number;
}

/** The positions that make one sample, and their weights. */
interface Taps {
  columns: number[];
  weights: number[];
}

const GRID = 64;
const BAND = 16;
/** Rounding to whole grey levels alone moves a coefficient by about this much. */
const NOISE = 0.25;

/** The DCT's basis for frequencies 1 to 16. Frequency 0 is mere brightness, and is left out. */
const BASIS = dctBasis(BAND, GRID);

/** By the length of a row. */
const filters = new Map<number, Taps[]>();
const MOST_FILTERS = 64;

export function pdq(luma: Luma): Pdq {
  const grid = shrinkRows(shrinkRows(luma, false), false).values;
  const spectrum = transformRows(transformRows(grid));
  const middle = median(spectrum);
  return {
    hash: toHash(spectrum),
    quality: qualityOf(grid),
    emptyBits: spectrum.filter((value) => Math.abs(value - middle) < NOISE).length,
  };
}

/**
 * The hashes of all eight rotations and mirror images. The pixels are mirrored, and not just the
 * spectrum: the filter leans to one side, so that shortcut would cost a dozen bits.
 */
export function orientationsOf(luma: Luma): string[] {
  return [false, true].flatMap((mirrorX) => {
    const columns = shrinkRows(luma, mirrorX);
    return [false, true].flatMap((mirrorY) => {
      const spectrum = transformRows(transformRows(shrinkRows(columns, mirrorY).values));
      const transposed = spectrum.map(
        (_, at) => spectrum[(at % BAND) * BAND + Math.floor(at / BAND)] ?? 0,
      );
      return [toHash(spectrum), toHash(transposed)];
    });
  });
}

/** The number of bits in which two hashes differ. */
export function distance(a: string, b: string): number {
  return (BigInt(`0x${a}`) ^ BigInt(`0x${b}`)).toString(2).replaceAll("0", "").length;
}

/**
 * Shrinks each row to 64 samples, and transposes, so that a second call does the columns. Two box
 * blurs, each half a sample wide, make the tent filter of the description.
 */
function shrinkRows({ width, height, values }: Luma, isMirrored: boolean): Luma {
  const shrunk = new Float32Array(GRID * height);
  for (const [x, { columns, weights }] of filterFor(width).entries()) {
    for (let y = 0; y < height; y++) {
      const start = isMirrored ? y * width + width - 1 : y * width;
      const direction = isMirrored ? -1 : 1;
      let sum = 0;
      for (let tap = 0; tap < columns.length; tap++) {
        const value = values[start + direction * (columns[tap] ?? 0)] ?? 0;
        // Stored hashes depend on each step being rounded to single precision.
        sum = Math.fround(sum + (weights[tap] ?? 0) * value);
      }
      shrunk[x * height + y] = sum;
    }
  }
  return { width: height, height: GRID, values: shrunk };
}

/** Only the sampled positions are blurred, each as one weighted sum. */
function filterFor(width: number): Taps[] {
  const known = filters.get(width);
  if (known) return known;
  const window = Math.ceil(width / (2 * GRID));
  const filter = Array.from({ length: GRID }, (_, x) => {
    const weights = new Map<number, number>();
    const outer = boxAround(Math.floor(((x + 0.5) * width) / GRID), window, width);
    for (const inner of outer.map((at) => boxAround(at, window, width))) {
      for (const at of inner) {
        weights.set(at, (weights.get(at) ?? 0) + 1 / inner.length / outer.length);
      }
    }
    return { columns: [...weights.keys()], weights: [...weights.values()] };
  });
  if (filters.size >= MOST_FILTERS) filters.clear();
  filters.set(width, filter);
  return filter;
}

/** The positions in a box, cut short at both ends of the row. An even box leans forward. */
function boxAround(centre: number, window: number, length: number): number[] {
  const last = centre + Math.floor(window / 2);
  return Array.from({ length: window }, (_, back) => last - back).filter(
    (at) => at >= 0 && at < length,
  );
}

/** Takes 16 frequencies of each row of 64, and transposes. */
function transformRows(values: Float32Array): Float32Array {
  const rows = values.length / GRID;
  return Float32Array.from({ length: BAND * rows }, (_, index) => {
    const frequency = Math.floor(index / rows);
    const row = index % rows;
    let sum = 0;
    for (let x = 0; x < GRID; x++) {
      sum += (BASIS[frequency * GRID + x] ?? 0) * (values[row * GRID + x] ?? 0);
    }
    return sum;
  });
}

function toHash(spectrum: Float32Array): string {
  const middle = median(spectrum);
  const bits = Array.from(spectrum, (value) => (value > middle ? "1" : "0")).reverse();
  return BigInt(`0b${bits.join("")}`)
    .toString(16)
    .padStart(64, "0");
}

function median(values: Float32Array): number {
  return values.toSorted()[values.length / 2 - 1] ?? 0;
}

/** Sums the steps between neighbours, each in whole percent of the range, so that noise is free. */
function qualityOf(grid: Float32Array): number {
  const step = (a: number, b: number): number =>
    Math.floor((Math.abs((grid[a] ?? 0) - (grid[b] ?? 0)) * 100) / 255);
  let sum = 0;
  for (let index = 0; index < grid.length; index++) {
    if (index % GRID < GRID - 1) sum += step(index, index + 1);
    if (index < grid.length - GRID) sum += step(index, index + GRID);
  }
  return Math.min(Math.floor(sum / 90), 100);
}
