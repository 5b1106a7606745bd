import { expect } from "chai";
import sharp from "sharp";
import { makeImage } from "../../../scripts/corpus/images";
import { fingerprintUrl } from "../../../src";
import { isExpiringUrl } from "../../../src/probe/expiring";
import { siblingsOf } from "../../../src/probe/siblings";
import { shinglesOf } from "../../../src/probe/text/shingles";
import { vetFingerprint } from "../../../src/probe/vet";
import { packShingles, parseFingerprint } from "../../../src/protocol/fingerprint";
import { fails } from "../../support/assertions";
import { cleanups } from "../../support/cleanup";
import { FINGERPRINT } from "../../support/records";
import { answer } from "../../support/servers";
import { OPTIONS, POST, TITLE, article, framed, html, redirect, startWeb } from "../../support/web";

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
    await bothRefuse(html(shell), { print, code: "QUOTE_NEEDED" }, /scripts may draw/);
  });

  it("a quote that the URL contains", async () => {
    site = await startWeb(defer, `/search?q=${SLUG}`);
    await bothRefuse(page(article(POST)), { quote: SLUG }, /URL itself contains/);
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
    for (const smuggled of [{ pdq }, { pdqOnBlack: pdq }, { pdqFrames: [pdq] }]) {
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
      ...[
        "?X-Goog-Expires=900",
        "?ex=67a1b2c3&is=67a06143&hm=ab12cd",
        "?Expires=2000000000&Signature=abc",
      ],
      ...[
        "?se=2031-01-01&sig=abc&sp=r",
        "?oh=00_abc&oe=67A1B2C3",
        "?Policy=abc&Key-Pair-Id=K12",
        "?expires=2000000000",
      ],
      ...["?hdnts=exp=2000000000~hmac=ab", `?token=${token}`, `/${token}/a.jpg`],
    ];
    for (const path of expiring) expect(isExpiringUrl(at(path)), path).to.equal(true);
    for (const path of [
      "/a.jpg?v=3",
      "?s=abc123&w=640",
      "?alt=media&token=0a1b-2c3d",
      "?e=mc2",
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
      ["/about?lang=en", /^\/about\?lang=[a-z]{9}$/, /^\/[a-z]{9}\?lang=en$/],
      ["/q/12345/title", /^\/q\/12345\/[a-z]{9}$/, /^\/q\/\d{9}\/[a-z]{9}$/],
      ["/12345/photo.jpg", /^\/12345\/[a-z]{9}\.jpg$/],
    ]) {
      const siblings = siblingsOf(at(path)).map(({ pathname, search }) => pathname + search);
      expect(siblings, path).to.have.length(shapes.length);
      shapes.forEach((shape, index) => expect(siblings[index], path).to.match(shape));
    }
  });
});
