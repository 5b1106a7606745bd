/** One promise covers a post and its copies, on publishing programs as Debian ships them. */
import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { HOUR } from "../../src/base/time";
import { fails } from "../support/assertions";
import { cleanups } from "../support/cleanup";
import { FEE, PENALTY, eth, runQuietOracle, startNetwork } from "../support/network";
import { DOKUWIKI, DOKUWIKI_COPIES, startDokuWiki } from "../support/sites/dokuwiki";
import { MARIADB } from "../support/sites/mariadb";
import { MEDIAWIKI, MEDIAWIKI_COPIES, startMediaWiki } from "../support/sites/mediawiki";
import { type Post, type Site, delivers } from "../support/sites/site";
import {
  THEMES,
  WORDPRESS,
  WORDPRESS_COPIES,
  type WordPress,
  startWordPress,
} from "../support/sites/wordpress";

const THEME_FOLDERS = THEMES.map((theme) => join(WORDPRESS, "wp-content", "themes", theme));
const NEEDED = ["/usr/bin/php", MARIADB, DOKUWIKI, MEDIAWIKI, ...THEME_FOLDERS];

describe("a post with its copies, on real sites", () => {
  const defer = cleanups();
  let net;

  before(async function () {
    const missing = NEEDED.filter((path) => !existsSync(path)).join(", ");
    if (missing && !process.env.CI && !process.env.REQUIRE_SITES) {
      console.log(`    Skipped for want of ${missing}. ".ci/install-sites" installs them.`);
      this.skip();
    }
    expect(missing, "not installed").to.equal("");
    net = await startNetwork(defer);
    for (const oracle of net.oracles) await runQuietOracle(defer, oracle);
  });

  /** The kinds of copy that a plain download still gives. */
  async function onlineCopies({ url, copies, story }: Post): Promise<string[]> {
    const kinds = [];
    for (const [kind, urls] of Object.entries({ "the post": [url], ...copies })) {
      const answers = await Promise.all(urls.map((copy) => delivers(copy, story)));
      if (answers.every(Boolean)) kinds.push(kind);
    }
    return kinds;
  }

  /** Posts share feeds and listings, so each row has the site to itself. */
  function tableOfAccidents(kinds: readonly string[], currentSite: () => Site): void {
    let site: Site, provider;

    before(async () => {
      site = currentSite();
      provider = await net.newProvider({ origins: [site.origin], deposit: eth(2) });
    });
    afterEach(() => site.purge());

    const reserve = async (): Promise<bigint> => (await provider.provider.status()).reserve;

    async function promisedAndDue(): Promise<{ id: string; post: Post; places: string }> {
      const post = await site.publish();
      expect(await onlineCopies(post)).to.have.members(["the post", ...kinds]);
      const options = net.optionsFor(post, { provider: provider.address, withCopies: true });
      const { id, places = [] } = await net.owner.register(options);
      const urls = places.map(({ url }) => url).join("\n");
      for (const part of site.foreign) expect(urls.toLowerCase()).not.to.include(part);
      await provider.provider.confirm(JSON.parse(await net.owner.request(id)));
      await net.advance(HOUR + 60);
      return { id, post, places: `with the places\n${urls}\n` };
    }

    it("pays nothing after a clean deletion", async () => {
      const { id, post, places } = await promisedAndDue();
      await post.remove();
      for (const url of [post.url, ...Object.values(post.copies).flat()]) {
        expect(await delivers(url, post.story), url).to.equal(false);
      }

      const before = await reserve();
      expect(await net.owner.verify(id, { wait: true }), places).to.include({ verdict: "gone" });
      expect(await reserve()).to.equal(before);
    });

    for (const kind of kinds) {
      it(`pays once if ${kind} stays`, async () => {
        const { id, post, places } = await promisedAndDue();
        await post.remove(kind);
        const online = await onlineCopies(post);
        expect(online).to.include(kind).and.not.include("the post");

        const before = await reserve();
        const result = await net.owner.verify(id, { wait: true });
        expect(result, places).to.include({ verdict: "found", state: "paid" });
        await fails(net.owner.verify(id, { wait: true }), "REFUSED", /paid/);
        expect(before - (await reserve())).to.equal(PENALTY + 2n * FEE);
      });
    }
  }

  describe("WordPress", () => {
    const deferHere = cleanups();
    let site: WordPress;
    before(async () => (site = await startWordPress(deferHere)));

    for (const theme of THEMES) {
      describe(theme, () => {
        before(() => site.useTheme(theme));
        tableOfAccidents(WORDPRESS_COPIES, () => site);
      });
    }
  });

  const WIKIS = [
    { name: "DokuWiki", start: startDokuWiki, kinds: DOKUWIKI_COPIES },
    { name: "MediaWiki", start: startMediaWiki, kinds: MEDIAWIKI_COPIES },
  ];
  for (const { name, start, kinds } of WIKIS) {
    describe(name, () => {
      const deferHere = cleanups();
      let site: Site;
      before(async () => (site = await start(deferHere)));
      tableOfAccidents(kinds, () => site);
    });
  }
});
