import sharp from "sharp";
import { type Fingerprint, ForgetbondError, fingerprintUrl, probe } from "../../src";
import { EDITS, FAMILIES, type Family, makeImage } from "../corpus/images";
import { times } from "../corpus/random";
import { DEAD, DESIGNS, LANGUAGES, LIVE, createWriter } from "../corpus/texts";
import { serveOnLoopback } from "./server";

type Render = () => { type: string; body: string | Buffer };

/** A site with one item on it, served over real HTTP. */
interface Site {
  url: string;
  item: Render;
  elsewhere: Render;
}

interface Tally {
  live: number;
  dead: number;
  /** The names of the cases that went wrong. */
  missed: string[];
  falseMatches: string[];
}

const OPTIONS = { allowPrivate: true };
const POSTS_PER_DESIGN = 5;

interface Sample {
  /** Of each family. */
  pictures: number;
  /** How many of those are edited, and how many others each is held against. */
  edited: number;
  others: number;
  /** Of each design, in each script. */
  posts: number;
}

const FULL: Sample = { pictures: 25, edited: 25, others: 10, posts: POSTS_PER_DESIGN };
const QUICK: Sample = { pictures: 10, edited: 4, others: 3, posts: 2 };

export async function measureAccuracy(
  print: (line: string) => void,
  isQuick: boolean,
): Promise<{ falseMatches: number; foundShare: number }> {
  const blank: Render = () => ({ type: "text/plain", body: "Not found" });
  const site: Site = { url: "", item: blank, elsewhere: blank };
  const server = await serveOnLoopback((request, response) => {
    const { type, body } = (request.url === "/items/1234" ? site.item : site.elsewhere)();
    response.writeHead(200, { "content-type": type }).end(body);
  });
  site.url = `${server.origin}/items/1234`;

  const sample = isQuick ? QUICK : FULL;
  const tallies = [
    await measureImages(site, print, sample),
    await measureTexts(site, print, sample),
  ];
  server.stop();
  return {
    falseMatches: tallies.flatMap(({ falseMatches }) => falseMatches).length,
    foundShare: Math.min(...tallies.map(({ live, missed }) => 1 - missed.length / live)),
  };
}

async function measureImages(
  site: Site,
  print: (line: string) => void,
  sample: Sample,
): Promise<Tally> {
  const tally: Tally = { live: 0, dead: 0, missed: [], falseMatches: [] };
  const serve =
    (body: Buffer): Render =>
    () => ({ type: "application/octet-stream", body });
  const distances = { farthestCopy: 0, nearestOther: 256 };
  let exactOnly = 0;

  for (const [at, family] of (Object.keys(FAMILIES) as Family[]).entries()) {
    const images = await Promise.all(
      times(sample.pictures, (index) => makeImage(family, 1000 * at + index)),
    );
    for (const [index, image] of images.entries()) {
      site.item = serve(image);
      const fingerprint = await fingerprintUrl(site.url, OPTIONS);
      if (fingerprint.pdq === undefined) exactOnly++;
      const isEdited = fingerprint.pdq !== undefined && index < sample.edited;
      for (const [edit, apply] of isEdited ? Object.entries(EDITS) : []) {
        site.item = serve(await apply(sharp(image)).toBuffer());
        const distance = await judge(site, fingerprint, tally, true, `${family}, ${edit}`);
        distances.farthestCopy = Math.max(distances.farthestCopy, distance ?? 0);
      }
      for (const other of times(
        sample.others,
        (step) => images[(index + step + 1) % images.length] ?? image,
      )) {
        site.item = serve(other);
        const distance = await judge(site, fingerprint, tally, false, family);
        distances.nearestOther = Math.min(distances.nearestOther, distance ?? 256);
      }
    }
  }
  report(print, "Images", tally);
  print(
    `  farthest copy ${distances.farthestCopy} bits, nearest other picture ${distances.nearestOther} bits`,
  );
  print(`  ${exactOnly} featureless pictures got an exact hash only; their copies are not counted`);
  return tally;
}

async function measureTexts(
  site: Site,
  print: (line: string) => void,
  sample: Sample,
): Promise<Tally> {
  const tally: Tally = { live: 0, dead: 0, missed: [], falseMatches: [] };
  let designs = 0;
  let posts = 0;
  let quoted = 0;

  for (const [script, language] of Object.entries(LANGUAGES)) {
    for (const [name, design] of Object.entries(DESIGNS)) {
      const firstSeed = POSTS_PER_DESIGN * designs++;
      for (let round = 0; round < sample.posts; round++, posts++) {
        const writer = createWriter(language, firstSeed + round);
        const post = writer.post();
        site.elsewhere = () =>
          design(writer, { title: "", paragraphs: ["Not found."], comments: [] });
        site.item = () => design(writer, post);
        const fingerprint = await fingerprintUrl(site.url, OPTIONS).catch((error: unknown) => {
          if (!(error instanceof ForgetbondError) || error.code !== "QUOTE_NEEDED") throw error;
          quoted++;
          return fingerprintUrl(site.url, { ...OPTIONS, quote: post.paragraphs.at(-1) });
        });
        for (const changes of [LIVE, DEAD]) {
          for (const [change, apply] of Object.entries(changes)) {
            site.item = () => apply(writer, post, design);
            await judge(
              site,
              fingerprint,
              tally,
              changes === LIVE,
              `${script}, ${name}, ${change}`,
            );
          }
        }
      }
    }
  }
  report(print, "Texts", tally);
  print(`  ${quoted} of ${posts} posts needed --quote`);
  return tally;
}

/** Probes once and counts the outcome. Returns the distance, for a picture. */
async function judge(
  site: Site,
  fingerprint: Fingerprint,
  tally: Tally,
  isLive: boolean,
  name: string,
): Promise<number | undefined> {
  const { verdict, trail } = await probe(site.url, fingerprint, OPTIONS);
  tally[isLive ? "live" : "dead"]++;
  if (isLive !== (verdict === "found")) (isLive ? tally.missed : tally.falseMatches).push(name);
  return trail.match?.kind === "image" ? trail.match.distance : undefined;
}

function report(
  print: (line: string) => void,
  name: string,
  { live, dead, missed, falseMatches }: Tally,
): void {
  const found = (100 * (1 - missed.length / live)).toFixed(1);
  print(
    `${name}: ${falseMatches.length} false matches in ${dead} pairs, ${missed.length} missed in ${live} (${found}% found)`,
  );
  for (const [kind, cases] of [
    ["false", falseMatches],
    ["missed", missed],
  ] as const) {
    for (const one of new Set(cases)) {
      print(`  ${kind}: ${one} (${cases.filter((it) => it === one).length})`);
    }
  }
}
