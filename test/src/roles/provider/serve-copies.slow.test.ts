import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect } from "chai";
import { fingerprintUrl } from "../../../../src";
import { DAY, HOUR } from "../../../../src/base/time";
import { openingOf } from "../../../../src/protocol/opening";
import { formatRequest, parseRequest } from "../../../../src/protocol/request";
import { SECRET, startAgent } from "../../../support/agent";
import { fails, until } from "../../../support/assertions";
import { PARAGRAPHS, REMARK, jpeg, publishPost } from "../../../support/blog";
import { cleanups } from "../../../support/cleanup";
import { startNetwork } from "../../../support/network";
import { photo } from "../../../support/photo";
import { roleOn } from "../../../support/processes";
import { withOpening } from "../../../support/records";
import { answer } from "../../../support/servers";
import { OPTIONS, html } from "../../../support/web";

describe("an agent and a post's copies", () => {
  const defer = cleanups();
  const deferHere = cleanups(afterEach);
  let net, post, client, by;
  before(async () => (net = await startNetwork(defer, { size: 1, threshold: 1 })));
  beforeEach(async () => {
    post = await publishPost(net.site);
    client = await net.newProvider();
    by = await net.party();
  });
  const start = (options = {}) => startAgent(deferHere, net, { client, ...options });
  const register = (agent, more = {}) =>
    agent.register({ by, page: post, withCopies: true, ...more });
  const pathsIn = (calls) => [...new Set(calls.map(({ url }) => new URL(url).pathname))];
  const isGone = (agent) => agent.logged(/probed.*"verdict":"gone"/);

  /** Has the site serve the post's pictures from a folder. */
  function serveFromFolder() {
    const directory = defer.folder();
    const fileOf = (path) => join(directory, path);
    for (const [path, bytes] of Object.entries(post.files)) {
      mkdirSync(dirname(fileOf(path)), { recursive: true });
      writeFileSync(fileOf(path), bytes);
      net.site.pages.set(path, (request, response) =>
        (existsSync(fileOf(path)) ? jpeg(readFileSync(fileOf(path))) : answer(404))(
          request,
          response,
        ),
      );
    }
    const left = () => Object.keys(post.files).filter((path) => existsSync(fileOf(path)));
    return { options: { directory, hiddenDirectory: defer.folder() }, fileOf, left };
  }

  it("deletes each place that is not shared, purges all, and is not done while a listing has the post", async () => {
    const agent = await start();
    const { id } = await register(agent);
    await agent.stop();
    const purging = await start({ purgeWebhook: agent.hooks.url });
    await net.advance(HOUR + 1);
    await until(() => purging.logged(/still at 2 of 9 places/));
    expect(pathsIn(purging.hooks.of("delete", id))).to.have.members([post.path, ...post.copies]);
    expect(pathsIn(agent.hooks.of("purge", id))).to.have.members([
      post.path,
      ...post.copies,
      ...post.shared,
    ]);
    expect(isGone(purging)).to.equal(false);
    await net.advance(DAY);
    await until(() => purging.hooks.of("still-online", id).length > 0);
    post.remove();
    await net.advance(2 * HOUR);
    await until(() => isGone(purging));
    expect(purging.logged(/127\.0.*uploads/)).to.equal(false);
  });

  it("deletes the files itself while the webhook fails, and spares only a file that is another's by now", async () => {
    const folder = serveFromFolder();
    const agent = await start(folder.options);
    await register(agent);
    const edited = post.thumbnail;
    const replaced = Object.keys(post.files).at(-1);
    writeFileSync(folder.fileOf(edited), Buffer.concat([post.files[edited], Buffer.from("\0")]));
    writeFileSync(folder.fileOf(replaced), await photo(5_555, 320));
    agent.hooks.on.delete = () => Promise.reject(new Error("down"));
    await net.advance(HOUR + 1);
    await until(() => folder.left().length === 1);
    agent.hooks.on.delete = () => post.remove(...Object.keys(post.files));
    await net.advance(2 * HOUR);
    await until(() => isGone(agent));
    expect(folder.left()).to.eql([replaced]);
    expect(pathsIn(agent.hooks.of("delete"))).not.to.include(replaced);
  });

  it("tells the site of a single file that it has deleted, until the site has heard", async () => {
    const folder = serveFromFolder();
    const agent = await start(folder.options);
    const { id } = await agent.register({ by, page: { url: net.site.url + post.thumbnail } });
    agent.hooks.on.delete = () => Promise.reject(new Error("down"));
    await net.advance(HOUR + 1);
    await until(() => isGone(agent));
    expect(folder.left()).not.to.include(post.thumbnail);
    const told = agent.hooks.of("delete", id).length;
    await net.advance(2 * HOUR);
    await until(() => agent.hooks.of("delete", id).length > told);
  });

  it("hides every file outside its weekly hours, and puts every one back", async () => {
    const folder = serveFromFolder();
    const agent = await start({ ...folder.options, weeklyHours: true, minGrace: HOUR });
    const { timestamp } = await net.node.getBlock("latest");
    const hour = new Date(timestamp * 1000).getUTCHours();
    const online = `mon-sun ${hour < 12 ? "0-14" : "11-24"}`;
    await register(agent, { expires: { after: 9 * DAY }, condition: { kind: "weekly", online } });
    await net.advance(((hour < 12 ? 15 : 25) - hour) * HOUR);
    await until(() => folder.left().length === 0 && agent.hooks.of("hide").length >= 2);
    await net.advance(11 * HOUR);
    await until(() => folder.left().length === 5 && agent.hooks.of("restore").length >= 2);
    for (const type of ["hide", "restore"]) {
      expect(pathsIn(agent.hooks.of(type))).to.have.members([post.path, post.api]);
    }
  });

  it("refuses a copy that it could not delete", async () => {
    const { options, fileOf } = serveFromFolder();
    mkdirSync(dirname(fileOf(post.path)));
    writeFileSync(fileOf(post.path), post.page);
    const agent = await start({ ...options, deleteWebhook: undefined });
    await fails(register(agent), "REFUSED", /copy at .*api.*no such file/);
    expect(await register(agent, { except: [net.site.url + post.api] })).to.include({
      state: "active",
    });
  });

  it("takes no copy for which the site does not vouch, by its webhook or by a token", async () => {
    const agent = await start();
    agent.hooks.on.ownership = ({ url }) => ({ owns: !url.endsWith(post.thumbnail) });
    await fails(register(agent), "REFUSED", /not for 1 of its copies.*--except/);
    expect(by.notes.at(-1)).to.equal(
      `The site does not vouch for ${net.site.url}${post.thumbnail}`,
    );
    expect(agent.hooks.of("ownership")[0].places).to.have.length(8);

    agent.hooks.on.ownership = () => ({ owns: false });
    const cli = roleOn(net, client).with({ WEBHOOK_SECRET: SECRET });
    const tokenFor = async (...flags) =>
      (await cli.json(["--allow-private", "provider", "token", post.url, by.address, ...flags]))
        .token;
    await fails(register(agent, { token: await tokenFor() }), "REFUSED", /not for 6 of its copies/);
    expect(await register(agent, { token: await tokenFor("--with-copies") })).to.include({
      state: "active",
    });
  });

  it("promises no file twice to one owner, also after a restore, and none that is being taken down", async () => {
    const first = await start();
    const { id } = await register(first);
    await first.stop();
    const cli = roleOn(net, client).with({ PASSWORD: "a password for this test" });
    const backup = join(defer.folder(), "backup.age");
    const home = defer.folder();
    await cli.ok(["backup", "--out", backup]);
    await cli.with({ HOME: home }).ok(["restore", backup]);

    const agent = await start({ client: await net.party({ signer: client.signer, home }) });
    const page = { url: net.site.url + post.thumbnail };
    await fails(
      agent.register({ by, page }),
      "REFUSED",
      new RegExp(`${id.slice(0, 8)}.* already covers`),
    );
    agent.hooks.on.delete = () => {};
    await net.advance(HOUR + 1);
    await fails(agent.register({ page }), "REFUSED", /being taken down/);
  });

  it("takes an upload's copies from the site's own list, or finds them", async () => {
    const agent = await start();
    const upload = async (more) =>
      (await agent.upload({ url: post.url, owner: by.address, expires: "1h", ...more })).body;
    const placesOf = ({ receipt }) =>
      receipt.opening.places.map(({ url, shared }) => [new URL(url).pathname, shared]);
    expect((await upload({ places: ["https://elsewhere.example/a.jpg"] })).error.reason).to.equal(
      "url-on-other-site",
    );
    const listed = await upload({
      places: [post.thumbnail, post.api, "/feed.xml", { url: "/", shared: true }],
    });
    expect(placesOf(listed)).to.eql([
      [post.thumbnail, undefined],
      [post.api, undefined],
      ["/feed.xml", true],
      ["/", true],
    ]);
    expect(await by.import(listed.receipt)).to.include({ state: "active" });
    post = await publishPost(net.site);
    expect(placesOf(await upload({ withCopies: true }))).to.have.length(8);
  });

  it("takes them from the rows of a batch, and refuses two rows with one file", async () => {
    const folder = defer.folder();
    const batch = (...rows) => {
      const lines = rows.map((cells) => `${by.address},1h,0.01,${cells}`);
      writeFileSync(
        join(folder, "rows.csv"),
        ["owner,expires,penalty,url,With copies,places", ...lines].join("\n"),
      );
      return client.provider.batch({
        files: [join(folder, "rows.csv")],
        out: join(folder, "out.jsonl"),
      });
    };
    const door = `${net.site.url}/posts/door,no,"/uploads/door.jpg`;
    await fails(
      batch(`${post.url},yes,`, `${door}, ${post.thumbnail}"`),
      "REFUSED",
      /same URL and owner/,
    );
    await batch(`${post.url},yes,`, `${door}"`);
    const receipts = readFileSync(join(folder, "out.jsonl"), "utf8").trim().split("\n");
    expect(receipts.map((line) => JSON.parse(line).opening.places.length)).to.eql([8, 1]);
  });

  it("takes no quote that would keep the post online, and none of the post's copies for a comment", async () => {
    const whole = parseRequest(
      (await net.requested({ by, page: post, provider: client.address, withCopies: true })).request,
    );
    const comment = await fingerprintUrl(post.url, { ...OPTIONS, quote: REMARK });
    const { fingerprint, places } = whole.opening;
    const feed = places.filter(({ url }) => url.endsWith("feed.xml"));
    for (const [coverage, cause] of [
      [{ fingerprint, quote: PARAGRAPHS.join(" ") }, /is in the post itself/],
      [{ fingerprint: comment, quote: PARAGRAPHS[0] }, /not that of its quote/],
      [{ fingerprint: comment, quote: REMARK, places: feed }, /comment's only copies/],
    ]) {
      const forged = withOpening(openingOf({ url: post.url, ...coverage }), whole, whole.terms);
      await fails(
        client.provider.confirm(JSON.parse(formatRequest(forged)), { anyText: true }),
        "REFUSED",
        cause,
      );
    }
  });

  it("takes a comment only if asked to, tells the site its words, and leaves the page", async () => {
    await fails(
      start({ anyText: true, deleteWebhook: undefined }),
      "INVALID_INPUT",
      /--delete-webhook/,
    );
    const wary = await start();
    await fails(
      wary.register({ by, page: post, quote: REMARK }),
      "REFUSED",
      /does not look like the post/,
    );
    await wary.stop();

    const { options, fileOf } = serveFromFolder();
    mkdirSync(dirname(fileOf(post.path)));
    writeFileSync(fileOf(post.path), post.page);
    const agent = await start({ ...options, anyText: true });
    agent.hooks.on.ownership = () => ({ owns: false });
    agent.hooks.on.delete = ({ quote }) =>
      void net.site.pages.set(post.path, html(post.page.replace(quote, "")));
    const cli = roleOn(net, client).with({ WEBHOOK_SECRET: SECRET });
    const { token } = await cli.json([
      "provider",
      "token",
      post.url,
      by.address,
      "--quote",
      REMARK,
    ]);
    await fails(
      agent.register({ by, page: post, token }),
      "REFUSED",
      /not one that the site issued/,
    );
    await agent.register({ by, page: post, quote: REMARK, token });
    await net.advance(HOUR + 1);
    await until(() => isGone(agent));
    expect(existsSync(fileOf(post.path))).to.equal(true);
  });
});
