import { expect } from "chai";
import { requireFairPlace } from "../../../../src/infrastructure/probe/place";
import { parseRequest } from "../../../../src/protocol/request";
import { sealOpening } from "../../../../src/protocol/sealing";
import { fails, until } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { FEE, runOracle, startNetwork } from "../../../support/network";
import { answer } from "../../../support/servers";
import { POST, article, framed, html, redirect, startWeb } from "../../../support/web";

describe("site-wide scope", () => {
  const defer = cleanups();
  const post = html(framed(article(POST)));
  let net, web, from, oracle, prefix;
  before(async () => {
    net = await startNetwork(defer, { size: 1, threshold: 1 });
    oracle = await runOracle(defer, net.oracles[0]);
    web = await startWeb(defer, "/posts/1234?v=1");
    prefix = `${web.origin}/posts/`;
    from = await net.newProvider({ origins: [web.origin], prefixes: [`${web.origin}/posts`] });
  });
  beforeEach(() => Object.assign(web, { item: post, paths: {} }));
  const options = (more) => ({ page: web, prefix, ...more });

  it("needs the provider to have opted in to that prefix", async () => {
    await fails(
      net.requested(options({ prefix: `${web.origin}/post` })),
      "INVALID_INPUT",
      /not under/,
    );
    await fails(
      net.active(options({ from, prefix: web.origin })),
      "REFUSED",
      /uploads the content there again.*--site-wide/,
    );
    const wary = await net.newProvider({ origins: [web.origin] });
    await fails(net.active(options({ from: wary })), "REFUSED", /--site-wide/);
    await net.active(options({ from }));
    expect(from.notes.join()).to.match(/you pay if anyone, the owner too, uploads it again/);
  });

  it("pays for the content at the place that the claimant names, which stays off chain", async () => {
    const narrow = await net.active({ from, page: web });
    const { id } = await net.due(options({ from }));
    Object.assign(web, { item: answer(404), paths: { "/posts/moved-elsewhere": post } });
    const at = `${prefix}moved-elsewhere`;
    await fails(net.owner.verify(narrow.id, { at }), "REFUSED", /only the URL that was registered/);
    expect(await net.owner.verify(id, { wait: true })).to.include({ verdict: "gone", prefix });
    expect(await net.owner.verify(id, { wait: true, at })).to.include({
      verdict: "found",
      state: "paid",
    });
    const logs = await net.node.getLogs({ fromBlock: 0 });
    expect(logs.map(({ data }) => data).join()).not.to.include(
      Buffer.from("moved").toString("hex"),
    );
    expect(oracle.logged(/moved/)).to.equal(false);
  });

  it("finds a post under a slug made of its words, but not a page that only echoes the slug", async () => {
    const { id } = await net.due(options({ from }));
    const slug = "the-whole-of-last-winter-in-a-cabin";
    const verdictFor = async (page) => {
      web.paths = { [`/posts/${slug}`]: page };
      return (await net.owner.verify(id, { wait: true, at: prefix + slug })).verdict;
    };
    expect(await verdictFor(html(framed(`<p>There is no ${slug} here.</p>`)))).to.equal("gone");
    expect(await verdictFor(post)).to.equal("found");
  });

  it("does not pay for a copy that a place redirects to outside the prefix", async () => {
    const { id } = await net.due(options({ from }));
    web.paths = { "/posts/out": redirect("/profile"), "/profile": post };
    expect((await net.owner.verify(id, { wait: true, at: `${prefix}out` })).verdict).to.equal(
      "inconclusive",
    );
  });

  it("is held to by the oracles, whatever client asks", async () => {
    const { id, request } = await net.due(options({ from }));
    const { terms, opening } = parseRequest(request);
    web.paths = { "/profile": post };
    const { encryptionKey } = await net.owner.raw.getOracle(net.oracles[0].address);
    const sealed = await sealOpening(id, { ...opening, place: `${web.origin}/profile` }, [
      encryptionKey,
    ]);
    web.requests.length = 0;
    await net.owner.raw.verifyAccess(terms, sealed, { value: FEE });
    await until(() => oracle.logged(/place is not covered/));
    expect(web.requests).to.eql([]);
    await fails(
      net.owner.verify(id, { at: `${prefix}1` }),
      "REFUSED",
      /may be about another place/,
    );
  });

  it("takes no place that leaves the prefix, or that could supply the content itself", async () => {
    const { opening } = parseRequest((await net.requested(options())).request);
    for (const rest of ["99", "2031/a%20b.html", "images%2Fa.jpg", "1234?v=2", "wait...what"]) {
      requireFairPlace(opening, prefix + rest);
    }
    for (const [place, cause] of [
      [`${web.origin}/posts-of-mine/1`, /not under/],
      [`${prefix}../profile`, /not under/],
      [`${prefix}%2e%2e/profile`, /not under/],
      [`${prefix}..%2fprofile`, /lead out/],
      [`${prefix}..;/profile`, /lead out/],
      [`${prefix}a%5c..%5cprofile`, /lead out/],
      [`${prefix}%252e%252e/profile`, /lead out/],
      [`${prefix}resize/https://mine.example/a.jpg`, /another address/],
      [`${prefix}1234?v=${encodeURIComponent("//mine.example")}`, /another address/],
      [`${prefix}1234?q=winter`, /query parameter/],
      [`${prefix}thumbnail?v=1`, /query parameter/],
      [prefix + POST.replaceAll(" ", "-"), /echoing/],
      [`${prefix}1234?v=${encodeURIComponent(POST)}`, /echoing/],
    ]) {
      await fails(() => requireFairPlace(opening, place), "REFUSED", cause);
    }
  });
});
