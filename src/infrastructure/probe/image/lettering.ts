/**
 * The check of version 2, for pictures with words on them. A short title is too small a part of a
 * tile to show in its details, and over a photo there are none. So each small cell with the strokes
 * of letters keeps its own strongest frequencies, and a copy must have them in every such cell.
 */
import {
  LETTERING_HEAD,
  LETTERING_RECORD,
  MOST_LETTERING_CELLS,
} from "../../../protocol/fingerprint";
import { dctBasis } from "./dct";
import { SIDE, inCommon, toGrid } from "./detail";
import type { Luma } from "./pdq";

const CELL = 8;
const CELLS = SIDE / CELL;
/** Frequencies from 0 across and down. Higher ones do not survive a thumbnail. */
const ACROSS = 6;
const DOWN = 5;
const KEPT = LETTERING_RECORD - 1;
const LEAST_KEPT = 3;
/** A frequency is stored as the highest of these strengths that it reaches. */
const LEVELS = [14, 26, 48, 88];
/** The share of that strength which a copy keeps, and how many marks of a cell may fall short. */
const SAME_SIZE: Tolerance = { share: 0.6, lost: 0 };
const RESIZED: Tolerance = { share: 0.5, lost: 1 };
const THUMBNAIL: Tolerance = { share: 0.25, lost: 1 };
const THUMBNAIL_SIDE = 260;
/** A stroke differs by this many grey levels from what lies on both sides of it. */
const STROKE_CONTRAST = 40;
/** The share of a cell that strokes must fill. */
const LEAST_INK = 0.012;
/** In a blank cell no frequency is stronger than the first, and in its copy than the second. */
const BLANK = 12;
const STILL_BLANK = 45;

const BASIS = Float64Array.of(...Array<number>(CELL).fill(CELL ** -0.5), ...dctBasis(ACROSS, CELL));

interface Tolerance {
  share: number;
  lost: number;
}

interface Cell {
  at: number;
  ink: number;
  /** A byte for each frequency: its sign, two bits of strength, and five of its number. */
  marks: number[];
}

/**
 * Two bytes for the picture's longer side. Then, for each cell: its number and its marks, filled up
 * with zeros. A cell without marks is a blank beside letters, into which a longer title would run.
 * Only what holds in `other` too is kept, so that a copy without colour agrees.
 */
export function letteringOf(luma: Luma, other: Luma, side: number): string | undefined {
  const lettered = letteredCells(luma, other).slice(0, MOST_LETTERING_CELLS);
  if (lettered.length === 0) return undefined;
  const beside = lettered.flatMap(({ at }) =>
    [at - 1, at + 1].filter((it) => Math.floor(it / CELLS) === Math.floor(at / CELLS)),
  );
  const blanks = [...new Set(beside)]
    .filter((at) => [luma, other].every((it) => peakOf(spectrumOf(toGrid(it), at, 0)) < BLANK))
    .map((at): Cell => ({ at, ink: 0, marks: [] }));
  const cells = [...lettered, ...blanks].slice(0, MOST_LETTERING_CELLS);
  const bytes = Buffer.alloc(LETTERING_HEAD + cells.length * LETTERING_RECORD);
  bytes.writeUInt16BE(side);
  cells.forEach(({ at, marks }, index) =>
    bytes.set([at, ...marks], LETTERING_HEAD + index * LETTERING_RECORD),
  );
  return bytes.toString("base64");
}

/** Whether every cell agrees, in one of the eight orientations. */
export function hasLettering(luma: Luma, side: number, lettering: string): boolean {
  const cells = unpack(lettering);
  const tolerance = toleranceFor(side, lettering);
  return [0, 1, 2, 3, 4, 5, 6, 7].some((way) =>
    cells.every((cell) => agrees(luma, cell, way, tolerance)),
  );
}

/** Resizing blurs and shifts letters. A card that a site draws anew has its old size. */
function toleranceFor(side: number, lettering: string): Tolerance {
  const registeredSide = Buffer.from(lettering, "base64").readUInt16BE();
  if (side === registeredSide) return SAME_SIZE;
  return side >= THUMBNAIL_SIDE ? RESIZED : THUMBNAIL;
}

/** Whether it leaves out none of the clear letters. One that knows only the template would. */
export function coversLettering(luma: Luma, other: Luma, side: number, lettering: string): boolean {
  const cells = unpack(lettering);
  const marked = cells.filter(({ marks }) => new Set(marks.map(numberOf)).size >= LEAST_KEPT);
  // The margins allow for a site that encodes the picture anew on each load.
  const clear = letteredCells(luma, other)
    .slice(0, MOST_LETTERING_CELLS / 2)
    .filter(({ ink, marks }) => ink >= 3 * LEAST_INK && marks.length === KEPT);
  return (
    marked.length > 0 &&
    toleranceFor(side, lettering) === SAME_SIZE &&
    cells.every((cell) => agrees(luma, cell, 0, SAME_SIZE)) &&
    clear.every(({ at }) => marked.some((cell) => cell.at === at))
  );
}

function agrees(
  luma: Luma,
  { at, marks }: Omit<Cell, "ink">,
  way: number,
  tolerance: Tolerance,
): boolean {
  const spectrum = spectrumOf(toGrid(luma), at, way);
  if (marks.length === 0) return peakOf(spectrum) < STILL_BLANK;
  const lost = marks.filter((mark) => {
    const value = spectrum[numberOf(mark)] ?? 0;
    const level = LEVELS[(mark >> 5) & 3] ?? 0;
    return (mark >= 128 ? value : -value) < tolerance.share * level;
  });
  return lost.length <= tolerance.lost;
}

function numberOf(mark: number): number {
  return mark & 31;
}

function unpack(lettering: string): Omit<Cell, "ink">[] {
  const bytes = Buffer.from(lettering, "base64");
  return Array.from(
    { length: Math.floor((bytes.length - LETTERING_HEAD) / LETTERING_RECORD) },
    (_, index) => {
      const start = LETTERING_HEAD + index * LETTERING_RECORD;
      const [at = 0, ...marks] = bytes.subarray(start, start + LETTERING_RECORD);
      return { at, marks: marks.filter((mark) => mark !== 0) };
    },
  );
}

/** Those with most ink come first. */
function letteredCells(luma: Luma, other: Luma): Cell[] {
  const cells = [...inkOf(luma).entries()]
    .filter(([, ink]) => ink >= LEAST_INK)
    .map(([at, ink]) => {
      const spectrum = inCommon(spectrumOf(toGrid(luma), at, 0), spectrumOf(toGrid(other), at, 0));
      return { at, ink, marks: marksOf(spectrum) };
    });
  return cells.filter(({ marks }) => marks.length >= LEAST_KEPT).sort((a, b) => b.ink - a.ink);
}

function marksOf(spectrum: Float64Array): number[] {
  // Resizing shifts a picture slightly, which leaks strong frequencies into weak ones.
  const least = Math.max(LEVELS[0] ?? 0, 0.1 * peakOf(spectrum));
  // The edges in a background are strong in low frequencies, and letters in all of them.
  const rank = ([number, value]: [number, number]): number => Math.abs(value) * (number % ACROSS);
  return [...spectrum.entries()]
    .filter(([, value]) => Math.abs(value) >= least)
    .sort((a, b) => rank(b) - rank(a))
    .slice(0, KEPT)
    .map(([number, value]) => {
      const level = LEVELS.findLastIndex((it) => Math.abs(value) >= it);
      return (value > 0 ? 128 : 0) + (level << 5) + number;
    });
}

/** For each cell, the share of its pixels that lie on an upright stroke, thin or bold. */
function inkOf({ width, height, values }: Luma): Float64Array {
  const ink = new Float64Array(CELLS * CELLS);
  const share = (CELLS * CELLS) / (width * height);
  function isStroke(at: number, reach: number): boolean {
    const left = (values[at] ?? 0) - (values[at - reach] ?? 0);
    if (Math.abs(left) < STROKE_CONTRAST) return false;
    const right = (values[at] ?? 0) - (values[at + reach] ?? 0);
    return Math.abs(right) >= STROKE_CONTRAST && left * right > 0;
  }
  for (let y = 0; y < height; y++) {
    const row = Math.floor((y * CELLS) / height) * CELLS;
    for (let x = 5; x < width - 5; x++) {
      if (!isStroke(y * width + x, 2) && !isStroke(y * width + x, 5)) continue;
      const cell = row + Math.floor((x * CELLS) / width);
      ink[cell] = (ink[cell] ?? 0) + share;
    }
  }
  return ink;
}

function peakOf(spectrum: Float64Array): number {
  return Math.max(...spectrum.map(Math.abs));
}

/** The bits of `way` mirror the grid across, mirror it down, and transpose it. */
function spectrumOf(grid: Float32Array, cell: number, way: number): Float64Array {
  const left = (cell % CELLS) * CELL;
  const top = Math.floor(cell / CELLS) * CELL;
  const spectrum = new Float64Array(ACROSS * DOWN);
  for (let y = 0; y < CELL; y++) {
    const row = way & 2 ? SIDE - 1 - top - y : top + y;
    // Frequency 0 across would be the line of text, which every title has.
    for (let across = 1; across < ACROSS; across++) {
      let sum = 0;
      for (let x = 0; x < CELL; x++) {
        const column = way & 1 ? SIDE - 1 - left - x : left + x;
        const value = grid[way & 4 ? column * SIDE + row : row * SIDE + column] ?? 0;
        sum += (BASIS[across * CELL + x] ?? 0) * value;
      }
      for (let down = 0; down < DOWN; down++) {
        const number = down * ACROSS + across;
        spectrum[number] = (spectrum[number] ?? 0) + sum * (BASIS[down * CELL + y] ?? 0);
      }
    }
  }
  return spectrum;
}
