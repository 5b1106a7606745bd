/** Debian's DokuWiki, driven through its command line and its data folder. */
import { mkdirSync, readdirSync, rmSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import sharp from "sharp";
import { type Story, drawPhoto, newStory } from "./content";
import { runPhp, servePhp } from "./php";
import { type Defer, type Post, type Site, pictureOn } from "./site";

export const DOKUWIKI = "/usr/share/dokuwiki";
export const DOKUWIKI_COPIES = [
  "the upload",
  "one size",
  "the feed",
  "the export",
  "a revision",
] as const;
type Copy = (typeof DOKUWIKI_COPIES)[number];

const FOLDERS =
  "attic cache index locks log media/wiki media_attic media_meta meta pages tmp".split(" ");

const config = (data: string, origin: string): string => `<?php
$conf['title'] = 'The valley wiki';
$conf['savedir'] = '${data}';
$conf['baseurl'] = '${origin}';
$conf['useacl'] = 0;
$conf['updatecheck'] = 0;
$conf['dnslookups'] = 0;`;

function markup({ title, slug }: Story, [first, ...rest]: string[]): string {
  return [`====== ${title} ======`, first, `{{:${slug}.jpg?400}}`, ...rest].join("\n\n");
}

export async function startDokuWiki(defer: Defer): Promise<Site<Copy>> {
  const home = defer.folder();
  const data = join(home, "data");
  for (const folder of FOLDERS) mkdirSync(join(data, folder), { recursive: true });
  writeFileSync(join(home, "home.php"), `<?php define('DOKU_CONF', '${home}/');`);
  const options = { settings: [`auto_prepend_file=${join(home, "home.php")}`] };
  const { origin, keep, purge } = await servePhp(defer, DOKUWIKI, options);
  writeFileSync(join(home, "local.php"), config(data, origin));

  /** An empty text deletes the page. */
  async function save(page: string, text: string): Promise<void> {
    const draft = join(home, "draft.txt");
    writeFileSync(draft, text);
    const command = ["--user", "admin", "commit", "--message", "Edited", draft, page];
    await runPhp([join(DOKUWIKI, "bin", "dwpage.php"), ...command], options);
  }

  function erase(folder: string, prefix = ""): void {
    const names = readdirSync(join(data, folder)).filter((name) => name.startsWith(prefix));
    for (const name of names) rmSync(join(data, folder, name), { recursive: true });
  }

  async function uploadPhoto(name: string, width: number): Promise<void> {
    writeFileSync(join(data, "media", `${name}.jpg`), await drawPhoto(name, width));
  }

  async function publish(): Promise<Post<Copy>> {
    const story = newStory();
    const { slug, paragraphs } = story;
    await uploadPhoto(slug, 1200);
    // A page that is put into the folder by hand becomes a revision, named by its time, on an edit.
    const file = join(data, "pages", `${slug}.txt`);
    const revision = Math.floor(Date.now() / 1000) - 60;
    writeFileSync(file, markup(story, paragraphs.slice(0, -1)));
    utimesSync(file, revision, revision);
    await save(slug, markup(story, paragraphs));
    const latest = Math.floor(statSync(file).mtimeMs / 1000);
    erase("cache");

    const url = `${origin}/doku.php?id=${slug}`;
    const copies = {
      "the upload": [`${origin}/lib/exe/fetch.php?media=${slug}.jpg`],
      "one size": [await pictureOn(url, slug)],
      "the feed": [`${origin}/feed.php`],
      "the export": [`${origin}/doku.php?do=export_xhtml&id=${slug}`],
      "a revision": [`${url}&rev=${revision}`, `${url}&rev=${latest}`],
    };

    // DokuWiki keeps the media and the revisions of a deleted page. The rest takes a stale cache.
    async function remove(stays?: Copy): Promise<void> {
      if (stays === "one size" || stays === "the export" || stays === "the feed")
        await keep(copies[stays]);
      await save(slug, "");
      if (stays !== "the upload") erase("media", slug);
      if (stays !== "a revision") for (const folder of ["attic", "meta"]) erase(folder, slug);
      erase("cache");
    }

    return { url, story, copies, remove };
  }

  const logo = await sharp(await drawPhoto("logo", 128))
    .png()
    .toBuffer();
  writeFileSync(join(data, "media", "wiki", "logo.png"), logo);
  const others = [newStory(), newStory(), newStory()];
  for (const story of others) {
    await uploadPhoto(story.slug, 640);
    await save(story.slug, markup(story, story.paragraphs));
  }
  const links = others.map(({ slug, title }) => `  * [[${slug}|${title}]]`);
  await save("start", `====== Welcome ======\n\n${links.join("\n")}\n`);

  return { origin, foreign: ["logo", ...others.map(({ slug }) => slug)], publish, purge };
}
