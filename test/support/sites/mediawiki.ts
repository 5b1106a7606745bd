/** Debian's MediaWiki on SQLite, driven through its action API. */
import { appendFileSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { type Story, drawPhoto, newStory } from "./content";
import { linkProgram, runPhp, servePhp } from "./php";
import { type Defer, type Post, type Site, pictureOn } from "./site";

export const MEDIAWIKI = "/usr/share/mediawiki";
export const MEDIAWIKI_COPIES = ["the upload", "one size", "the feed", "a revision"] as const;
type Copy = (typeof MEDIAWIKI_COPIES)[number];

const PASSWORD = "only for this test";

const config = (root: string, home: string): string => `
$wgEnableUploads = true;
$wgUploadDirectory = '${root}/images';
$wgDeletedDirectory = '${home}/deleted';
$wgCacheDirectory = '${home}/cache';
$wgTmpDirectory = '${home}';
$wgUseImageMagick = false;
$wgLogos = ['1x' => '/site-logo.jpg'];
$wgFeedCacheTimeout = 0;
$wgPingback = false;
$wgUseInstantCommons = false;
$wgEnableEmail = false;
$wgJobRunRate = 0;`;

function markup({ slug, title }: Story, paragraphs: string[]): string {
  const [first, second, ...rest] = paragraphs;
  return [`[[File:${slug}.jpg|thumb]]`, first, second, `== ${title} ==`, ...rest].join("\n\n");
}

/** Gives a function that calls the API as the administrator. */
async function logIn(origin: string) {
  const cookies = new Map<string, string>();
  async function call(fields: Record<string, string | File>) {
    const body = new FormData();
    for (const [name, value] of Object.entries(fields)) body.set(name, value);
    const headers = { cookie: [...cookies.values()].join("; ") };
    const response = await fetch(`${origin}/api.php?format=json`, {
      method: "POST",
      body,
      headers,
    });
    for (const line of response.headers.getSetCookie()) {
      cookies.set(line.split("=")[0], line.split(";")[0]);
    }
    const reply = await response.json();
    if (reply.error) throw new Error(`MediaWiki refused: ${JSON.stringify(reply.error)}`);
    return reply;
  }
  async function tokenFor(type: string): Promise<string> {
    const { query } = await call({ action: "query", meta: "tokens", type });
    return query.tokens[`${type}token`];
  }

  const lgtoken = await tokenFor("login");
  await call({ action: "login", lgname: "Admin", lgpassword: PASSWORD, lgtoken });
  const token = await tokenFor("csrf");
  return (fields: Record<string, string | File>) => call({ ...fields, token });
}

export async function startMediaWiki(defer: Defer): Promise<Site<Copy>> {
  const root = defer.folder();
  const home = defer.folder();
  linkProgram(MEDIAWIKI, root, ["LocalSettings.php", "config", "images"]);
  mkdirSync(join(root, "images"));
  writeFileSync(join(root, "site-logo.jpg"), await drawPhoto("site-logo", 136));
  const options = { env: { MW_CONFIG_FILE: join(home, "LocalSettings.php") } };
  const { origin, keep, purge } = await servePhp(defer, root, options);
  await runPhp(
    [
      join(MEDIAWIKI, "maintenance", "install.php"),
      "--dbtype=sqlite",
      `--dbpath=${home}`,
      `--confpath=${home}`,
      "--skins=Vector",
      `--server=${origin}`,
      "--scriptpath=",
      `--pass=${PASSWORD}`,
      "Valley wiki",
      "Admin",
    ],
    options,
  );
  appendFileSync(options.env.MW_CONFIG_FILE, config(root, home));
  const api = await logIn(origin);

  // Without a summary or a reason, MediaWiki quotes the text in its logs.
  const erase = (title: string) => api({ action: "delete", title, reason: "On request" });
  async function save(title: string, text: string): Promise<number> {
    const { edit } = await api({ action: "edit", title, text, summary: "Edited" });
    return edit.newrevid;
  }

  async function uploadPhoto(name: string, width: number): Promise<string> {
    const file = new File([await drawPhoto(name, width)], `${name}.jpg`);
    const { upload } = await api({
      action: "upload",
      filename: file.name,
      file,
      ignorewarnings: "1",
    });
    return upload.imageinfo.url;
  }

  async function publish(): Promise<Post<Copy>> {
    const story = newStory();
    const { slug, paragraphs } = story;
    const title = slug.replace("s", "S");
    const original = await uploadPhoto(slug, 1200);
    const revisions = [
      await save(title, markup(story, paragraphs.slice(0, -1))),
      await save(title, markup(story, paragraphs)),
    ];

    const url = `${origin}/index.php/${title}`;
    const copies = {
      "the upload": [original],
      "one size": [await pictureOn(url, title)],
      "the feed": [`${origin}/index.php?title=Special:RecentChanges&feed=atom`],
      "a revision": revisions.map((id) => `${origin}/index.php?title=${title}&oldid=${id}`),
    };

    // MediaWiki keeps the files of a deleted page, and the history of one that is only blanked.
    async function remove(stays?: Copy): Promise<void> {
      if (stays === "one size" || stays === "the feed") await keep(copies[stays]);
      if (stays === "a revision") await save(title, "");
      else await erase(title);
      if (stays !== "the upload") await erase(`File:${slug}.jpg`);
    }

    return { url, story, copies, remove };
  }

  const others = [newStory(), newStory(), newStory()];
  for (const story of others) {
    await uploadPhoto(story.slug, 640);
    await save(story.slug, markup(story, story.paragraphs));
  }

  return { origin, foreign: ["site-logo", ...others.map(({ slug }) => slug)], publish, purge };
}
