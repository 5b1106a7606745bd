/** Turns sRGB pixels with alpha into the grey levels that are hashed. */
import type { Luma } from "./pdq";

export interface Pixels {
  rgba: Buffer;
  width: number;
  height: number;
}

/** The light that each sRGB level stands for, from 0 to 1. */
const LIGHT = Float32Array.from({ length: 256 }, (_, level) =>
  level <= 10 ? level / 255 / 12.92 : ((level / 255 + 0.055) / 1.055) ** 2.4,
);

export function isTransparent({ rgba }: Pixels): boolean {
  for (let at = 3; at < rgba.length; at += 4) if (rgba[at] !== 255) return true;
  return false;
}

/** By PDQ's own weights, on a ground of that grey level. */
export function toLuma({ rgba, width, height }: Pixels, ground: number): Luma {
  const values = new Float32Array(width * height);
  for (let pixel = 0, at = 0; pixel < values.length; pixel++, at += 4) {
    const luma =
      0.299 * (rgba[at] ?? 0) + 0.587 * (rgba[at + 1] ?? 0) + 0.114 * (rgba[at + 2] ?? 0);
    values[pixel] = ground + ((luma - ground) * (rgba[at + 3] ?? 0)) / 255;
  }
  return { width, height, values };
}

/**
 * As a colour-managed program turns an opaque picture grey: by the light that it gives off. For
 * strong colours that is far enough from PDQ's weights to change more bits than a match allows.
 */
export function toManagedGrey({ rgba, width, height }: Pixels): Luma {
  const values = new Float32Array(width * height);
  // The power is costly and colours repeat, so each slot remembers the last one that fell into it.
  const colours = new Int32Array(2 ** 16).fill(-1);
  const greys = new Float32Array(2 ** 16);
  for (let pixel = 0, at = 0; pixel < values.length; pixel++, at += 4) {
    const colour = ((rgba[at] ?? 0) << 16) | ((rgba[at + 1] ?? 0) << 8) | (rgba[at + 2] ?? 0);
    const slot = Math.imul(colour, 0x9e3779b1) >>> 16;
    if (colours[slot] !== colour) {
      colours[slot] = colour;
      greys[slot] = greyOf(colour);
    }
    values[pixel] = greys[slot] ?? 0;
  }
  return { width, height, values };
}

function greyOf(colour: number): number {
  const red = LIGHT[colour >> 16] ?? 0;
  const green = LIGHT[(colour >> 8) & 255] ?? 0;
  const blue = LIGHT[colour & 255] ?? 0;
  const light = 0.2126 * red + 0.7152 * green + 0.0722 * blue;
  return 255 * (light <= 0.0031308 ? 12.92 * light : 1.055 * light ** (1 / 2.4) - 0.055);
}
