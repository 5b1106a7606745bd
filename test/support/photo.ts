import { createHash } from "node:crypto";
import sharp from "sharp";

const known = new Map();

/** A JPEG with soft shapes all over. The same seed gives the same picture, at any width. */
export function photo(seed, width) {
  const key = `${seed} ${width}`;
  if (!known.has(key)) {
    const raw = { width: 16, height: 12, channels: 3 } as const;
    const pixels = createHash("shake256", { outputLength: 16 * 12 * 3 })
      .update(`${seed}`)
      .digest();
    known.set(key, sharp(pixels, { raw }).resize(width).jpeg({ quality: 85 }).toBuffer());
  }
  return known.get(key);
}
