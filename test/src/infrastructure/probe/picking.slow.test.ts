import { expect } from "chai";
import fc from "fast-check";
import { sourceOfImage } from "../../../../src/infrastructure/probe/text/image-source";
import { shinglesOf } from "../../../../src/infrastructure/probe/text/shingles";
import { vetFingerprint } from "../../../../src/infrastructure/probe/vet";
import { packShingles } from "../../../../src/protocol/fingerprint";
import { fails } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { FINGERPRINT } from "../../../support/records";
import { COMMENT, OPTIONS, POST, TITLE, html, startWeb } from "../../../support/web";

const MOTTO = "Notes on bread, bees and the long road between the two";
const SHORT = "I sold the piano this morning and told nobody at all.";
const THIRD =
  "By April the ice had gone grey and soft, so I walked to the station with one bag and no plan. " +
  "The landlord kept my deposit on account of the stove, which had never worked to begin with. " +
  "I have not been back since, although the bus still stops at the end of that road twice a day.";
const BODY = `<p>${POST}</p><p>${COMMENT}</p><p>${THIRD}</p>`;
const PHOTO = '<img src="/uploads/1.jpg">';

describe("picking the post", () => {
  const defer = cleanups(afterEach);
  let site;
  beforeEach(async () => (site = await startWeb(defer)));

  async function providerRefuses(text) {
    for (const version of [1, 2]) {
      const print = { ...FINGERPRINT, version, shingles: packShingles(shinglesOf([text])) };
      await fails(vetFingerprint(site.url, print, OPTIONS), "REFUSED", /not look like the post/);
    }
  }

  /** Asking for a quote is always allowed. */
  async function neverOutlives(layout, post) {
    const print = await site.print(html(layout.replace("%", post))).catch((error) => {
      expect(error.code).to.equal("QUOTE_NEEDED");
    });
    if (print) await site.judge(html(layout.replace("%", "<p>Deleted.</p>")), print, "gone");
  }

  for (const layout of [
    `<div><h1><a href="/">Hive</a></h1><p>@</p></div><div><h2>${TITLE}</h2><div>%</div></div>`,
    `<div><h1>Hive</h1><p>@</p></div><div><h2>${TITLE}</h2><div>%</div></div>`,
    `<div><h1>Hive</h1><p>@</p></div><div>%</div>`,
    `<h1>Hive</h1><div>@</div><h2>${TITLE}</h2><div>%</div>`,
    `<h1>Hive</h1><p>@</p><h2>${TITLE}</h2>%`,
    `<div><p>@</p><h1>Hive</h1></div><div>%</div>`,
    `<table><tr><td><h1>Hive</h1>@<tr><td>%</table>`,
    `<article><h1>${TITLE}</h1><p>@</p><div>%</div></article>`,
  ]) {
    it(`takes no motto for the post in ${layout.replace(TITLE, "…")}`, async () => {
      for (const motto of [MOTTO, `${MOTTO}.`]) {
        for (const post of [BODY, `<p>${POST}</p>`]) {
          await neverOutlives(layout.replace("@", motto), post);
          site.item = html(layout.replace("@", motto).replace("%", post));
          await providerRefuses(motto);
        }
      }
    });
  }

  for (const layout of [
    `<h1><a href="/">Hive</a></h1>%<h2>About</h2><div>${BODY}</div>`,
    `<div><h1><a href="/">Hive</a></h1>%</div><div>${BODY}</div>`,
    `<div><h1>${TITLE}</h1><div>%</div></div><div class="content">${BODY}</div>`,
    `<h1>${TITLE}</h1>%<hr>${BODY}`,
  ]) {
    it(`takes no longer text for a short post in ${layout.replace(BODY, "…")}`, () =>
      neverOutlives(layout, `<p>${SHORT}</p>`));
  }

  it("takes no thread for a post of a few words", () =>
    neverOutlives(`%<hr><p>${POST}</p><hr><p>${COMMENT}</p>`, "<p>I quit!</p>"));

  for (const line of [
    "© 2026 The Lakeside Camera Club, and all rights reserved.",
    "This work is licensed under a Creative Commons Attribution 4.0 International License.",
    "Photo by the Lakeside Camera Club and its many friends.",
    "Please ask before you use any of these pictures anywhere else.",
    "Alle Bilder auf dieser Seite sind urheberrechtlich geschützt.",
    "Everything here may be reused for purposes that are not commercial, as long as you name the club, link back to this page, and pass it on in the same way.",
  ]) {
    it(`never takes this for a photo's post: ${line.slice(0, 50)}`, async () => {
      for (const layout of [
        "<h1>IMG 1</h1>%<p>@</p>",
        "<h1>IMG 1</h1><p>@</p>%",
        "<div>@</div><div>%</div>",
        "<article><h1>IMG 1</h1>%<p>@</p></article>",
        '<div class="entry-content"><figure>%<figcaption>@</figcaption></figure></div>',
        '<div class="entry-content"><p>@</p>%</div>',
      ]) {
        for (const post of [PHOTO, `${PHOTO}<p>Me at the beach!</p>`]) {
          await fails(
            site.print(html(layout.replace("@", line).replace("%", post))),
            "QUOTE_NEEDED",
          );
          await providerRefuses(line);
        }
      }
    });
  }

  it("asks for a quote on a photo's page that has the words of the site's 404 page", async () => {
    site.elsewhere = html(`<p>${MOTTO}</p>`);
    await fails(site.print(html(`<p>${MOTTO}</p>${PHOTO}`)), "QUOTE_NEEDED");
  });

  for (const [what, layout] of Object.entries({
    "a theme with a motto": `<div><h1><a href="/">Hive</a></h1><p>${MOTTO}</p></div><div><h2>${TITLE}</h2><div>%</div></div>`,
    "a wrapper that is named for adverts": `<div class="ad-skin"><div class="post-body">%</div></div>`,
    "a wiki": `<main><div class="mw-parser-output">%</div></main><footer><div class="post-content">${SHORT}</div></footer>`,
    "a page with a caption first": `<h1>${TITLE}</h1><div class="caption">${PHOTO}${SHORT}</div><div>%</div>`,
    "a page with its main points first": `<h1>${TITLE}</h1><ul><li>${MOTTO}</ul><div>%</div>`,
    "an article that its preview quotes": `<meta name="description" content="${POST}"><h1>${TITLE}</h1><div>${SHORT}</div><div>%</div><script>more = {"text": "${MOTTO}"}</script>`,
    "a page with a note first": `<h1>${TITLE}</h1><div>${SHORT}</div><div class="copy">%</div>`,
  })) {
    it(`needs no quote in ${what}`, async () => {
      const print = await site.print(html(layout.replace("%", BODY)));
      await vetFingerprint(site.url, print, OPTIONS);
      await site.judge(html(BODY), print, "found", /100%/);
    });
  }

  it("takes all the sections of a document, each in a box of its own", async () => {
    const sections = `<h1>One</h1><div>${POST}</div><h2>Two</h2><div>${COMMENT}</div><h2>Three</h2><div>${THIRD}</div>`;
    const print = await site.print(html(`<div>${sections}</div>`));
    await site.judge(html(BODY), print, "found", /100%/);
    await site.judge(html(POST), print, "gone");
  });

  it("takes a long caption that is all of a post's text", async () => {
    const figure = `<article><figure>${PHOTO}<figcaption>${POST}</figcaption></figure></article>`;
    await vetFingerprint(site.url, await site.print(html(figure)), OPTIONS);
  });
});

describe("an image's address", () => {
  it("is the one that is loaded lazily, under any usual name", () => {
    const src = "/theme/wait.gif";
    for (const name of ["src", "lazy-src", "original", "lazy", "echo", "cfsrc", "orig-src"]) {
      expect(sourceOfImage({ src, [`data-${name}`]: "/1.jpg" }), name).to.equal("/1.jpg");
    }
    expect(sourceOfImage({ src, "data-lazy-srcset": "/s.jpg 1x, /1.jpg 2x" })).to.equal("/1.jpg");
    expect(sourceOfImage({ src: "/loading.gif", srcset: "/1.jpg 2x" })).to.equal("/1.jpg");
    for (const other of [{ "data-lazy": "true" }, { "data-fallback-src": "/none.png" }]) {
      expect(sourceOfImage({ src: "/1.jpg", ...other })).to.equal("/1.jpg");
    }
  });

  it("is always a part of an attribute, and never inline data", () => {
    const names = fc.constantFrom("src", "srcset", "data-src", "data-lazy", "data-srcset", "width");
    const values = fc.string({ unit: fc.constantFrom("data:", "/a.jpg", ", ", " ", "2x", "{") });
    const holds = fc.property(fc.dictionary(names, values), (attributes) => {
      const source = sourceOfImage(attributes) ?? "";
      return !source.startsWith("data:") && Object.values(attributes).join().includes(source);
    });
    fc.assert(holds, { seed: 1, numRuns: 500 });
  });
});
