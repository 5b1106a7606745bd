/** Debian's WordPress, driven through its REST API. */
import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { type Story, drawPhoto, newStory, writePdf } from "./content";
import { startMariaDb } from "./mariadb";
import { linkProgram, runPhp, servePhp } from "./php";
import type { Defer, Post, Site } from "./site";

export const WORDPRESS = "/usr/share/wordpress";
export const THEMES = ["twentytwentyone", "twentytwentytwo", "twentytwentythree"];
export const WORDPRESS_COPIES = [
  "the upload",
  "one size",
  "the featured image",
  "the attached file",
  "the feed",
  "the API",
  "the listing",
  "the embed",
  "page 2",
] as const;
type Copy = (typeof WORDPRESS_COPIES)[number];

export interface WordPress extends Site<Copy> {
  useTheme(theme: string): Promise<void>;
}

interface Media {
  id: number;
  source_url: string;
  media_details: { sizes?: Record<string, { source_url: string }> };
}

const config = (socket: string, origin: string): string => `<?php
define('DB_NAME', 'test');
define('DB_USER', 'root');
define('DB_PASSWORD', '');
define('DB_HOST', 'localhost:${socket}');
define('DB_CHARSET', 'utf8mb4');
define('WP_HOME', '${origin}');
define('WP_SITEURL', '${origin}');
define('WP_ENVIRONMENT_TYPE', 'local'); // Allows application passwords without TLS.
define('DISABLE_WP_CRON', true);
define('AUTOMATIC_UPDATER_DISABLED', true);
define('WP_HTTP_BLOCK_EXTERNAL', true);
$table_prefix = 'wp_';
require ABSPATH . 'wp-settings.php';`;

/** Prints a password for the API. Avatars are off because they are on another host. */
const INSTALL = `
require ABSPATH . 'wp-admin/includes/upgrade.php';
wp_install('Notes from the valley', 'admin', 'admin@example.org', true);
update_option('blogdescription', 'Small things that happen between the river and the hills');
update_option('show_avatars', 0);
update_option('default_pingback_flag', 0);
$wp_rewrite->set_permalink_structure('/%year%/%postname%/');
echo WP_Application_Passwords::create_new_application_password(1, ['name' => 'tests'])[0];`;

const paragraphs = (texts: string[]): string =>
  texts.map((text) => `<!-- wp:paragraph --><p>${text}</p><!-- /wp:paragraph -->`).join("\n");

const sizeOf = (photo: Media, size: string): string => photo.media_details.sizes[size].source_url;

const filesOf = ({ source_url, media_details }: Media): string[] => [
  ...new Set([
    source_url,
    ...Object.values(media_details.sizes ?? {}).map((size) => size.source_url),
  ]),
];

/** As the block editor writes it. */
function contentOf(story: Story, photo: Media, pdf: Media): string {
  return `${paragraphs(story.paragraphs.slice(0, 2))}
<!-- wp:image {"id":${photo.id},"sizeSlug":"large","linkDestination":"media"} -->
<figure class="wp-block-image size-large"><a href="${photo.source_url}"><img src="${sizeOf(photo, "large")}" alt="" class="wp-image-${photo.id}"/></a></figure>
<!-- /wp:image -->
${paragraphs(story.paragraphs.slice(2, 4))}
<!-- wp:file {"id":${pdf.id}} --><div class="wp-block-file"><a href="${pdf.source_url}">My notes</a></div><!-- /wp:file -->
<!-- wp:nextpage --><!--nextpage--><!-- /wp:nextpage -->
${paragraphs(story.paragraphs.slice(4))}`;
}

export async function startWordPress(defer: Defer): Promise<WordPress> {
  const root = defer.folder();
  linkProgram(WORDPRESS, root, [".htaccess", "wp-config.php", "wp-content"]);
  mkdirSync(join(root, "wp-content"));
  symlinkSync(join(WORDPRESS, "wp-content", "themes"), join(root, "wp-content", "themes"));
  // Without this, it follows the links and reads the system's settings.
  const home = `define('ABSPATH', '${root}/');`;
  writeFileSync(join(root, "home.php"), `<?php ${home}`);

  const socket = await startMariaDb(defer);
  const settings = [`auto_prepend_file=${join(root, "home.php")}`];
  const { origin, keep, purge } = await servePhp(defer, root, { settings });
  writeFileSync(join(root, "wp-config.php"), config(socket, origin));

  const evaluate = (code: string, first = ""): Promise<string> =>
    runPhp(["-r", `${home} ${first} require ABSPATH . 'wp-load.php'; ${code}`]);
  const password = await evaluate(INSTALL, "define('WP_INSTALLING', true);");
  await evaluate("flush_rewrite_rules(false);");
  const authorization = `Basic ${btoa(`admin:${password.trim()}`)}`;

  async function api(method: string, path: string, fields: Record<string, unknown> = {}) {
    const form = new FormData();
    for (const [name, value] of Object.entries(fields)) form.set(name, value);
    const body = method === "POST" ? form : undefined;
    const url = `${origin}/wp-json/wp/v2/${path}`;
    const response = await fetch(url, { method, body, headers: { authorization } });
    if (!response.ok) throw new Error(`WordPress refused ${path}: ${await response.text()}`);
    return response.json();
  }

  const upload = (name: string, bytes: Buffer): Promise<Media> =>
    api("POST", "media", { file: new File([bytes], name) });
  const uploadPhoto = async (name: string, width: number): Promise<Media> =>
    upload(`${name}.jpg`, await drawPhoto(name, width));
  const createPost = ({ slug, title }: Story, content: string, featured: Media) =>
    api("POST", "posts", { slug, title, content, featured_media: featured.id, status: "publish" });

  async function publish(): Promise<Post<Copy>> {
    const story = newStory();
    const [photo, featured, pdf] = await Promise.all([
      uploadPhoto(`${story.slug}-photo`, 1200),
      uploadPhoto(`${story.slug}-featured`, 720),
      upload(
        `${story.slug}-notes.pdf`,
        writePdf(`${story.mark}. ${newStory().paragraphs.join(" ")}`),
      ),
    ]);
    const { id, link } = await createPost(story, contentOf(story, photo, pdf), featured);
    await api("POST", "comments", { post: id, content: newStory().paragraphs[0] });

    const copies = {
      "the upload": filesOf(photo),
      "one size": [sizeOf(photo, "medium")],
      "the featured image": filesOf(featured),
      "the attached file": [pdf.source_url],
      "the feed": [`${origin}/feed/`],
      "the API": [`${origin}/wp-json/wp/v2/posts/${id}`],
      "the listing": [`${origin}/`],
      "the embed": [`${link}embed/`],
      "page 2": [`${link}2/`],
    };
    // WordPress keeps the uploads of a deleted post. Everything else takes a stale cache.
    const uploads = {
      "the upload": photo,
      "the featured image": featured,
      "the attached file": pdf,
    };

    async function remove(stays?: Copy): Promise<void> {
      if (stays && !(stays in uploads)) await keep(copies[stays]);
      await api("DELETE", `posts/${id}?force=true`);
      for (const [kind, media] of Object.entries(uploads)) {
        if (kind !== stays) await api("DELETE", `media/${media.id}?force=true`);
      }
    }

    return { url: link, story, copies, remove };
  }

  const logo = await uploadPhoto("site-logo", 240);
  const others = [newStory(), newStory(), newStory()];
  for (const story of others) {
    await createPost(story, paragraphs(story.paragraphs), await uploadPhoto(story.slug, 640));
  }

  async function useTheme(theme: string): Promise<void> {
    await evaluate(`switch_theme('${theme}'); set_theme_mod('custom_logo', ${logo.id});`);
  }

  const foreign = ["site-logo", "hello-world", ...others.map(({ slug }) => slug)];
  return { origin, foreign, publish, purge, useTheme };
}
