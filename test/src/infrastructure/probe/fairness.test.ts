import { expect } from "chai";
import sharp from "sharp";
import { TERMINAL_ADVICE } from "../../../../cli/advice";
import { makeImage } from "../../../../scripts/corpus/images";
import { fingerprintUrl } from "../../../../src";
import { isExpiringUrl } from "../../../../src/infrastructure/probe/expiring";
import { siblingsOf } from "../../../../src/infrastructure/probe/siblings";
import { shinglesOf } from "../../../../src/infrastructure/probe/text/shingles";
import { vetFingerprint } from "../../../../src/infrastructure/probe/vet";
import { packShingles, parseFingerprint } from "../../../../src/protocol/fingerprint";
import { fails } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { FINGERPRINT } from "../../../support/records";
import { answer } from "../../../support/servers";
import {
  COMMENT,
  OPTIONS,
  POST,
  TITLE,
  article,
  framed,
  html,
  redirect,
  startWeb,
} from "../../../support/web";

const page = (content) => html(framed(content));
const FRAME =
  "Welcome to the friendliest place on the whole web for stories that nobody asked to read.";
const SLUG = "the-whole-of-last-winter-in-a-cabin-by-the-lake";

describe("registration refuses what could never be judged fairly", () => {
  const defer = cleanups(afterEach);
  let site, photo, placeholder;
  before(
    async () =>
      ([photo, placeholder] = [await makeImage("texture", 1), await makeImage("texture", 2)]),
  );
  beforeEach(async () => (site = await startWeb(defer)));

  /** The owner's side refuses, and so does the provider's when an owner writes the fingerprint by hand. */
  async function bothRefuse(item, { quote, print, code = "REFUSED" }, reason) {
    await fails(site.print(item, { quote }), code, reason);
    const forged = print ?? { ...FINGERPRINT, shingles: packShingles(shinglesOf([quote])) };
    await fails(vetFingerprint(site.url, forged, OPTIONS), code, reason);
  }

  /** The fingerprint that the item would get on a site that has nothing against it. */
  const printElsewhere = async (item) => (await startWeb(defer)).print(item);

  it("a URL whose signature expires, without fetching it", async () => {
    site = await startWeb(defer, "/a.jpg?X-Amz-Expires=300&X-Amz-Signature=abc");
    await bothRefuse(answer(200, photo), { print: FINGERPRINT }, /signature that expires/);
    expect(site.requests).to.eql([]);
  });

  it("a placeholder picture, even when it is encoded anew each time", async () => {
    const print = await printElsewhere(answer(200, placeholder));
    site.paths["/removed.png"] = answer(200, placeholder);
    for (site.elsewhere of [
      redirect("/removed.png"),
      answer(404, await sharp(placeholder).webp().toBuffer()),
    ]) {
      await bothRefuse(answer(200, placeholder), { print }, /placeholder/);
    }
  });

  it("a placeholder or a frame that only this album or this user shows", async () => {
    const under = (prefix, item) => (q, r) => (q.url.startsWith(prefix) ? item : answer(404))(q, r);
    const print = await printElsewhere(answer(200, placeholder));
    site = await startWeb(defer, "/albums/42/photo.jpg");
    site.elsewhere = under("/albums/42/", answer(200, placeholder));
    await bothRefuse(answer(200, placeholder), { print }, /placeholder/);
    site = await startWeb(defer, "/users/42/posts/777");
    site.elsewhere = under("/users/42/", html(`<p>${COMMENT}</p><p>No such post</p>`));
    await bothRefuse(html(`<p>${COMMENT}</p><p>I quit!</p>`), { quote: COMMENT }, /placeholder/);
  });

  it("bytes that every URL gives", async () => {
    site.elsewhere = answer(200, "OK");
    await bothRefuse(
      site.elsewhere,
      { print: await printElsewhere(site.elsewhere) },
      /placeholder/,
    );
  });

  it('a "not found" page that answers 200 and names the URL', async () => {
    site.elsewhere = html((request) => `<p>No ${request.url} here</p>`);
    const print = await printElsewhere(site.elsewhere);
    await bothRefuse(site.elsewhere, { print }, /placeholder/);
  });

  it("a page that only shows the site's frame, or a login wall", async () => {
    site.elsewhere = page(
      "<p>Log in to see photos and stories from all of your friends and family.</p>",
    );
    await fails(site.print(site.elsewhere), "REFUSED", /placeholder/);
    await bothRefuse(page(article(POST)), { quote: FRAME }, /placeholder/);
  });

  it("a shell for scripts, whose bytes would outlive the post", async () => {
    const shell = '<html><div id="app"></div><script src="/app.js"></script>';
    const print = await printElsewhere(answer(200, shell, { "content-type": "video/mp4" }));
    await bothRefuse(
      html(shell),
      { print, code: "QUOTE_NEEDED" },
      /could outlive the pictures or scripts/,
    );
    await fails(
      site.print(html('<h1>IMG 1</h1><img src="/1.jpg">')),
      "QUOTE_NEEDED",
      /pictures by their URLs/,
    );
  });

  it("a quote that the URL contains", async () => {
    site = await startWeb(defer, `/search?q=${SLUG}`);
    await bothRefuse(page(article(POST)), { quote: SLUG }, /URL itself contains/);
  });

  it("a quote that a query key contains", async () => {
    site = await startWeb(defer, `/posts/1234?${SLUG}`);
    await bothRefuse(page(article(POST)), { quote: SLUG }, /URL itself contains/);
  });

  const FOOTER = "All of this is run by volunteers, and paid for by people like you.";
  const NOTICE = "Sorry, this post was deleted by the person who originally posted it.";
  for (const [what, quote, extra] of [
    ["the footer of a site whose 404 page has none", FOOTER, `<footer>${FOOTER}</footer>`],
    ["unmarked text outside the article", FOOTER, `<div>${FOOTER}</div>`],
    ["a comment", COMMENT, ""],
    ["the title, by way of a breadcrumb", TITLE, `<div>Home › ${TITLE}</div>`],
    [
      "a string for the site's scripts",
      NOTICE,
      `<script>strings = {"deleted": "${NOTICE}"}</script>`,
    ],
  ]) {
    it(`on the provider's side, unless it says otherwise: ${what}`, async () => {
      const notes = [];
      const print = await site.print(html(extra + article(POST)), {
        quote,
        notify: (note) => notes.push(note),
        advice: TERMINAL_ADVICE,
      });
      expect(notes.join()).to.match(/--any-text/);
      await fails(
        vetFingerprint(site.url, print, OPTIONS),
        "REFUSED",
        /does not look like the post.*--any-text/,
      );
      expect(
        (await vetFingerprint(site.url, print, { ...OPTIONS, anyText: true })).covers,
      ).to.include(quote.slice(0, 30));
    });
  }

  it("on the provider's side, a copy of its tombstone inside a post, which it is shown", async () => {
    Object.assign(site.paths, {
      "/deleted": page(NOTICE),
      "/deleted.png": answer(200, placeholder),
    });
    const options = {
      ...OPTIONS,
      tombstones: [`${site.origin}/deleted`, `${site.origin}/deleted.png`],
    };
    const item = page(article(`${POST} ${NOTICE} ${COMMENT}`));
    const planted = await site.print(item, { quote: NOTICE });
    expect((await vetFingerprint(site.url, planted, OPTIONS)).covers).to.equal(
      `Covers this text: "${NOTICE}"`,
    );
    await fails(vetFingerprint(site.url, planted, options), "REFUSED", /one of your tombstones/);
    await vetFingerprint(site.url, await site.print(item), options);
    const copy = await site.print(answer(200, await sharp(placeholder).webp().toBuffer()));
    await fails(vetFingerprint(site.url, copy, options), "REFUSED", /one of your tombstones/);
  });

  it("a quote that is only the heading", () =>
    bothRefuse(page(article(POST)), { quote: TITLE }, /heading/));

  it("a quote that is not there", () =>
    bothRefuse(
      page(article(POST)),
      { quote: FRAME.replaceAll("e", "o"), code: "CONTENT_UNAVAILABLE" },
      /not in the content|does not match/,
    ));

  it("a quote that is too short or too dull, in any script", async () => {
    for (const quote of [
      "a cabin by the lake",
      "湖边的小屋",
      "ha ".repeat(50),
      "see https://example.org/a/very/long/link/indeed",
    ]) {
      await fails(site.print(page(article(quote)), { quote }), "REFUSED", /too short/);
      const forged = { ...FINGERPRINT, shingles: packShingles(shinglesOf([quote])) };
      await fails(() => parseFingerprint(forged), "BAD_FILE", /9 to 120 distinct/);
    }
  });

  it("an error page, an empty body, bytes that never stay the same, and a quote of a picture", async () => {
    await fails(site.print(answer(404, POST)), "CONTENT_UNAVAILABLE", /404/);
    await fails(site.print(answer(200)), "CONTENT_UNAVAILABLE", /empty/);
    await fails(
      site.print(html(() => `<p>${Math.random()}`)),
      "QUOTE_NEEDED",
      /changes with every load/,
    );
    await fails(site.print(answer(200, photo), { quote: POST }), "REFUSED", /leave out --quote/);
    await fails(fingerprintUrl(site.url), "CONTENT_UNAVAILABLE", /--allow-private/);
  });

  it("on the provider's side, any hash that does not belong to the live picture", async () => {
    const { pdq } = await printElsewhere(answer(200, placeholder));
    const honest = await site.print(answer(200, photo));
    expect((await vetFingerprint(site.url, honest, OPTIONS)).covers).to.match(/the picture/);
    for (const smuggled of [{ pdq }, { pdqViews: [pdq] }, { pdqFrames: [pdq] }]) {
      await fails(
        vetFingerprint(site.url, { ...honest, ...smuggled }, OPTIONS),
        "CONTENT_UNAVAILABLE",
      );
    }
    await fails(
      () => parseFingerprint({ ...honest, shingles: packShingles(shinglesOf([POST])) }),
      "BAD_FILE",
    );
  });

  it("but not a post whose slug the site ignores, and shows the provider its text", async () => {
    site = await startWeb(defer, "/questions/98765/some-title");
    const item = page(article(POST));
    site.elsewhere = (q, r) => (q.url.startsWith("/questions/98765/") ? item : answer(404))(q, r);
    const print = await site.print(item);
    expect((await vetFingerprint(site.url, print, OPTIONS)).covers).to.include(POST);
    await site.judge(item, print, "found");
  });
});

describe("URLs", () => {
  const at = (path) => new URL(path, "https://example.org");

  it("are known to expire by their kind of signature", () => {
    const token = `eyJhbGciOiJIUzI1NiJ9.${Buffer.from('{"exp":2000000000}').toString("base64url")}.c2ln`;
    const expiring = [
      "?X-Goog-Expires=900",
      "?ex=67a1b2c3&is=67a06143&hm=ab12cd",
      "?Expires=2000000000&Signature=abc",
      "?se=2031-01-01&sig=abc&sp=r",
      "?oh=00_abc&oe=67A1B2C3",
      "?Policy=abc&Key-Pair-Id=K12",
      "?expires=2000000000",
      "?hdnts=exp=2000000000~hmac=ab",
      `?token=${token}`,
      `/${token}/a.jpg`,
      "?temp_url_sig=abcd&temp_url_expires=2000000000",
      "?auth_key=2000000000-0-0-abc",
      "?verify=2000000000-abc",
    ];
    for (const path of expiring) expect(isExpiringUrl(at(path)), path).to.equal(true);
    for (const path of [
      "/a.jpg?v=3",
      "?s=abc123&w=640",
      "?alt=media&token=0a1b-2c3d",
      "?e=mc2",
      "?id=4&s=abc&e=1",
      "?policy=privacy",
    ]) {
      expect(isExpiringUrl(at(path)), path).to.equal(false);
    }
  });

  it("get siblings that differ in whatever names the content", () => {
    for (const [path, ...shapes] of [
      ["/", /^\/[a-z]{9}$/],
      ["/i/Ab3dE.png?w=800", /^\/i\/[A-Z][a-z]\d[a-z][A-Z][a-z]{4}\.png\?w=800$/],
      ["/posts/42/", /^\/posts\/\d{9}\/$/],
      ["/2026/03/my-post", /^\/2026\/03\/[a-z]{2}-[a-z]{6}$/],
      ["/view.php?id=7&lang=en", /^\/view\.php\?id=\d{9}&lang=en$/],
      ["/watch?v=abc&utm_source=x", /^\/watch\?v=[a-z]{9}&utm_source=x$/],
      ["/about?lang=en", /^\/[a-z]{9}\?lang=en$/],
      ["/view.php?no=5&page=1", /^\/view\.php\?no=\d{9}&page=1$/],
      ["/about?x=1", /^\/about\?x=\d{9}$/, /^\/[a-z]{9}\?x=1$/],
      ["/q/12/title", /^\/q\/12\/[a-z]{9}$/, /^\/q\/\d{9}\/[a-z]{9}$/],
      ["/q/12/34", /^\/q\/12\/\d{9}$/],
      ["/u/12/posts/title", /^\/u\/12\/posts\/[a-z]{9}$/],
      ["/post.php?lang=en&msclkid=1", /^\/[a-z]{9}\.php\?lang=en&msclkid=1$/],
      ["/v2/640x480/2026/03/01/a.jpg", /^\/v2\/640x480\/2026\/03\/01\/[a-z]{9}\.jpg$/],
    ]) {
      const siblings = siblingsOf(at(path)).map(({ pathname, search }) => pathname + search);
      expect(siblings, path).to.have.length(shapes.length);
      shapes.forEach((shape, index) => expect(siblings[index], path).to.match(shape));
    }
  });
});
