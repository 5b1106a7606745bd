/** Generated pictures, and what sites do to pictures. */
import sharp, { type Sharp } from "sharp";
import { type Random, createRandom, times } from "./random";

const SIZES = [
  [800, 600],
  [600, 800],
  [1200, 675],
  [640, 640],
  [400, 300],
] as const;

const colour = (random: Random): string => `rgb(${times(3, () => random.int(0, 255)).join()})`;

function shapes(random: Random, count: number, width: number, height: number): string {
  return times(count, () => {
    const x = random.int(0, width);
    const y = random.int(0, height);
    const reach = (): number => random.int(width / 40, width / 4);
    const paint = `fill="${colour(random)}" opacity="${0.5 + random.next() / 2}"`;
    return random.next() < 0.5
      ? `<ellipse cx="${x}" cy="${y}" rx="${reach()}" ry="${reach()}" ${paint}/>`
      : `<polygon points="${times(4, () => `${x + reach() - reach()},${y + reach() - reach()}`).join(" ")}" ${paint}/>`;
  }).join("");
}

function draw(width: number, height: number, body: string): Sharp {
  return sharp(
    Buffer.from(
      `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}">${body}</svg>`,
    ),
  );
}

const ground = (fill: string): string => `<rect width="100%" height="100%" fill="${fill}"/>`;

/** Pictures of one family look alike, which makes them hard to tell apart. */
export const FAMILIES = {
  scene(random: Random, width: number, height: number): Sharp {
    return draw(width, height, ground(colour(random)) + shapes(random, 60, width, height)).jpeg({
      quality: 90,
    });
  },
  texture(random: Random, width: number, height: number): Sharp {
    const raw = { width: 24, height: 18, channels: 3 } as const;
    const noise = Buffer.from(times(24 * 18 * 3, () => random.int(0, 255)));
    return sharp(noise, { raw }).resize(width, height, { fit: "fill" }).jpeg({ quality: 90 });
  },
  /** The same window each time, with other lines of "words" in it. */
  screenshot(random: Random, width: number, height: number): Sharp {
    const chrome = `<rect width="100%" height="9%" fill="#246"/><rect y="9%" width="18%" height="91%" fill="#ccd"/>`;
    const words = times(16, (line) => {
      let x = 22;
      return times(random.int(2, 9), () => {
        const length = random.int(2, 9);
        x += length + 1.5;
        return `<rect x="${x - length}%" y="${14 + 5 * line}%" width="${length}%" height="2.2%" fill="#222"/>`;
      }).join("");
    });
    return draw(width, height, ground("#fff") + chrome + words.join("")).png();
  },
  /** A card for sharing a link: one template, with a line of made-up glyphs. */
  card(random: Random, width: number, height: number): Sharp {
    const template = `<circle cx="15%" cy="27%" r="9%" fill="#fa0"/><rect y="86%" width="58%" height="14%" fill="#eee"/>`;
    const strokes = times(random.int(40, 70), (at) => {
      const point = (): string =>
        `${width * (0.28 + 0.009 * (at + 2 * random.next()))},${height * (0.42 + 0.06 * random.next())}`;
      return random.next() < 0.15 ? "" : `M${point()}L${point()}`;
    });
    const line = `<path d="${strokes.join("")}" stroke="#fff" stroke-width="${width / 200}"/>`;
    return draw(width, height, ground("#123") + template + line).png();
  },
  sticker(random: Random, width: number, height: number): Sharp {
    return draw(width, height, shapes(random, 25, width, height)).png();
  },
  /** Sharp edges with next to no frequencies that PDQ keeps. */
  flag(random: Random, width: number, height: number): Sharp {
    const count = random.int(4, 13);
    const stripes = times(
      count,
      (at) =>
        `<rect y="${(100 * at) / count}%" width="100%" height="100%" fill="${colour(random)}"/>`,
    );
    return draw(width, height, stripes.join("")).png();
  },
};

export type Family = keyof typeof FAMILIES;

export function makeImage(family: Family, seed: number): Promise<Buffer> {
  const random = createRandom(seed);
  const [width, height] = random.pick(SIZES);
  return FAMILIES[family](random, width, height).toBuffer();
}

export const EDITS: Record<string, (image: Sharp) => Sharp> = {
  "JPEG at quality 35": (image) => image.flatten({ background: "#fff" }).jpeg({ quality: 35 }),
  WebP: (image) => image.webp({ quality: 70, effort: 1 }),
  AVIF: (image) => image.resize(320).avif({ effort: 0 }),
  GIF: (image) => image.resize(360).gif({ effort: 1 }),
  "thumbnail of 200 pixels": (image) => image.resize(200).jpeg(),
  enlarged: (image) => image.resize(1500).jpeg({ progressive: true }),
  rotated: (image) => image.rotate(90).jpeg(),
  "mirrored and resized": (image) => image.flop().resize(333).png(),
  greyscale: (image) => image.toColourspace("b-w").png(),
  CMYK: (image) => image.flatten({ background: "#fff" }).toColourspace("cmyk").jpeg(),
  "EXIF orientation": (image) => image.rotate(270).withMetadata({ orientation: 6 }).jpeg(),
};
