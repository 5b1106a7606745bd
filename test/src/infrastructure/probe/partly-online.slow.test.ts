import { expect } from "chai";
import { withoutEcho } from "../../../../src/infrastructure/probe/place";
import { shinglesOf } from "../../../../src/infrastructure/probe/text/shingles";
import { vetFingerprint } from "../../../../src/infrastructure/probe/vet";
import { UNSTATED_ABILITIES } from "../../../../src/protocol/abilities";
import { packShingles } from "../../../../src/protocol/fingerprint";
import { fails } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { FINGERPRINT } from "../../../support/records";
import { answer } from "../../../support/servers";
import { COMMENT, OPTIONS, POST, TITLE, html, startWeb } from "../../../support/web";

const THIRD =
  "By April the ice had gone grey and soft, so I walked to the station with one bag and no plan.";
const FOURTH =
  "The landlord kept my deposit on account of the stove, which had never worked to begin with.";
const OTHER = "These words were put here later by somebody who had quite different things to say.";
const ABOUT = "A friendly corner of the web where neighbours swap recipes, tools and tall tales.";
const paragraphs = (texts) => texts.map((text) => `<p>${text}</p>`).join("");
const marked = (texts, rest = "") =>
  html(`${rest}<h1>${TITLE}</h1><div class="post-body">${paragraphs(texts)}</div>`);
const preview = (text, name = "og:description") => `<meta property="${name}" content="${text}">`;
const shell = (text) => html(`${preview(text)}<div id="app"></div><script src="/a.js"></script>`);
const forged = (...parts) => ({
  ...FINGERPRINT,
  version: 2,
  shingles: packShingles(shinglesOf(parts)),
});

describe("the probe: a text that is partly online", () => {
  const defer = cleanups(afterEach);
  let site;
  beforeEach(async () => (site = await startWeb(defer)));

  for (const [design, make] of Object.entries({
    "a marked body": marked,
    "an article": (texts) => html(`<article><h1>${TITLE}</h1>${paragraphs(texts)}</article>`),
    "a page with no markup": (texts) => html(paragraphs(texts)),
    "plain text": (texts) => answer(200, texts.join("\n\n"), { "content-type": "text/plain" }),
  })) {
    it(`is found with any one of three paragraphs rewritten, in ${design}`, async () => {
      const long = `${POST} ${COMMENT.slice(0, 100)}.`;
      for (const texts of [
        [POST, COMMENT, THIRD],
        [THIRD, long, FOURTH],
        [long, THIRD, FOURTH],
      ]) {
        const print = await site.print(make(texts));
        expect(print.version).to.equal(2);
        await vetFingerprint(site.url, print, OPTIONS);
        for (const at of texts.keys())
          await site.judge(make(texts.with(at, OTHER)), print, "found");
        await site.judge(make([THIRD]), print, "gone", /only [12]\d% of the registered text/);
      }
    });
  }

  it("keeps the rule of version 1 for those who know no other", async () => {
    const print = await site.print(marked([POST, COMMENT, THIRD]), {
      abilities: UNSTATED_ABILITIES,
    });
    expect(print.version).to.equal(1);
    await site.judge(marked([OTHER, COMMENT, THIRD]), print, "gone", /only 6\d%/);
    await fails(
      site.print(shell(POST), { quote: POST, abilities: UNSTATED_ABILITIES }),
      "CONTENT_UNAVAILABLE",
    );
  });

  it("is not found by a common phrase that is half of a short post", async () => {
    const print = await site.print(marked(["Thank you all so very much for the lovely goat."]));
    await site.judge(marked(["Thank you all so very much for the love."]), print, "gone");
  });

  it("is found whole in preview tags, and not as an excerpt there", async () => {
    const print = await site.print(marked([POST]));
    for (const name of ["og:description", "twitter:description", "description"]) {
      await site.judge(marked(["Removed."], preview(POST, name)), print, "found", /preview tags/);
    }
    await site.judge(marked(["Removed."], preview(POST, "og:title")), print, "gone");
    const start = `${POST.slice(0, 140)}…`;
    const data = `<script type="application/ld+json">{"description": "${start}"}</script>`;
    for (const rest of [preview(start), data]) {
      await site.judge(marked([POST.slice(-70)], rest), print, "gone", /only 7\d%.*preview tags/);
    }
  });

  it("can be quoted from preview tags alone", async () => {
    site.paths["/"] = shell(ABOUT);
    const print = await site.print(shell(POST), { quote: POST });
    expect(print).not.to.have.property("inComments");
    expect((await vetFingerprint(site.url, print, OPTIONS)).covers).to.include(POST);
    await site.judge(shell(POST), print, "found");
    await site.judge(shell(ABOUT), print, "gone");
  });

  for (const path of ["/", "/posts/", "any other URL"]) {
    it(`is never the description that ${path} has too`, async () => {
      if (path.startsWith("/")) site.paths[path] = shell(ABOUT);
      else site.elsewhere = shell(ABOUT);
      for (const item of [shell(ABOUT), marked([POST, ABOUT], preview(ABOUT))]) {
        await fails(site.print(item, { quote: ABOUT }), "REFUSED");
        await fails(vetFingerprint(site.url, forged(ABOUT), OPTIONS), "REFUSED");
      }
    });
  }

  it("is not, for a provider, a description beside a post that the page shows", async () => {
    site.item = marked([POST], preview(ABOUT));
    await fails(vetFingerprint(site.url, forged(ABOUT), OPTIONS), "REFUSED", /not look like/);
  });

  it("is refused if half of it is a copy of the footer, or a part is in a tombstone", async () => {
    site.item = marked([FOURTH, THIRD], `<footer>${THIRD}</footer>`);
    await fails(vetFingerprint(site.url, forged(FOURTH, THIRD), OPTIONS), "REFUSED");
    site.paths["/deleted"] = html(`<p>${OTHER}</p>`);
    const print = await site.print(marked([POST, OTHER]));
    const options = { ...OPTIONS, tombstones: [`${site.origin}/deleted`] };
    await fails(vetFingerprint(site.url, print, options), "REFUSED", /tombstones/);
  });

  it("needs no less of the text at a place whose URL holds some of it", async () => {
    const print = await site.print(marked([POST]));
    const teaser = marked([POST.slice(0, 97)]);
    await site.judge(teaser, print, "gone", /only 4[5-9]%/);
    await site.judge(teaser, withoutEcho(print, POST.slice(-43)), "gone");
    await site.judge(marked([POST]), withoutEcho(print, POST.slice(-43)), "found");
  });
});
