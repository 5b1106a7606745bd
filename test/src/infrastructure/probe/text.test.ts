import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { encode } from "iconv-lite";
import { DEAD, DESIGNS, LANGUAGES, LIVE, createWriter } from "../../../../scripts/corpus/texts";
import { fingerprintFile } from "../../../../src";
import { UNSTATED_ABILITIES } from "../../../../src/protocol/abilities";
import { fails } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { answer } from "../../../support/servers";
import {
  COMMENT,
  POST,
  TITLE,
  article,
  framed,
  html,
  json,
  redirect,
  startWeb,
} from "../../../support/web";

const page = (content, status) => html(framed(content), status);
const typed = (type, body) => answer(200, body, { "content-type": type });
const NOTICE =
  "This post is unavailable. It may have been deleted by its author, or by the moderators.";

describe("the probe: text", () => {
  const defer = cleanups(afterEach);
  let site;
  beforeEach(async () => {
    site = await startWeb(defer);
    site.elsewhere = page(`<p>${NOTICE}</p>`);
    site.paths["/login"] = page(
      "<form><p>Log in to see photos and stories from all of your friends.</p></form>",
    );
  });

  for (const [how, options] of [
    ["picked", {}],
    ["quoted", { quote: POST.slice(0, 92) }],
  ]) {
    for (const [behaviour, item, verdict] of [
      ["new tokens and other comments", page(article(POST, "First!")), "found"],
      ["a redesign", html(`<table><tr><td><font>${POST}</font></table>`), "found"],
      [
        "changed markup, case and punctuation",
        page(POST.toUpperCase().replace(/A/g, "<b>&#65;</b>").replace(/,/g, " —")),
        "found",
      ],
      [
        "soft hyphens and line breaks",
        page(POST.replace(/in/g, "i&shy;n").replace(/ /g, "<br>\n")),
        "found",
      ],
      ["the post under a 404", page(article(POST), 404), "found"],
      ["JSON", json({ data: { body: `<p>${POST}</p>` } }), "found"],
      ["plain text", typed("text/plain", POST), "found"],
      ["UTF-16", typed("text/plain", Buffer.from(`\ufeff${POST}`, "utf16le")), "found"],
      ...[
        ["a byte order mark", "", Buffer.from(`\ufeff${POST}`, "utf16le")],
        ["a big-endian mark", "", Buffer.from(`\ufeff${POST}`, "utf16le").swap16()],
        ["a charset", "; charset=utf-16le", Buffer.from(POST, "utf16le")],
        ["an XML declaration", "", Buffer.from(`<?xml version="1.0"?><p>${POST}</p>`, "utf16le")],
      ].map(([sign, charset, bytes]) => [
        `a download in UTF-16 with ${sign}`,
        typed(`application/octet-stream${charset}`, bytes),
        "found",
      ]),
      [
        "a feed",
        typed("application/atom+xml", `<feed><content><![CDATA[${POST}]]></content></feed>`),
        "found",
      ],
      [
        "JSON in a script",
        page(
          `<script type="application/json">${JSON.stringify({ post: { text: POST } })}</script>`,
        ),
        "found",
      ],
      [
        "a string in code",
        page(`<script>var r = /"/;\nstate = {text: '${POST.replace(/e/g, "\\x65")}'}</script>`),
        "found",
      ],
      [
        "JSON in an attribute",
        page(`<div data-page="${JSON.stringify({ POST }).replaceAll('"', "&quot;")}"></div>`),
        "found",
      ],
      [
        "Markdown with a link",
        json({ text: POST.replace("cabin", "[**cabin**](https://example.org/a-cabin)") }),
        "found",
      ],

      [
        "a template literal",
        page(`<script>var r = /'/; text = \`${POST.replace(". ", ".\n")}\`</script>`),
        "found",
      ],
      [
        "percent-encoded JSON",
        page(
          `<script type="application/json">${encodeURIComponent(JSON.stringify({ POST }))}</script>`,
        ),
        "found",
      ],
      ["JSON in a comment", page(`<code><!--${JSON.stringify({ POST })}--></code>`), "found"],
      [
        "a script that is a template",
        page(`<script type="text/template"><p>${POST}</p></script>`),
        "found",
      ],
      ["an inline frame", page(`<iframe srcdoc="<p>${POST}"></iframe>`), "found"],
      [
        "rich text in spans",
        json(POST.split(/(?= a)/).map((text) => ({ type: "text", text }))),
        "found",
      ],
      [
        "the post pasted into a comment under its tombstone",
        page(article("[deleted]", POST)),
        "inconclusive",
      ],
      [
        "a page with no length that breaks off",
        (request) =>
          request.socket.end("HTTP/1.0 200 OK\r\nContent-Type: text/html\r\n\r\n<p>I spent"),
        "inconclusive",
      ],
      ["the frame around a notice", page(`<p>${NOTICE}</p>`), "gone"],
      ["a title and comments that outlive the post", page(article("[deleted]")), "gone"],
      ["the post's words in the title alone", html(framed("", POST)), "gone"],
      ["a teaser", page(article(`${POST.slice(0, 50)}…`)), "gone"],
      [
        "the same words in another order",
        page(article(POST.split(" ").reverse().join(" "))),
        "gone",
      ],
      ["a JSON tombstone", json({ type: "Tombstone", name: TITLE }, 410), "gone"],
      ['a JSON "not found"', json({ error: "NotFound", message: "Post not found" }, 400), "gone"],
      ["a redirect to a login page", redirect("/login"), "gone"],
      ["bytes that are no text", typed("application/pdf", "%PDF-1.7"), "gone"],
    ]) {
      it(`says ${verdict} for ${behaviour} (${how})`, async () => {
        await site.judge(item, await site.print(page(article(POST)), options), verdict);
      });
    }
  }

  for (const [how, options] of [
    ["picked", {}],
    ["quoted", { quote: POST.slice(0, 92) }],
  ]) {
    it(`counts the post's words in meta tags alone from version 2 on (${how})`, async () => {
      const item = html(framed(`<meta name="description" content="${POST}">`, POST));
      const abilities = UNSTATED_ABILITIES;
      const released = await site.print(page(article(POST)), { ...options, abilities });
      await site.judge(item, released, "gone");
      await site.judge(item, await site.print(page(article(POST)), options), "found");
    });
  }

  for (const [seed, [script, language]] of Object.entries(LANGUAGES).entries()) {
    it(`tells live from deleted in ${script}`, async () => {
      const writer = createWriter(language, 500 + seed);
      const post = writer.post();
      const render = (make) => (request, response) => {
        const { type, body } = make();
        typed(type, body)(request, response);
      };
      const print = await site.print(render(() => DESIGNS.semantic(writer, post)));
      for (const [changes, verdict] of [
        [LIVE, "found"],
        [DEAD, "gone"],
      ]) {
        for (const change of Object.values(changes)) {
          await site.judge(
            render(() => change(writer, post, DESIGNS.semantic)),
            print,
            verdict,
          );
        }
      }
    });
  }

  for (const [charset, text] of [
    [
      "windows-1251",
      "Всю прошлую зиму я провёл в домике у озера, и лучше бы никто не знал почему.",
    ],
    [
      "windows-1252",
      "Ma sœur a passé tout l’hiver près du lac, et son cœur n’en est jamais revenu, hélas.",
    ],
    ["shift_jis", "去年の冬はずっと湖のそばの小屋で過ごしたが、その理由は誰にも知られたくない。"],
    ["gbk", "去年整个冬天我都住在湖边的小屋里，我不想让任何人知道原因。"],
    ["euc-kr", "나는 지난 겨울 내내 호숫가의 오두막에서 지냈고 그 이유는 아무도 몰랐으면 한다."],
  ]) {
    it(`reads ${charset}, declared in the header or in a meta tag`, async () => {
      const print = await site.print(page(article(text)));
      await site.judge(
        typed(`text/html; charset="${charset}"`, encode(`<p>${text}`, charset)),
        print,
        "found",
        /100%/,
      );
      await site.judge(
        typed("text/html", encode(`<meta charset=${charset}><p>${text}`, charset)),
        print,
        "found",
        /100%/,
      );
      await site.judge(
        typed("text/html; charset=iso-8859-1", `<p>${text.normalize("NFD")}`),
        print,
        "found",
        /100%/,
      );
    });
  }

  it("finds a quoted comment among the comments", async () => {
    await site.judge(
      page(article("[deleted]")),
      await site.print(page(article(POST)), { quote: COMMENT }),
      "found",
    );
  });

  it("covers a short post, and one that speaks of unusual traffic", async () => {
    for (const text of [
      "I quit my job today and I have never felt better.",
      "My bank says that it saw unusual traffic, whatever that is.",
    ]) {
      const post = (likes) => html(`<article><p>${text}</p></article><i>${likes} likes</i>`);
      await site.judge(post(4), await site.print(post(3)), "found", /100%/);
    }
  });

  for (const [layout, item] of [
    [
      "a short post above a long reply",
      page(`<div class="post-body">Anyone else?</div><div class="post-body">${COMMENT}</div>`),
    ],
    [
      "a picture above a reply",
      page(
        `<div class="post-body"><img src="/1.jpg"></div><div class="post-body">${COMMENT}</div>`,
      ),
    ],
    ["a short post beside a blurb", page(`<div>I quit my job today!</div><div>${COMMENT}</div>`)],
    [
      "a photo above its licence",
      page(
        '<img src="/1.jpg"><div>These photos are shared under a licence, so ask before you use them.</div>',
      ),
    ],
    ["a title that is only bold", html(`<table><tr><td><b>${TITLE}</b><tr><td>see pic</table>`)],
    [
      "a blurb beside a post that scripts draw",
      page(`<div>${COMMENT}</div><script>state = ${JSON.stringify({ text: POST })}</script>`),
    ],
    ["a JSON link post with a reply", json([{ title: TITLE, selftext: "" }, { body: COMMENT }])],
  ]) {
    it(`does not pick what would outlive ${layout}`, () => fails(site.print(item), "QUOTE_NEEDED"));
  }

  it("does not pick an id", async () => {
    const cid = "bafyreib2rxk3rybk3aobmv5cjuql3bm2twh4jo5uxgf5kpqcsgz7soitae";
    await site.judge(
      json({ cid, deleted: true }, 410),
      await site.print(json({ cid, note: "Hello!" })),
      "gone",
    );
  });

  it("is not thrown by a rewritten e-mail address or link", async () => {
    const text = (email, link) =>
      article(
        `Write to me at ${email} if you ever find the umbrella, or look at ${link} for a picture of the thing, which has a duck for a handle.`,
      );
    const print = await site.print(
      page(text("someone.private@example.org", "https://example.org/umbrella")),
    );
    await site.judge(
      page(text("<a>[email&#160;protected]</a>", "ex.am/x1")),
      print,
      "found",
      /100%/,
    );
  });

  it("holds no readable content, and stays under 1 kB for a long post", async () => {
    const print = await site.print(
      page(article(POST + createWriter(LANGUAGES.latin, 1).sentences(3000))),
    );
    expect(JSON.stringify(print, null, 2).length).to.be.below(1000);
    expect(JSON.stringify(print) + Buffer.from(print.shingles, "base64")).not.to.match(
      /winter|cabin/i,
    );
  });

  it("gives a file the same fingerprint as its URL", async () => {
    const path = join(defer.folder(), "saved.html");
    const body = `<html><body>${article(POST)}`;
    writeFileSync(path, body);
    expect(await fingerprintFile(path)).to.eql(await site.print(html(body)));
    await fails(fingerprintFile(`${path}.missing`), "BAD_FILE", /cannot be read/);
  });

  describe("picks the post, and shows it", () => {
    const BYLINE = "Posted by somebody or other on 3 March 2026, and read 1,204 times since";
    for (const [layout, item] of [
      [
        "an article with a byline",
        page(`<article><h1>${TITLE}</h1><p>${BYLINE}</p><p>${POST}</p></article>`),
      ],
      [
        "comments inside the article",
        page(`<article><p>${POST}</p><h3>2 Comments</h3><p>${COMMENT}</p></article>`),
      ],
      [
        "comments as articles",
        page(`<article><h1>${TITLE}</h1><p>${POST}</p></article><article>${COMMENT}</article>`),
      ],
      [
        "a body marked inside a widget",
        page(`<div class="widget"><div class="post-body">${POST}</div></div><div>${COMMENT}</div>`),
      ],
      [
        "a wrapper that has comments",
        page(
          `<div class="page has-comments"><h1>${TITLE}</h1>${POST}<ul><li>${COMMENT}</ul></div>`,
        ),
      ],
      [
        "a main element beside a long aside",
        page(`<aside>${COMMENT}</aside><main><div>${POST}</div></main>`),
      ],
      [
        "text that is hidden or links",
        page(`<div hidden>${COMMENT}</div><p><a href="/x">${COMMENT}</a></p><div>${POST}</div>`),
      ],
      [
        "a short post that is also the title",
        html(framed(`<article>${POST}</article>`, `Someone: "${POST}"`)),
      ],
      [
        "a JSON post with replies",
        json({ title: TITLE, content: `<p>${POST}</p>`, replies: [{ content: COMMENT }] }),
      ],
      [
        "JSON with the post twice",
        json({ selftext: POST, selftext_html: `<p>${POST}</p>`, author: { about: COMMENT } }),
      ],
    ]) {
      it(`in ${layout}`, async () => {
        const notes = [];
        await site.print(item, { notify: (note) => notes.push(note) });
        expect(notes).to.eql([`Covers this text: "${POST}"`]);
      });
    }

    for (const [layout, item] of [
      ["a timeline", page(`<article>${POST}</article><article>${COMMENT}</article>`)],
      [
        "a forum thread",
        page(`<div class="post-content">${POST}</div><div class="post-content">${COMMENT}</div>`),
      ],
      [
        "a post that is shorter than its unlabelled comment",
        page(`<div>${POST}</div><div>${COMMENT}</div>`),
      ],
      [
        "a page that carries its post as data",
        page(`<script>state = ${JSON.stringify({ POST })}</script>`),
      ],
      ["a JSON list", json([{ text: POST }, { text: COMMENT }])],
    ]) {
      it(`or asks for a quote in ${layout}`, async () => {
        await fails(site.print(item), "QUOTE_NEEDED", /--quote/);
        await site.judge(page(article(POST)), await site.print(item, { quote: POST }), "found");
      });
    }
  });
});
