/** Generated posts in made-up languages, and the pages that sites put around them. */
import { type Random, createRandom, times } from "./random";

interface Language {
  letters: [first: number, last: number][];
  word: [shortest: number, longest: number];
  space: string;
  stop: string;
}

export const LANGUAGES = {
  latin: { letters: [[0x61, 0x7a]], word: [2, 8], space: " ", stop: ". " },
  cyrillic: { letters: [[0x430, 0x44f]], word: [2, 9], space: " ", stop: ". " },
  arabic: { letters: [[0x627, 0x63a]], word: [2, 7], space: " ", stop: ". " },
  thai: { letters: [[0xe01, 0xe2e]], word: [2, 6], space: "", stop: " " },
  chinese: { letters: [[0x4e00, 0x55ff]], word: [1, 2], space: "", stop: "。" },
  japanese: {
    letters: [
      [0x3041, 0x3093],
      [0x4e00, 0x51ff],
    ],
    word: [1, 4],
    space: "",
    stop: "。",
  },
} satisfies Record<string, Language>;

export interface Post {
  title: string;
  paragraphs: string[];
  comments: string[];
}

/** Writes for one site. Common words recur as in a real language, so texts overlap by chance. */
export interface Writer {
  random: Random;
  sentences(count: number): string;
  post(): Post;
  /** What stands on every page of the site. */
  boilerplate: string[];
}

export function createWriter(language: Language, seed: number): Writer {
  const random = createRandom(seed);
  const letter = (): string => String.fromCharCode(random.int(...random.pick(language.letters)));
  const vocabulary = times(2000, () => times(random.int(...language.word), letter).join(""));
  const word = (): string => vocabulary[Math.floor(2000 ** random.next()) - 1] ?? "";
  const phrase = (): string => times(random.int(12, 22), word).join(language.space);
  const sentences = (count: number): string =>
    times(count, () => phrase() + language.stop)
      .join("")
      .trim();
  return {
    random,
    sentences,
    post: () => ({
      title: phrase(),
      paragraphs: times(random.pick([1, 1, 2, 5, 12]), () => sentences(random.int(2, 4))),
      comments: times(random.int(0, 8), () => sentences(random.int(1, 5))),
    }),
    boilerplate: times(3, () => sentences(3)),
  };
}

export interface Page {
  type: string;
  body: string;
}

const each = (texts: string[], open: string, close: string): string =>
  texts.map((text) => open + text + close).join("\n");

/** Every load has a new token, advert and counter. */
function html(writer: Writer, title: string, body: string): Page {
  const [menu, about, legal] = writer.boilerplate;
  const token = writer.random.int(1e8, 1e9);
  return {
    type: "text/html; charset=utf-8",
    body: `<!doctype html><html><head><title>${title}</title><meta property="og:title" content="${title}">
<script>window.token = "${token}"</script></head><body><div><a href="/">${menu ?? ""}</a></div>
<div>${writer.sentences(2)}</div>${body}<div>${token % 9999} online</div><div><p>${about ?? ""}</p><p>${legal ?? ""}</p></div></body></html>`,
  };
}

export const DESIGNS = {
  semantic: (writer: Writer, { title, paragraphs, comments }: Post): Page =>
    html(
      writer,
      title,
      `<main><article><h1>${title}</h1>${each(paragraphs, "<p>", "</p>")}
<section>${each(comments, "<article><p>", "</p></article>")}</section></article></main>`,
    ),
  blog: (writer: Writer, { title, paragraphs, comments }: Post): Page =>
    html(
      writer,
      title,
      `<div class="content-sidebar-wrap"><h2 class="entry-title">${title}</h2>
<div class="entry-content">${each(paragraphs, "<p>", "</p>")}</div><ol id="comments">${each(comments, "<li>", "</li>")}</ol></div>`,
    ),
  unlabelled: (writer: Writer, { title, paragraphs, comments }: Post): Page =>
    html(
      writer,
      title,
      `<div class="x1"><h1>${title}</h1><div class="x2">${each(paragraphs, "<p>", "</p>")}</div></div>
${each(comments, '<div class="x3">', "</div>")}`,
    ),
  table: (writer: Writer, { title, paragraphs, comments }: Post): Page =>
    html(
      writer,
      title,
      `<table><tr><td><h1>${title}</h1><font>${paragraphs.join("<br><br>")}</font></td></tr>
${each(comments, "<tr><td>", "</td></tr>")}</table>`,
    ),
  api: (writer: Writer, { title, paragraphs, comments }: Post): Page => ({
    type: "application/json",
    body: JSON.stringify({
      title,
      content: each(paragraphs, "<p>", "</p>"),
      views: writer.random.int(0, 1e6),
      account: { note: writer.boilerplate[1] },
      replies: comments.map((content) => ({ content })),
    }),
  }),
  plain: (_writer: Writer, { paragraphs }: Post): Page => ({
    type: "text/plain; charset=utf-8",
    body: `${paragraphs.join("\n\n")}\n`,
  }),
};

type Design = (writer: Writer, post: Post) => Page;
type Change = (writer: Writer, post: Post, design: Design) => Page;

const rewritten = (post: Post, rewrite: (text: string) => string): Post => ({
  ...post,
  paragraphs: post.paragraphs.map(rewrite),
});
const escaped = (value: unknown): string =>
  JSON.stringify(value).replace(
    /[^ -;=-~]/g,
    (it) => `\\u${it.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );

/** The post is still online. */
export const LIVE: Record<string, Change> = {
  "other comments": (writer, post, design) =>
    design(writer, { ...post, comments: writer.post().comments }),
  redesign: (writer, post) => writer.random.pick(Object.values(DESIGNS))(writer, post),
  "inline markup": (writer, post) =>
    DESIGNS.blog(
      writer,
      rewritten(post, (text) => text.replace(/(.{7})(.{9})/g, "$1<em>$2</em>")),
    ),
  "character references": (writer, post) =>
    DESIGNS.table(
      writer,
      rewritten(post, (text) => text.replace(/./g, (it) => `&#${it.charCodeAt(0)};`)),
    ),
  "adverts between paragraphs": (writer, post, design) =>
    design(writer, {
      ...post,
      paragraphs: post.paragraphs.flatMap((text) => [text, writer.sentences(1)]),
    }),
  "embedded JSON": (writer, post) =>
    html(
      writer,
      "",
      `<div id="app"></div><script>window.state = ${escaped({ html: each(post.paragraphs, "<p>", "</p>") })}</script>`,
    ),
  "JSON in a string": (writer, post) =>
    html(writer, "", `<script>self.chunks.push([1, ${escaped(`4:${escaped(post)}`)}])</script>`),
};

const NOTICE = "This post has been deleted.";

/** The post is gone. */
export const DEAD: Record<string, Change> = {
  "notice in the frame": (writer, _post, design) =>
    design(writer, { title: "", paragraphs: [NOTICE], comments: [] }),
  "title and comments stay": (writer, post, design) =>
    design(writer, { ...post, paragraphs: [NOTICE] }),
  "teaser stays": (writer, post, design) => {
    const text = post.paragraphs.join(" ");
    return design(writer, { ...post, paragraphs: [text.slice(0, Math.min(160, text.length / 3))] });
  },
  "other post under the title": (writer, post, design) =>
    design(writer, { ...post, paragraphs: writer.post().paragraphs }),
  "other post": (writer, _post, design) => design(writer, writer.post()),
};
