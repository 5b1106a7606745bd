/** A small blog on the test network's site, whose one post has a copy of each kind. */
import { photo } from "./photo";
import { answer } from "./servers";
import { html, json } from "./web";

export const PARAGRAPHS = [
  "We cycled out to the salt marsh before dawn, and the tide had taken the whole of the footpath with it.",
  "An egret stood exactly where the signpost used to be, and seemed to know the way better than our map did.",
  "By noon we had given up, eaten both lunches, and agreed never to tell anybody at the club about it.",
];
export const OTHER_TEXT =
  "The committee has voted, after some shouting, to paint the clubhouse door a brave shade of orange.";
export const REMARK =
  "I was there that morning too, and I can confirm that the egret looked extremely disappointed in you.";

const paragraphs = (texts) => texts.map((text) => `<p>${text}</p>`).join("");
export const jpeg = (bytes) => answer(200, bytes, { "content-type": "image/jpeg" });
export const xml = (body) => answer(200, body, { "content-type": "application/rss+xml" });

export const layout = (content, head = "") =>
  `<!doctype html><html><head><title>Marsh wheelers</title>${head}</head><body>
  <header><a href="/"><img src="/theme/banner.jpg"></a></header><main>${content}</main>
  <aside><a href="https://ads.example/buy"><img src="/ads/bikes.jpg"></a></aside></body></html>`;

export const teaser = (path, text) =>
  `<article><h2><a href="${path}">Notes</a></h2><div class="entry-summary"><p>${text}</p></div></article>`;

export const feedOf = (entries) =>
  `<?xml version="1.0"?><rss version="2.0"><channel><title>Marsh wheelers</title>${entries
    .map(
      ([link, text]) =>
        `<item><title>Notes</title><link>${link}</link><description><![CDATA[<p>${text}</p>]]></description></item>`,
    )
    .join("")}</channel></rss>`;

let count = 0;

/** `site` is one of `startSite`. Each call publishes a new post, which takes over the listings. */
export async function publishPost(site, { text = PARAGRAPHS, body = "" } = {}) {
  const number = ++count;
  const path = `/posts/marsh-${number}`;
  const name = `/uploads/egret-${number}`;
  const head = `<meta property="og:image" content="/cards/${number}.jpg">
    <link rel="alternate" type="application/rss+xml" href="/feed.xml">
    <link rel="alternate" type="application/json" href="/api/posts/${number}">`;
  const page = layout(
    `<article><h1>Notes</h1><figure class="post-thumbnail"><img src="/uploads/dawn-${number}.jpg"></figure>
    <div class="entry-content">${paragraphs(text)}
    <a href="${name}.jpg"><img src="/theme/wait.jpg" data-lazy-src="${name}-320x240.jpg"
      data-lazy-srcset="${name}-320x240.jpg 320w, ${name}-160x120.jpg 160w"></a>${body}</div></article>
    <div class="comments"><div class="comment"><img class="avatar" src="/people/1.jpg"><p>${REMARK}</p></div></div>`,
    head,
  );
  const files = {
    [`${name}.jpg`]: await photo(number, 480),
    [`${name}-320x240.jpg`]: await photo(number, 320),
    [`${name}-160x120.jpg`]: await photo(number, 160),
    [`/uploads/dawn-${number}.jpg`]: await photo(1_000 + number, 320),
    [`/cards/${number}.jpg`]: await photo(2_000 + number, 320),
  };
  const own = {
    [path]: html(page),
    [`/api/posts/${number}`]: json({ id: number, content: paragraphs(text) }),
    ...Object.fromEntries(Object.entries(files).map(([at, bytes]) => [at, jpeg(bytes)])),
  };
  const other = ["/posts/door", OTHER_TEXT];
  const listings = (entries) => ({
    "/": html(layout(entries.map(([link, words]) => teaser(link, words)).join(""))),
    "/feed.xml": xml(feedOf(entries.map(([link, words]) => [site.url + link, words]))),
  });
  const put = (pages) => {
    for (const [at, handler] of Object.entries(pages)) site.pages.set(at, handler);
  };

  const frame = [
    "/theme/banner.jpg",
    "/theme/wait.jpg",
    "/ads/bikes.jpg",
    "/people/1.jpg",
    "/uploads/door.jpg",
  ];
  for (const [index, at] of frame.entries())
    site.pages.set(at, jpeg(await photo(9_000 + index, 160)));
  const door = `<article><h1>The door</h1><div class="entry-content"><p>${OTHER_TEXT}</p><img src="/uploads/door.jpg"></div></article>`;
  put({ ...own, ...listings([[path, text[0]], other]), "/posts/door": html(layout(door)) });

  return {
    url: site.url + path,
    path,
    page,
    files,
    thumbnail: `${name}-160x120.jpg`,
    api: `/api/posts/${number}`,
    /** The paths of the copies that go with the post, and of those that it shares. */
    copies: Object.keys(own).slice(1),
    shared: ["/", "/feed.xml"],
    /** Sets what the listings show, as pairs of a link and a text. */
    list: (entries) => put(listings(entries)),
    /** Deletes everything but these paths. */
    remove(...left) {
      for (const at of Object.keys(own)) if (!left.includes(at)) site.pages.delete(at);
      put(
        Object.fromEntries(Object.entries(listings([other])).filter(([at]) => !left.includes(at))),
      );
    },
  };
}
