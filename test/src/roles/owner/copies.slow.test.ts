import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { fingerprintUrl } from "../../../../src";
import { readListing } from "../../../../src/infrastructure/chain/reads";
import { openingOf } from "../../../../src/protocol/opening";
import { entryKey } from "../../../../src/protocol/places";
import { formatRequest, parseRequest } from "../../../../src/protocol/request";
import { fails, until } from "../../../support/assertions";
import { OTHER_TEXT, PARAGRAPHS, layout, publishPost, teaser } from "../../../support/blog";
import { cleanups } from "../../../support/cleanup";
import { runDashboard, visit } from "../../../support/dashboard";
import {
  FEE,
  PENALTY,
  eth,
  runDaemon,
  runQuietOracle,
  startNetwork,
} from "../../../support/network";
import { roleOn } from "../../../support/processes";
import { withOpening } from "../../../support/records";
import { answer } from "../../../support/servers";
import { OPTIONS, html } from "../../../support/web";

describe("one promise for a post and its copies", () => {
  const defer = cleanups();
  const deferHere = cleanups(afterEach);
  let net, oracle, post;
  before(async () => {
    net = await startNetwork(defer, { size: 1, threshold: 1 });
    oracle = await runQuietOracle(defer, net.oracles[0]);
    await net.provider.provider.deposit(eth(5));
  });
  beforeEach(async () => (post = await publishPost(net.site)));
  const due = (more = {}) => net.due({ page: post, withCopies: true, ...more });
  const reserve = async () => (await net.provider.provider.status()).reserve;
  const probes = () => oracle.lines.filter((line) => line.startsWith("probed")).length;

  it("is paid once however many copies stay, and shows the oracles one of them", async () => {
    const { id } = await due();
    post.remove(...post.copies, "/feed.xml");
    const before = await reserve();
    const probed = probes();
    const result = await net.owner.verify(id);
    expect(result).to.include({ verdict: "found", state: "paid", path: "quiet" });
    expect(result.places.map(({ url }) => url))
      .to.have.length(8)
      .and.include(result.place);
    expect([before - (await reserve()), probes() - probed]).to.eql([PENALTY + FEE, 1]);
    await fails(net.owner.verify(id), "REFUSED", /paid/);
  });

  it("is paid in a public check too, and one place that is gone does not speak for the others", async () => {
    const { id } = await due();
    post.remove(post.thumbnail);
    const at = net.site.url + post.api;
    await fails(
      net.owner.verify(id, { at: `${net.site.url}/posts/door` }),
      "REFUSED",
      /not one of the item's places/,
    );
    for (const path of ["quiet", "public"]) {
      const one = await net.owner.verify(id, { at, path, wait: true });
      expect(one).to.include({ verdict: "gone", place: at, outcome: "promised" });
    }
    const all = await net.owner.verify(id, { path: "public", wait: true });
    expect(all).to.include({
      verdict: "found",
      state: "paid",
      place: net.site.url + post.thumbnail,
    });
  });

  it("is kept by a clean deletion, also if the owner posts the same words again", async () => {
    const { id } = await due();
    post.remove();
    expect(await net.owner.verify(id)).to.include({ verdict: "gone", outcome: "kept" });
    expect(net.owner.notes.at(-1)).to.match(/judged from here alone.*--at/);
    post.list([["/posts/again", `<h2><a href="${post.path}">x</a></h2>${PARAGRAPHS[0]}`]]);
    for (const path of post.shared) {
      expect((await net.owner.verify(id, { at: net.site.url + path })).payouts).to.equal(0);
    }
  });

  it("is claimed by the watcher, also where the site turns only the watcher away", async () => {
    const by = await net.party();
    const { id } = await due({ by });
    post.remove();
    const blind = await net.party({ signer: by.signer, home: by.home, allowPrivate: false });
    net.site.pages.set(post.thumbnail, answer(200, post.files[post.thumbnail]));
    expect(await blind.verify(id)).to.include({
      verdict: "found",
      place: net.site.url + post.thumbnail,
    });

    post = await publishPost(net.site);
    const second = await due({ by });
    post.remove("/feed.xml");
    const watcher = await runDaemon(deferHere, by.watch);
    await until(async () => (await by.status(second.id)).state === "paid");
    expect(watcher.logged(/127\.0|feed\.xml/)).to.equal(false);
  });

  it("is not called kept behind a consent wall, and the watcher says so", async () => {
    const by = await net.party();
    const { id } = await due({ by });
    post.remove();
    const wall = `<h1>Your privacy</h1><p>We use cookies. Accept them to continue.</p>
      <form method="post" action="/consent"><button>Accept all and continue</button></form>`;
    net.site.pages.set(post.path, html(wall));
    const watcher = await runDaemon(deferHere, by.watch);
    await until(() => watcher.logged(/probed.*inconclusive/));
    await until(async () => {
      await net.advance(3 * 3600);
      return watcher.logged(/cannot tell whether.*consent wall/);
    });
    expect((await by.status(id)).outcome).not.to.equal("kept");
  });

  it("says how many copies it leaves out without the option, and takes the featured picture as media", async () => {
    const by = await net.party();
    expect(await by.register(net.optionsFor(post))).to.include({ leftOut: 8 });
    expect(by.notes.join()).to.match(/leaves out 8 copies.*--with-copies/);
    const { media, leftOut } = await by.register(net.optionsFor(post, { withMedia: true }));
    const paths = media.map(({ url }) => new URL(url).pathname);
    expect(paths).to.have.members(
      Object.keys(post.files).filter((path) => path !== post.thumbnail),
    );
    expect(leftOut).to.equal(4);
    await fails(
      by.register(net.optionsFor(post, { withMedia: true, withCopies: true })),
      "INVALID_INPUT",
      /twice/,
    );
  });

  it("is refused by the provider for any place that is not the post's own", async () => {
    const { request } = await net.requested({ page: post, withCopies: true });
    const record = parseRequest(request);
    const printOf = (path, quote = undefined) =>
      fingerprintUrl(net.site.url + path, { ...OPTIONS, quote });
    const placeAt = async (path) => ({
      url: net.site.url + path,
      fingerprint: await printOf(path),
    });
    const home = record.opening.places.find(({ url }) => url === `${net.site.url}/`);
    net.site.pages.set("/posts/mine", html(layout(teaser(post.path, PARAGRAPHS[0]))));
    const door = await printOf("/posts/door", OTHER_TEXT);

    for (const [place, cause] of [
      [await placeAt("/theme/banner.jpg"), /banner.jpg: It is part of the site's frame/],
      [await placeAt("/theme/wait.jpg"), /site's frame/],
      [await placeAt("/people/1.jpg"), /site's frame/],
      [await placeAt("/uploads/door.jpg"), /another post uses it/],
      [
        { ...(await placeAt(post.thumbnail)), url: "https://elsewhere.example/a.jpg" },
        /has a copy on/,
      ],
      [{ ...home, url: `${net.site.url}/posts/mine` }, /not one of the listings/],
      [
        { ...home, fingerprint: door, entry: entryKey(new URL("/posts/door", net.site.url)) },
        /not one that links to this post/,
      ],
      [{ ...home, entry: undefined }, /not one that links to this post/],
    ]) {
      const forged = withOpening(
        openingOf({ ...record.opening, places: [place] }),
        record,
        record.terms,
      );
      await fails(
        net.provider.provider.confirm(JSON.parse(formatRequest(forged))),
        "REFUSED",
        cause,
      );
    }
    post.list([["/posts/door", OTHER_TEXT]]);
    expect(await net.provider.provider.confirm(request)).to.include({ state: "active" });
  });

  it("goes through the terminal, a backup, the evidence and the dashboard", async () => {
    const by = await net.party();
    const folder = defer.folder();
    const file = (name) => join(folder, name);
    const cli = roleOn(net, by).with({ PASSWORD: "a password for this test" });
    const printed = await cli.ok(["--allow-private", "fingerprint", post.url, "--with-copies"]);
    writeFileSync(file("print.json"), printed);
    const terms = [
      "--expires",
      "1h",
      "--grace",
      "0s",
      "--penalty",
      "0.05",
      "--committee",
      net.committee,
    ];
    const flags = [
      "--with-copies",
      "--provider",
      net.provider.address,
      "--out",
      file("request.json"),
      ...terms,
    ];
    const { id, places } = await cli.json(["--allow-private", "register", post.url, ...flags]);
    expect(places).to.have.length(8);
    await roleOn(net, net.provider).ok([
      "--allow-private",
      "provider",
      "confirm",
      file("request.json"),
    ]);
    await cli.ok(["backup", "--out", file("backup.age")]);
    const restored = cli.with({ HOME: defer.folder() });
    await restored.ok(["restore", file("backup.age")]);

    await net.advance(3601);
    post.remove(post.thumbnail);
    const left = net.site.url + post.thumbnail;
    const probed = await cli.ok([
      "--allow-private",
      "probe",
      post.url,
      "--fingerprint",
      file("print.json"),
    ]);
    expect(probed)
      .to.match(/^found: /)
      .and.match(new RegExp(`found +${left}`));
    const visitor = await visit(await runDashboard(deferHere, net, by));
    const checked = await (await visitor.open(`item?id=${id}`)).press("Check now");
    expect(checked.text).to.include("still online").and.include(left);
    expect(await restored.ok(["--allow-private", "verify", id])).to.include(
      `found the content at ${left}`,
    );

    await restored.ok(["evidence", "export", id, "--out", file("evidence.json")]);
    const { reports, summary } = JSON.parse(readFileSync(file("evidence.json"), "utf8"));
    expect(reports[0]).to.include({ isExactCopy: true, place: left });
    expect(summary.html).to.include("one penalty for all of them");
    expect(await cli.json(["evidence", "verify", file("evidence.json")])).to.include({
      verdict: "genuine",
    });
  });

  describe("with oracles of release 0.7", () => {
    let committee, old;
    before(async () => {
      old = await net.party();
      await old.oracle.init();
      const { encryptionKey } = await readListing(old.raw, old.address);
      await (await old.raw.listOracle(encryptionKey, "")).wait();
      const members = [old.address, net.oracles[0].address];
      ({ committee } = await net.owner.committee.create({ members, threshold: 2 }));
      await net.provider.committee.trust(committee);
    });

    it("is neither made nor accepted, and a plain promise gets a fingerprint that they can read", async () => {
      expect((await net.owner.committee.show(committee)).outdated).to.eql([old.address]);
      await fails(
        net.requested({ page: post, committee, withCopies: true }),
        "REFUSED",
        /needs 2 .* but 1 can judge.*oracle init/,
      );
      const record = parseRequest((await net.requested({ page: post, withCopies: true })).request);
      const forged = withOpening(record.opening, record, { ...record.terms, committee });
      await fails(
        net.provider.provider.confirm(JSON.parse(formatRequest(forged))),
        "REFUSED",
        /1 can judge/,
      );

      const { opening } = (await net.active({ page: post, committee })).request;
      expect([opening.version, opening.fingerprint.version]).to.eql([1, 1]);
      await old.oracle.init();
      expect(
        (await net.active({ page: post, committee, withCopies: true })).request.opening.version,
      ).to.equal(4);
    });
  });
});
