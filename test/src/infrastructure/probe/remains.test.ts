import { expect } from "chai";
import { fails } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { answer } from "../../../support/servers";
import { COMMENT, POST, TITLE, html, json, startWeb } from "../../../support/web";

const SHORT = "I sold the piano this morning and told nobody at all.";
const DELETED = "<p>This post has been deleted.</p>";
const FOOTER = `${COMMENT} ${POST} All of this is run by volunteers, and paid for by people like you.`;
const article = (body) => html(`<article><h1>${TITLE}</h1>${body}</article>`);
const plain = (text) => answer(200, text, { "content-type": "text/plain" });

describe("the probe: what remains of a page whose missing URLs give a bare 404", () => {
  const defer = cleanups(afterEach);
  let site;
  beforeEach(async () => (site = await startWeb(defer)));

  for (const [where, item] of Object.entries({
    "a heading": html(`<h1><span>${SHORT}</span></h1>${DELETED}`, 410),
    "an element named as a title": html(`<div class="post-title">${SHORT}</div>${DELETED}`),
    "a breadcrumb": html(`<div class="breadcrumb">Home / ${SHORT}</div>${DELETED}`),
    "a list of recent posts": html(`${DELETED}<ul><li><a href="/posts/1234">${SHORT}</a></ul>`),
    "a headline in JSON-LD": html(
      `<script type="application/ld+json">{"headline": "${SHORT}"}</script>${DELETED}`,
    ),
    "a title in JSON": json({ title: SHORT, body: "[deleted]" }),
    "a rendered title in JSON": json({ title: { rendered: SHORT }, content: { rendered: "" } }),
  })) {
    it(`says gone for a short post that stays only as ${where}`, async () => {
      const print = await site.print(html(`<article><h1>${SHORT}</h1><p>${SHORT}</p></article>`));
      const { trail } = await site.judge(item, print, "gone", /only as a title or a link/);
      expect(trail.match).to.include({ share: 1, onlyIn: "title" });
    });
  }

  for (const markup of [
    '<div class="post-comments"><div>%</div></div>',
    '<div class="c-comment__body">%</div>',
    "<blockquote><div> <cite>Somebody wrote:</cite>%</div></blockquote>Good for you!",
    '<div class="message-body"><blockquote class="block--quote">%</blockquote>Well done.</div>',
    "<site-comment>%</site-comment>",
    '<div id="answers"><blockquote>%</blockquote></div>',
    "<section><header><h2>Comments (1)</h2></header><p>%</p></section>",
    "<h2>2 thoughts on “A title”</h2><p>%</p>",
    "<h3>Ответы</h3><p>%</p>",
    "<h3>3条评论</h3><p>%</p>",
  ]) {
    it(`says inconclusive for the post repeated in ${markup}`, async () => {
      const print = await site.print(article(`<p>${SHORT}</p>`));
      await site.judge(html(DELETED + markup.replace("%", SHORT)), print, "inconclusive");
    });
  }

  for (const markup of [
    '<div class="comments-page"><article>%</article></div>',
    '<div class="post reply-target"><div class="post-content">%</div></div>',
    '<article class="post comments-3">%</article>',
    '<div class="title-and-body"><p>%</p></div>',
    '<body class="single title"><p>%</p></body>',
    '<article><a href="/posts/1234">%</a></article>',
    "<h3>Related</h3><p>%</p>",
    "<p><b>%</b></p>",
    '<div class="title-bar"><span class="title">A title</span> %</div>',
    `${'<a href="/more">More stories</a> '.repeat(20)}<br>%`,
    '<blockquote class="quote"><p>%</p><cite>Somebody</cite></blockquote>',
  ]) {
    it(`finds the live post in ${markup.slice(0, 80)}`, async () => {
      const print = await site.print(article(`<p>${POST}</p>`));
      await site.judge(html(markup.replace("%", POST)), print, "found");
    });
  }

  for (const [what, make] of Object.entries({
    "a disclaimer in the article": (post) => article(`<p>${post}</p><p>${FOOTER}</p>`),
    "an unmarked footer": (post) => html(`<p>${post}</p><p>${FOOTER}</p>`),
    "a thread under rules": (post) => html(`<p>${post}</p><hr><p>${POST}</p><hr><p>${COMMENT}</p>`),
    "a plain-text footer": (post) => plain(`${post}\r\n-- \r\n${FOOTER}`),
  })) {
    it(`needs the post itself for a match, however long ${what} is`, async () => {
      const print = await site.print(make(SHORT));
      await site.judge(make(`${SHORT} `), print, "found");
      await site.judge(make("[deleted]"), print, "gone");
    });
  }

  for (const [what, body] of Object.entries({
    "text under a heading that says nothing known": `<p>${SHORT}</p><h2>Echoes</h2><p>${COMMENT}</p>`,
    "text under a rule": `<p>${SHORT}</p><hr><p>${COMMENT}</p><p>${POST}</p>`,
    "a box after a short post": `<article><p>${SHORT}</p><div><p>${COMMENT}</p></div></article>`,
    "a blurb after two words": `<p>I quit!</p><p>${COMMENT}</p>`,
    "a line beside a video":
      '<video src="/1.mp4"></video><p>Sign in to like videos and to follow channels.</p>',
    "a long bold title": `<p><b>${TITLE}, and ${TITLE}, and so on</b></p><p>Ask me anything.</p>`,
  })) {
    it(`asks for a quote rather than pick ${what}`, () =>
      fails(site.print(html(body)), "QUOTE_NEEDED"));
  }

  for (const [what, rest] of Object.entries({
    "an age": "<p>Posted by somebody 5 minutes ago.</p>",
    "today's date": "<p>Today is Sunday, 20 December 2026.</p>",
    "a count of comments": "<p>No comments yet. Be the first to say what you think!</p>",
    "a box about the author": `<div class="author-box"><p>${COMMENT}</p></div>`,
    "a discussion": `<h2>Discussion</h2><p>${COMMENT}</p>`,
  })) {
    it(`leaves ${what} out of the pick`, async () => {
      const notes = [];
      await site.print(article(`<p>${SHORT}</p>${rest}`), { notify: (note) => notes.push(note) });
      expect(notes).to.eql([`Covers this text: "${SHORT}"`]);
    });
  }

  it("keeps a paragraph whole when it comes in more pieces than are held at once", async () => {
    const print = await site.print(article(`<p>${POST}</p>`));
    const spelt = [...POST].map((letter) => `&#${letter.codePointAt(0)};`).join("");
    // The pieces are first joined in the middle of the post.
    const padding = "&lt;".repeat(65_536 - Math.floor(POST.length / 2));
    await site.judge(html(`<p>${padding}${spelt}</p>`), print, "found", /100%/);
  });

  it("picks a post whose heading merely has the word comment in it", async () => {
    for (const heading of ["Comment faire du pain", "Commentary", "Related work"]) {
      const print = await site.print(html(`<article><h2>${heading}</h2><p>${POST}</p></article>`));
      await site.judge(plain(POST), print, "found", /100%/);
    }
  });

  it("leaves a banner that a sibling shows, and a changing token, out of plain text", async () => {
    site.elsewhere = plain(`${COMMENT}\n\nNo such paste.\n`);
    const paste = (q, r) =>
      plain(`${COMMENT}\n\n${SHORT}\n\nt ${Math.random().toString(36)}`)(q, r);
    await site.judge(plain(SHORT), await site.print(paste), "found", /100%/);
  });
});
