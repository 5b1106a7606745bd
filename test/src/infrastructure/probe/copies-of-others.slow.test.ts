// A copy that is taken wrongly makes an honest site pay, so every case also deletes the post.
import { expect } from "chai";
import { fingerprintUrl, probe } from "../../../../src";
import { fails } from "../../../support/assertions";
import { OTHER_TEXT, PARAGRAPHS, REMARK, jpeg, layout, teaser, xml } from "../../../support/blog";
import { cleanups } from "../../../support/cleanup";
import { photo } from "../../../support/photo";
import { startSite } from "../../../support/servers";
import { OPTIONS, html } from "../../../support/web";

const TEXT = PARAGRAPHS.map((text) => `<p>${text}</p>`).join("");
const OTHER = teaser("/p/2", OTHER_TEXT);
const bare = (content) => `<!doctype html><html><body><h1>Notes</h1>${content}</body></html>`;
const article = (inside, head = "") =>
  layout(`<article><h1>Notes</h1><div class="entry-content">${inside}</div></article>`, head);
const forumPost = (above, inside) =>
  layout(`<div class="post">${above}<div class="post-body">${inside}</div></div>
    <a href="/p/1?page=2">2</a>`);

// Files under /own/ go with the post, as do the pages in `own`. `left` is what stays, as it is then.
const CASES = {
  "an advert and a reader's picture on a page without markup": {
    post: bare(`${TEXT}<img src="/own/a.jpg"><hr><img src="/x/tyres.jpg" width="468" height="60">
      <h3>Replies</h3><img src="/x/reader.jpg">`),
    places: ["/own/a.jpg"],
  },
  "the author's portrait": {
    post: article(`<div class="post-author"><img src="/x/7.jpg"></div>${TEXT}`),
    places: [],
  },
  "the site's documents": {
    post: bare(`${TEXT}<hr><a href="/">Home</a> <a href="/x/terms.pdf">Terms of use</a>`),
    places: [],
  },
  "a picture that stands in while another loads": {
    post: article(`${TEXT}<img src="/x/grey.jpg" data-hi-res="/own/a.jpg">
      <picture><source data-srcset="/own/b.jpg"><img src="/x/loading.jpg"></picture>`),
    places: ["/own/a.jpg", "/own/b.jpg"],
  },
  "the card of every post without a picture": {
    post: article(TEXT, '<meta property="og:image" content="/x/default-card.jpg">'),
    places: [],
  },
  "the site's motto above a stub": {
    post: article(TEXT),
    left: {
      "/": bare(`<div><p class="site-description">${OTHER_TEXT}</p>
        <div><h2><a href="/p/1">Notes</a></h2><p>Filed in March under Outings</p></div></div>`),
    },
    places: [],
  },
  "page 2 of a thread that marks its authors": {
    post: forumPost('<span class="username">rider1</span>', TEXT),
    left: {
      "/p/1?page=2": forumPost('<span class="username">rider2</span>', `<p>${REMARK}</p>`),
    },
    places: [],
  },
  "page 2 of a thread that does not": {
    post: forumPost("", TEXT),
    left: { "/p/1?page=2": forumPost("<b>tandem</b>", `<p>${REMARK}</p><img src="/x/r.jpg">`) },
    places: [],
  },
  "page 2 of a thread, where a reply quotes the whole post": {
    post: forumPost('<span class="username">rider1</span>', TEXT),
    left: {
      "/p/1?page=2": forumPost(
        '<span class="username">rider2</span>',
        `<blockquote>${TEXT}</blockquote><p>${REMARK}</p><img src="/x/r.jpg">`,
      ),
    },
    places: [],
  },
  "a day in the calendar": {
    post: `${article(TEXT)}<table><tr><td><a href="/p/1?m=20311214">14</a></td></tr></table>`,
    left: { "/p/1?m=20311214": article(`<p>${OTHER_TEXT}</p><img src="/x/door.jpg">`) },
    places: [],
  },
  "the photo of a linked post without markup": {
    post: article(`${TEXT}<a href="/p/2"><img src="/x/door-300x200.jpg"></a>`),
    left: { "/p/2": bare(`<p>${OTHER_TEXT}</p><img src="/x/door.jpg"><a href="/p/1">Before</a>`) },
    places: [],
  },
  "the photo of a linked post of a few words": {
    post: article(`${TEXT}<a href="/p/2"><img src="/x/door-300x200.jpg"></a>`),
    left: {
      "/p/2": article('<p>Our door!</p><img src="/x/door.jpg"><a rel="prev" href="/p/1">Notes</a>'),
    },
    places: [],
  },
  "other posts, but not the original on a page about the post's picture": {
    post: article(`${TEXT}<a href="/view/9"><img src="/own/egret-300x200.jpg"></a>`),
    own: { "/view/9": article('<img src="/own/egret.jpg"><a href="/p/1">Back to the post</a>') },
    places: ["/own/egret-300x200.jpg", "/own/egret.jpg"],
  },
  "a document of the site's that a picture links to": {
    post: article(`${TEXT}<a href="/x/terms.pdf"><img src="/own/a.jpg"></a>`),
    places: ["/own/a.jpg"],
  },
  "the picture that a listing shows for a post without one": {
    post: article(TEXT),
    own: {
      "/": layout(`<article><h2><a href="/p/1">Notes</a></h2>
        <a href="/p/1"><img src="/x/placeholder.jpg"></a><p>${PARAGRAPHS[0]}</p></article>${OTHER}`),
    },
    left: { "/": layout(OTHER) },
    places: ["/"],
  },
  "other posts, but not page 2 with its own number and a repeated sentence": {
    post: forumPost("<p>Page 1 of 2</p>", TEXT),
    own: {
      "/p/1?page=2": forumPost("<p>Page 2 of 2</p>", `<p>${REMARK} ${PARAGRAPHS[0]}</p>`),
    },
    places: ["/p/1?page=2"],
  },
  "nothing of a post whose style sheet is named like its body": {
    post: article(`${TEXT}<a href="/p/1/2">2</a>`, '<style id="post-content-css"></style>'),
    own: { "/p/1/2": article(`<p>${REMARK}</p>`, '<style id="post-content-css"></style>') },
    places: ["/p/1/2"],
  },
  "other posts' thumbnails, but not the post's own": {
    post: article(TEXT),
    own: {
      "/": layout(`<article><h2><a href="/p/1">Notes</a></h2><a href="/p/1"><img src="/own/9f.jpg"></a>
        <p>${PARAGRAPHS[0]}</p></article><article><h2><a href="/p/2">Door</a></h2>
        <a href="/p/2"><img src="/x/3c.jpg"></a><p>${OTHER_TEXT}</p></article>`),
    },
    left: { "/": layout(OTHER) },
    places: ["/", "/own/9f.jpg"],
  },
  "the site's logo in structured data, but not the post's picture": {
    post: article(
      TEXT,
      `<script type="application/ld+json">${JSON.stringify({
        "@type": "BlogPosting",
        image: "/own/card.jpg",
        publisher: { "@type": "Organization", logo: "/x/mark.jpg" },
      })}</script>`,
    ),
    places: ["/own/card.jpg"],
  },
  "another post's enclosure, but not the post's own": {
    post: article(TEXT, '<link rel="alternate" type="application/rss+xml" href="/feed.xml">'),
    own: {
      "/feed.xml": `<?xml version="1.0"?><rss><channel>
        <item><link>/p/1</link><description>${PARAGRAPHS[0]}</description><enclosure url="/own/a.jpg"/></item>
        <item><link>/p/2</link><description>${OTHER_TEXT}</description><enclosure url="/x/b.jpg"/></item>
        </channel></rss>`,
    },
    places: ["/feed.xml", "/own/a.jpg"],
  },
};

describe("a post's copies leave out", () => {
  const defer = cleanups(afterEach);
  const print = (url) => fingerprintUrl(url, { ...OPTIONS, withCopies: true });

  async function serve(site, pages, folder) {
    for (const [path, source] of Object.entries(pages))
      site.pages.set(path, source.startsWith("<?xml") ? xml(source) : html(source));
    const files = Object.values(pages).join().match(folder) ?? [];
    for (const path of files) site.pages.set(path, jpeg(await photo(site.pages.size, 160)));
  }

  for (const [name, { post, own = {}, left = {}, places }] of Object.entries(CASES)) {
    it(name, async () => {
      const site = await startSite(defer);
      const url = `${site.url}/p/1`;
      await serve(site, { ...left, ...own, "/p/1": post }, /\/(x|own)\/[\w.-]+/g);
      const fingerprint = await print(url);
      const taken = (fingerprint.places ?? []).map((place) => place.url.slice(site.url.length));
      expect(taken).to.have.members(places);

      const files = [...site.pages.keys()].filter((path) => path.startsWith("/own/"));
      for (const path of ["/p/1", ...Object.keys(own), ...files]) site.pages.delete(path);
      for (const [path, source] of Object.entries(left)) site.pages.set(path, html(source));
      expect((await probe(url, fingerprint, OPTIONS)).verdict).to.equal("gone");
    });
  }

  it("every photo of a thread in which nothing says which post is meant", async () => {
    const site = await startSite(defer);
    const status = (file) => `<article><div class="e-content"><img src="${file}"></div></article>`;
    await serve(site, { "/p/1": layout(status("/x/a.jpg") + status("/x/b.jpg")) }, /\/x\/\w.jpg/g);
    await fails(print(`${site.url}/p/1`), "QUOTE_NEEDED", /no distinctive text/);
  });
});
