/** What people publish. Each story has its own words and pictures, the same on every run. */
import { createHash } from "node:crypto";
import sharp from "sharp";

const words = (list: string): string[] => list.split(" ");
const PEOPLE = words("aunt baker cousin dentist ferryman landlady neighbour plumber tailor vicar");
const VERBS = words(
  "borrowed buried carried dropped found hid mended painted sold weighed wrapped",
);
const KINDS = words("bent blue cracked damp enormous faded heavy narrow rusty spotted tiny wooden");
const THINGS = words(
  "anchor basket clock drum easel kettle ladder lantern mirror saddle trunk vase",
);
const WHERE = words("above behind beside beyond inside near opposite under");
const PLACES = words(
  "barn bridge chapel harbour library market mill orchard quarry school station",
);

export interface Story {
  /** Begins the address of the post and the names of its files, and those of no other story. */
  slug: string;
  title: string;
  /** A word that opens each paragraph and stands nowhere else. */
  mark: string;
  paragraphs: string[];
}

/** Gives whole numbers below a limit. */
function dice(seed: string): (limit: number) => number {
  let throws = 0;
  return (limit) =>
    createHash("sha256").update(`${seed} ${throws++}`).digest().readUInt32BE() % limit;
}

let stories = 100;

export function newStory(): Story {
  const number = ++stories;
  const roll = dice(`story ${number}`);
  const any = (list: string[]): string => list[roll(list.length)];
  const thing = (): string => `${any(KINDS)} ${any(THINGS)}`;
  const place = (): string => `${any(WHERE)} the ${any(KINDS)} ${any(PLACES)}`;
  const deed = (): string => `${any(PEOPLE)} ${any(VERBS)} one ${thing()} ${place()}`;
  const mark = `Day${number}`;
  const paragraph = (): string => `${mark}: my ${deed()}. Our ${deed()}, and her ${deed()}.`;
  return {
    slug: `story${number}`,
    title: `The ${thing()} ${place()}`,
    mark,
    paragraphs: Array.from({ length: 6 }, paragraph),
  };
}

/** A JPEG of overlapping shapes, which looks unlike that of any other name. */
export function drawPhoto(name: string, width: number): Promise<Buffer> {
  const roll = dice(name);
  const colour = (): string => `rgb(${roll(256)},${roll(256)},${roll(256)})`;
  const shape = (): string =>
    `<ellipse cx="${roll(400)}" cy="${roll(300)}" rx="${10 + roll(70)}" ry="${10 + roll(70)}" fill="${colour()}"/>`;
  const shapes = Array.from({ length: 60 }, shape).join("");
  const svg = `<svg width="${width}" height="${width * 0.75}" viewBox="0 0 400 300">
    <rect width="400" height="300" fill="${colour()}"/>${shapes}</svg>`;
  return sharp(Buffer.from(svg)).jpeg().toBuffer();
}

/** A PDF of one page, with a sentence on each line. */
export function writePdf(text: string): Buffer {
  const lines = text.split(/(?<=[.,]) /).map((line) => `(${line}) '`);
  const drawing = `BT /F 11 Tf 14 TL 50 780 Td ${lines.join(" ")} ET`;
  const font = "<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>";
  const objects = [
    "<</Type/Catalog/Pages 2 0 R>>",
    "<</Type/Pages/Kids[3 0 R]/Count 1>>",
    `<</Type/Page/Parent 2 0 R/MediaBox[0 0 595 842]/Contents 4 0 R/Resources<</Font<</F${font}>>>>>>`,
    `<</Length ${drawing.length}>>\nstream\n${drawing}\nendstream`,
  ];
  let body = "%PDF-1.4\n";
  let index = "xref\n0 5\n0000000000 65535 f \n";
  for (const [at, object] of objects.entries()) {
    index += `${String(body.length).padStart(10, "0")} 00000 n \n`;
    body += `${at + 1} 0 obj\n${object}\nendobj\n`;
  }
  const trailer = `trailer\n<</Size 5/Root 1 0 R>>\nstartxref\n${body.length}\n%%EOF\n`;
  return Buffer.from(body + index + trailer);
}
