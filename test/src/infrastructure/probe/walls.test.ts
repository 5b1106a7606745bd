import { expect } from "chai";
import fc from "fast-check";
import { wallIn } from "../../../../src/infrastructure/probe/walls/find";
import { fails } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { answer } from "../../../support/servers";
import { POST, article, framed, html, redirect, startWeb } from "../../../support/web";

const BANNER =
  '<div class="cookie-banner"><p>We use cookies to improve your visit.</p><button>Accept</button></div>';
const PLAIN_BANNER = "<div><p>This site uses cookies.</p><button>OK</button></div>";
const LOGIN =
  '<form action="/login"><input name="user"><input type="password"><input type="hidden" name="next" value="/posts/1234"><button>Log in</button></form>';
const SEARCH = '<form action="/search"><input name="q"><input type="submit" value="Search"></form>';
const NEWSLETTER =
  '<form><p>Subscribe to read more posts like this.</p><input type="email"><button>Subscribe</button></form>';
const button = (label) => `<form method="post" action="/x"><button>${label}</button></form>`;

const WALLS: [string, RegExp, number?][] = [
  [
    `<h1>One moment</h1><p>We and our partners use cookies.</p>${button("Accept all")}`,
    /consent wall/,
  ],
  [
    `<h1>Lakeside</h1><div id="consent"><p>Wir verwenden Cookies.</p><p>${POST.length} Partner messen, was Sie lesen.</p><a href="/ok">Zustimmen</a></div>`,
    /consent wall/,
  ],
  [
    `<div role="dialog"><p>このサイトはクッキーを使用します。</p><button>同意する</button></div>`,
    /consent wall/,
  ],
  [
    `<img src="/logo.png"><h2>Are you over 18?</h2><p>This site shows things that are not for children.</p><div>${button("Yes")}</div>`,
    /age gate/,
  ],
  [`<p>Вам уже исполнилось 18 лет?</p>${button("Да")}`, /age gate/],
  [
    `<article><h1>The boat</h1><p>${POST.slice(0, 40)}…</p><div class="paywall-banner"><p>Subscribe to continue reading.</p><a href="/plans">Subscribe</a></div></article>${BANNER}`,
    /paywall/,
  ],
  [`<h1>Le bateau</h1><p>Cet article est réservé aux abonnés.</p>`, /paywall/],
  ["", /paywall/, 402],
  [
    `<article><div class="entry-content"><form><p>This content is password-protected.</p><input type="password"><input type="submit" value="Enter"></form></div></article>`,
    /password prompt/,
  ],
  [`<form><p>Salasana</p><input type="password"></form>`, /password prompt/],
  [`<p>You must be logged in to view this post.</p><a href="/login">Log in</a>`, /login gate/, 403],
  [`<p>请先登录</p>`, /login gate/],
  [`<h1>Sign in</h1>${LOGIN}`, /login gate/],
  [`<p>Sorry, this content is not available in your country.</p>${BANNER}`, /region block/, 451],
  [`<p>Dieses Video ist in Ihrem Land nicht verfügbar.</p>`, /region block/],
  [`<h1>You are now in line</h1><p>Thank you for your patience.</p>`, /waiting room/],
  [`<p>Hetkinen, ole hyvä.</p><a href="/posts/1234?confirm=1">Jatka</a>`, /interstitial/],
];

const DELETIONS = [
  "<h1>Page not found</h1>",
  "<p>This post was deleted by its author.</p>",
  "<p>Dieser Beitrag wurde gelöscht.</p>",
  "<h1>Hups</h1><p>Tätä kirjoitusta ei enää ole olemassa.</p>",
];

const POSTS = [
  `<article><h1>Cookies</h1><p>We use cookies as the base of this pie, and I accept no other kind.</p></article>`,
  `<h1>The web</h1><p>Every site tells me "log in to see this post", and I have had enough of it.</p>`,
  `<article><p>You must be 18 to buy a lottery ticket here, as my nephew found out today.</p></article>`,
  `<h1>The boat</h1><p>We carried the old boat up from the reeds on Saturday.</p>`,
  `<h1>Baking</h1><p>These cookies need an hour in the fridge.</p><a href="/posts/1234/2">Continue</a>`,
  `<h1>Me at the beach!</h1><img src="/beach.jpg">`,
];

function wallOf(body) {
  const bytes = Buffer.from(body);
  const url = new URL("https://example.org/posts/1234");
  const headers = { "content-type": "text/html" };
  return wallIn({ url, status: 200, headers, size: bytes.length, bytes: () => bytes } as never);
}

describe("the probe: walls", () => {
  const defer = cleanups();
  let site, print, file;
  before(async () => {
    site = await startWeb(defer);
    print = await site.print(html(framed(article(POST))));
    file = await site.print(answer(200, "some film", { "content-type": "video/mp4" }));
  });

  for (const [at, [body, name, status = 200]] of WALLS.entries()) {
    it(`names ${name.source} (${at}), in place and after a redirect, and does not register it`, async () => {
      const wall = html(
        `<nav><a href="/">Home</a></nav>${body}<footer>Since 1999</footer>`,
        status,
      );
      await site.judge(wall, print, "inconclusive", name);
      await fails(site.print(wall), "CONTENT_UNAVAILABLE", name);
      site.paths["/stop?to=%2Fposts%2F1234"] = wall;
      await site.judge(redirect("/stop?to=%2Fposts%2F1234"), file, "inconclusive", name);
    });
  }

  it("knows a wall in unknown words by its way back", async () => {
    const path = `/portti?r=${Buffer.from(site.url).toString("base64url")}`;
    site.paths[path] = html(`<p>Hetkinen.</p>${button("Jatka")}`);
    await site.judge(redirect(path), print, "inconclusive", /interstitial/);
  });

  it("says gone for a deletion, whatever else is on the page", async () => {
    for (const extra of [BANNER, PLAIN_BANNER, LOGIN, SEARCH, NEWSLETTER]) {
      for (const notice of DELETIONS) {
        await site.judge(html(notice + extra), print, "gone");
        await site.judge(html(extra + notice), print, "gone");
      }
      await site.judge(html(extra, 404), print, "gone");
      for (const path of ["/", "/?from=/posts/1234", "/error?path=/posts/1234"]) {
        site.paths[path] = html(`<h1>Lakeside</h1><p>Notes from a house by the water.</p>${extra}`);
        await site.judge(redirect(path), print, "gone");
      }
    }
  });

  it("takes no post for a wall", () => {
    for (const extra of ["", BANNER, PLAIN_BANNER, LOGIN, SEARCH, NEWSLETTER]) {
      for (const post of POSTS) {
        expect(wallOf(post + extra), post + extra).to.equal(undefined);
        expect(wallOf(extra + post), extra + post).to.equal(undefined);
      }
    }
  });

  it("reads any jumble of markup", () => {
    const pieces = WALLS.flatMap(([body]) => body.split(/(?=<)/));
    const jumble = fc.array(fc.oneof(fc.constantFrom(...pieces), fc.string()), { maxLength: 40 });
    fc.assert(
      fc.property(jumble, (parts) => void wallOf(parts.join(""))),
      { seed: 1 },
    );
    expect(wallOf("<div>".repeat(100_000))).to.equal(undefined);
  });
});
