import { expect } from "chai";
import { fingerprintUrl, probe } from "../../../../src";
import { fails } from "../../../support/assertions";
import {
  OTHER_TEXT,
  PARAGRAPHS,
  REMARK,
  feedOf,
  jpeg,
  layout,
  publishPost,
  teaser,
  xml,
} from "../../../support/blog";
import { cleanups } from "../../../support/cleanup";
import { photo } from "../../../support/photo";
import { answer, startSite } from "../../../support/servers";
import { OPTIONS, html, json } from "../../../support/web";

describe("a post's copies", () => {
  const defer = cleanups(afterEach);
  const TEXT = PARAGRAPHS.map((text) => `<p>${text}</p>`).join("");
  let site, notes;
  beforeEach(async () => {
    site = await startSite(defer);
    notes = [];
  });

  const print = (url, more = {}) =>
    fingerprintUrl(url, {
      ...OPTIONS,
      withCopies: true,
      notify: (note) => notes.push(note),
      ...more,
    });
  const pathsOf = ({ places = [] }) => places.map(({ url }) => url.slice(site.url.length));
  const verdictOf = async (url, fingerprint) => (await probe(url, fingerprint, OPTIONS)).verdict;

  /** Publishes a page at /p/1, and a picture at every path that is named. */
  async function publish(page, pictures = [], others = {}) {
    site.pages.set("/p/1", html(page));
    for (const [index, path] of pictures.entries())
      site.pages.set(path, jpeg(await photo(index, 160)));
    for (const [path, handler] of Object.entries(others)) site.pages.set(path, handler);
    return `${site.url}/p/1`;
  }
  const postWith = (inside, head = "") =>
    layout(
      `<article><h1>Notes</h1><div class="entry-content">${TEXT}${inside}</div></article>`,
      head,
    );

  it("are all found and nothing else, and each one alone keeps the post online", async () => {
    const post = await publishPost(site);
    const fingerprint = await print(post.url);
    expect(pathsOf(fingerprint)).to.have.members([...post.copies, ...post.shared]);
    const shared = fingerprint.places.filter((place) => place.shared);
    expect(pathsOf({ places: shared })).to.have.members(post.shared);
    expect(notes.join("\n")).to.include("Covers 8 copies too").and.include(post.thumbnail);

    const online = new Map(site.pages);
    for (const left of [post.path, ...post.copies, ...post.shared]) {
      for (const [path, page] of online) site.pages.set(path, page);
      post.remove(left);
      const { verdict, reason, places } = await probe(post.url, fingerprint, OPTIONS);
      expect(verdict, left).to.equal("found");
      expect(reason).to.include("1 of 9 places").and.not.include("127.0");
      expect(places.filter((it) => it.verdict === "found").map(({ url }) => url)).to.eql([
        site.url + left,
      ]);
    }
    post.remove();
    expect(await verdictOf(post.url, fingerprint)).to.equal("gone");
    site.pages.set(post.thumbnail, answer(503));
    expect(await verdictOf(post.url, fingerprint)).to.equal("inconclusive");
  });

  const MARKUP = {
    "a srcset with commas in its URLs": [
      '<img src="/i/w_1,h_1/a.jpg" srcset="/i/w_2,h_2/a.jpg 2x,/i/w_3,h_3/a.jpg 3x">',
      ["/i/w_1,h_1/a.jpg", "/i/w_2,h_2/a.jpg", "/i/w_3,h_3/a.jpg"],
    ],
    "a picture element": [
      '<picture><source srcset="/a.webp 1x, /b.webp 2x"><img src="/a.jpg"></picture>',
      ["/a.webp", "/b.webp", "/a.jpg"],
    ],
    "data-original, and a copy in noscript": [
      '<img src="/spin.jpg" data-original="/a.jpg"><noscript><img src="/a-small.jpg"></noscript>',
      ["/a.jpg", "/a-small.jpg"],
    ],
    "a gallery's larger files": [
      '<img src="/t/1" data-large-file="/l/9.jpg">',
      ["/t/1", "/l/9.jpg"],
    ],
    "a background": [`<div style="background-image: url('/a.jpg')"></div>`, ["/a.jpg"]],
    "an original that is not linked": [
      '<img src="/a-300x200.jpg">',
      ["/a-300x200.jpg", "/a.jpg", "/a-150x150.jpg"],
    ],
    "video, audio and attachments": [
      '<video poster="/v.jpg"><source src="/v.mp4"></video><audio src="/a.mp3"></audio><a href="/n.pdf">n</a><a download href="/get/7">g</a>',
      ["/v.jpg", "/v.mp4", "/a.mp3", "/n.pdf", "/get/7"],
    ],
    "no advert, emoji, icon or banner": [
      '<div class="ad-slot"><img src="/x1.jpg"></div><img class="emoji" src="/x2.jpg"><img width="16" src="/x3.jpg"><a href="https://shop.example/"><img src="/x4.jpg"></a><img src="/theme/banner.jpg">',
      [],
    ],
  };
  for (const [name, [markup, paths]] of Object.entries(MARKUP)) {
    it(`include ${name}`, async () => {
      const others = ["/spin.jpg", "/x1.jpg", "/x2.jpg", "/x3.jpg", "/x4.jpg", "/theme/banner.jpg"];
      const url = await publish(postWith(markup), [...paths, ...others]);
      expect(pathsOf(await print(url))).to.have.members(paths);
    });
  }

  it("include further pages, other forms, embeds and old revisions, but no neighbouring post", async () => {
    const second =
      "The second page tells how the tandem came to rest in a ditch full of indignant frogs, and stayed there.";
    const draft =
      "In the first draft we blamed the whole affair on a farmer, who turned out to be our own treasurer.";
    const page = (text) =>
      html(layout(`<article><div class="entry-content">${text}</div></article>`));
    const head = `<link rel="amphtml" href="/amp/1"><link rel="alternate" type="application/json+oembed" href="/oembed?u=1">
      <link rel="alternate" type="application/activity+json" href="/p/1"><link rel="next" href="/p/2">`;
    const main = postWith('<a href="/p/1/2">2</a>', head).replace(
      "</main>",
      '<a href="/print/1">Print</a><a href="/p/1?action=history">History</a><a rel="next" href="/p/2">Next</a></main>',
    );
    const others = {
      "/p/1/2": page(`<p>${second}</p><img src="/frogs.jpg">`),
      "/amp/1": page(TEXT),
      "/print/1": page(TEXT),
      "/oembed?u=1": json({ title: "Notes", html: '<iframe width="1" src="/p/1/embed"></iframe>' }),
      "/p/1/embed": html(`<div class="embed-excerpt"><p>${PARAGRAPHS[0]}</p></div>`),
      "/p/1?action=history": html(
        '<a href="/p/1?oldid=7">then</a><a href="/p/1?oldid=7&diff=8">diff</a>',
      ),
      "/p/1?oldid=7": page(`<p>${draft}</p>`),
      "/p/2": page(`<p>${OTHER_TEXT}</p>`),
    };
    const url = await publish(main, ["/frogs.jpg"], others);
    const activity = json({ type: "Note", content: TEXT });
    const isAsked = ({ headers }) => headers.accept.includes("activity+json");
    site.pages.set("/p/1", (request, response) =>
      (isAsked(request) ? activity : html(main))(request, response),
    );
    const fingerprint = await print(url);
    expect(pathsOf(fingerprint)).to.have.members([
      "/p/1",
      "/p/1/2",
      "/frogs.jpg",
      "/amp/1",
      "/print/1",
      "/p/1/embed",
      "/p/1?oldid=7",
    ]);
    expect(notes.join(" ")).to.match(/not covered.*oembed\S+ +It does not carry the post's text/);

    site.pages.clear();
    expect(await verdictOf(url, fingerprint)).to.equal("gone");
    site.pages.set("/p/1", (request, response) =>
      (isAsked(request) ? activity : answer(404))(request, response),
    );
    expect(await verdictOf(url, fingerprint)).to.equal("found");
  });

  it("leave out, and say why, what another post uses, what changes, and what is on another site", async () => {
    const elsewhere = await startSite(defer);
    elsewhere.pages.set("/far.jpg", jpeg(await photo(77, 160)));
    const body = `<img src="/uploads/door-300x200.jpg"><a href="/clip.mp4">clip</a><img src="${elsewhere.url}/far.jpg">`;
    const post = await publishPost(site, { body });
    site.pages.set("/uploads/door-300x200.jpg", site.pages.get("/uploads/door.jpg"));
    site.pages.set("/clip.mp4", (request, response) =>
      answer(200, `\0\0${Math.random()}`, { "content-type": "video/mp4" })(request, response),
    );
    const except = [site.url + post.api];
    const fingerprint = await print(post.url, { except });
    expect(pathsOf(fingerprint)).to.have.members([...post.copies.slice(1), ...post.shared]);
    expect(notes.join(" "))
      .to.match(/door-300x200.jpg +The site uses this file elsewhere/)
      .and.match(/far.jpg +It is on another site/)
      .and.match(/clip.mp4 +[^/]*download/)
      .and.match(/posts\/\d+ +It was left out/);
    expect(elsewhere.requests).to.eql([]);
    const { places } = await print(post.url, { origins: [elsewhere.url] });
    expect(places.map(({ url }) => url)).to.include(`${elsewhere.url}/far.jpg`);
  });

  it("stop at 200, with every picture in before any further size", async () => {
    const names = Array.from({ length: 110 }, (_, index) => `/g/${index}`);
    const gallery = names
      .map((name) => `<img src="${name}.jpg" srcset="${name}-small.jpg 1x">`)
      .join("");
    const files = names.flatMap((name) => [`${name}.jpg`, `${name}-small.jpg`]);
    const url = await publish(
      postWith(gallery),
      [],
      Object.fromEntries(files.map((path) => [path, jpeg(`\0${path}`)])),
    );
    const paths = pathsOf(await print(url));
    expect(paths)
      .to.have.length(200)
      .and.include.members(names.map((name) => `${name}.jpg`));
    expect(notes.filter((note) => note.includes("at most 200 places"))).to.have.length(20);
  });

  for (const words of [
    "",
    "<p>Me at the beach!</p>",
    "<p>All photos are licensed under Creative Commons Attribution 4.0.</p>",
  ]) {
    it(`cover a photo through its pictures, with the words "${words}"`, async () => {
      const page = (content) => layout(`<article><h1>IMG 7</h1>${content}${words}</article>`);
      const url = await publish(page('<img src="/me.jpg">'), [
        "/me.jpg",
        "/theme/banner.jpg",
        "/ads/bikes.jpg",
      ]);
      await fails(print(url, { withCopies: false }), "QUOTE_NEEDED", /--with-copies/);
      const fingerprint = await print(url);
      expect([fingerprint.onlyPlaces, pathsOf(fingerprint)]).to.eql([true, ["/me.jpg"]]);
      expect(await verdictOf(url, fingerprint)).to.equal("found");
      site.pages.delete("/me.jpg");
      expect(await verdictOf(url, fingerprint)).to.equal("gone");
    });
  }

  it("of a comment are only the listings that carry it", async () => {
    const post = await publishPost(site);
    site.pages.set("/feed.xml", xml(feedOf([[`${post.url}#comment-1`, REMARK]])));
    expect(pathsOf(await print(post.url, { quote: REMARK }))).to.eql(["/feed.xml"]);
    expect(pathsOf(await print(post.url))).not.to.include("/feed.xml");
  });

  describe("at a shared place", () => {
    const OWN = "/p/1";
    const AGAIN = "/p/9";
    const LISTINGS = {
      articles: (entries) =>
        html(layout(entries.map(([link, text]) => teaser(link, text)).join(""))),
      "boxes with no marks": (entries) =>
        html(
          entries
            .map(
              ([link, text]) => `<div><h3><a href="${link}">Notes</a></h3><div>${text}</div></div>`,
            )
            .join(""),
        ),
      "a flat page": (entries) =>
        html(
          `<body>${entries.map(([link, text]) => `<h2><a href="${link}">Notes</a></h2><div>${text}</div>`).join("")}</body>`,
        ),
      "a timeline without titles": (entries) =>
        html(
          entries
            .map(
              ([link, text]) =>
                `<div><div>${text}</div><a href="${link}"><time>9:00</time></a></div>`,
            )
            .join(""),
        ),
      RSS: (entries) => xml(feedOf(entries)),
      Atom: (entries) =>
        xml(
          `<feed xmlns="http://www.w3.org/2005/Atom">${entries
            .map(
              ([link, text]) =>
                `<entry><link href="${link}?utm_medium=feed"/><content type="html">${text.replaceAll("<", "&lt;")}</content></entry>`,
            )
            .join("")}</feed>`,
        ),
      JSON: (entries) =>
        json({ items: entries.map(([url, text]) => ({ url, content_html: text })) }),
    };

    for (const [name, listing] of Object.entries(LISTINGS)) {
      it(`count only in the post's own entry, in ${name}`, async () => {
        const door = ["/p/2", OTHER_TEXT];
        const url = await publish(postWith(""), [], { "/": listing([[OWN, PARAGRAPHS[0]], door]) });
        const fingerprint = await print(url);
        expect(pathsOf(fingerprint)).to.eql(["/"]);
        site.pages.delete(OWN);
        const verdictWith = (entries) => {
          site.pages.set("/", listing(entries));
          return verdictOf(url, fingerprint);
        };
        expect(await verdictWith([door, [OWN, PARAGRAPHS[0]], ["/p/3", REMARK]])).to.equal("found");
        expect(await verdictWith([[OWN, PARAGRAPHS[0]]])).to.equal("found");
        expect(await verdictWith([door])).to.equal("gone");
        expect(await verdictWith([[OWN, "This post was deleted by its author."], door])).to.equal(
          "gone",
        );
        const links = [
          `<a href="${OWN}">again</a>`,
          `<h2><a href="${OWN}">again</a></h2>`,
          `<article><h2><a href="${OWN}">again</a></h2>`,
        ];
        const planted = name.includes("without titles") ? links.slice(0, 1) : links;
        for (const link of ["", ...planted]) {
          for (const rest of [[], [door]]) {
            expect(await verdictWith([[AGAIN, link + PARAGRAPHS[0]], ...rest]), link).not.to.equal(
              "found",
            );
          }
        }
      });
    }

    it("include an excerpt that is not on the post's page", async () => {
      const summary =
        "A short and not entirely truthful account of our first attempt on the northern marshes.";
      const url = await publish(postWith(""), [], { "/": LISTINGS.articles([[OWN, summary]]) });
      const fingerprint = await print(url);
      site.pages.delete(OWN);
      expect(await verdictOf(url, fingerprint)).to.equal("found");
    });

    it("are not taken from a page that the author links to, or where nothing links to the post", async () => {
      const others = {
        "/tag/mine": LISTINGS.articles([[OWN, PARAGRAPHS[0]]]),
        "/": html(`<p>${PARAGRAPHS[1]}</p>`),
      };
      const url = await publish(postWith('<a href="/tag/mine">more</a>'), [], others);
      expect(pathsOf(await print(url))).to.eql([]);
      expect(notes.join(" ")).to.include("outside any entry that links to the post");
    });
  });
});
