import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { connect, deploy } from "../../../../src";
import { fails } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { PENALTY, startNetwork } from "../../../support/network";
import { startProxy } from "../../../support/servers";

const DAY = 86_400;
const NOTES = 'My notes on "forgetbond-request" files.';

describe("an owner: registering and following items", () => {
  const defer = cleanups();
  let net;
  before(async () => (net = await startNetwork(defer)));

  it("gets 48 hours of grace and 90 days to claim, counted from the chain's clock", async () => {
    await net.advance(400 * DAY);
    const item = await net.owner.register(net.optionsFor(net.site.publish(), { grace: undefined }));
    const { timestamp } = await net.node.getBlock("latest");
    expect(item.expiry).to.be.closeTo(timestamp + 3600, 60);
    expect(item).to.include({
      dueAt: item.expiry + 2 * DAY,
      closesAt: item.expiry + 92 * DAY,
      penalty: PENALTY,
    });
  });

  it("is told at every stage where the item stands and what to do next", async () => {
    const { id, request } = await net.requested({ grace: DAY });
    async function expectStage(state, summary, next) {
      const status = await net.owner.status(id.slice(0, 10));
      expect(status.state).to.equal(state);
      expect(status.summary).to.match(summary);
      expect(status.next.join("\n")).to.match(next);
    }
    await expectStage(
      "requested",
      /nothing is promised until the provider confirms/,
      /provider confirm/,
    );
    await net.provider.provider.confirm(request);
    await expectStage("active", /has promised to delete/, /verify.*\n.*remove/);
    await fails(net.owner.verify(id), "REFUSED", /not due until/);
    await net.advance(3601);
    await expectStage("grace", /has expired, and the item is due from/, /verify/);
    await net.advance(DAY);
    await expectStage("due", /owner is owed 0.05 ETH/, /verify 0x\w+ --wait/);
    await fails(net.owner.claim(id), "REFUSED", /nothing to claim.*verify/);
    await net.advance(90 * DAY);
    await expectStage("closed", /window closed.*can be filed until/, /file their reports/);
    await fails(net.provider.provider.release([id]), "REFUSED", /cannot be released until/);
    await net.advance(2 * DAY);
    await expectStage("closed", /window closed.*nothing more can be proven/, /provider release/);
    await fails(net.owner.verify(id), "REFUSED", /is closed/);
    await net.provider.provider.release([id]);
    await expectStage("released", /has ended/, /^$/);
  });

  it("has the salt on disk before the transaction leaves, and can finish if it never arrives", async () => {
    const proxy = await startProxy(defer, net.rpcUrl);
    const owner = await net.party({ rpcUrl: proxy.url });
    const observer = await net.party({ home: owner.home });
    const out = join(owner.home, "request.json");
    let seen;
    proxy.intercept = async (call, forward) => {
      if (call.method !== "eth_sendRawTransaction") return forward();
      seen = {
        items: (await observer.list()).items,
        request: JSON.parse(readFileSync(out, "utf8")),
      };
      throw new Error("dropped");
    };
    await fails(owner.register(net.optionsFor(net.site.publish(), { out })), "TIMEOUT", /is saved/);
    expect(seen.items.map(({ id, state }) => [id, state])).to.eql([[seen.request.id, "unsent"]]);

    proxy.intercept = (_call, forward) => forward();
    expect((await net.provider.provider.confirm(seen.request)).state).to.equal("offered");
    expect((await owner.agree(seen.request.id)).state).to.equal("active");
    await fails(owner.agree(seen.request.id), "REFUSED", /already active/);
  });

  it("stores and sends nothing for a registration that is refused", async () => {
    const owner = await net.party();
    const page = net.site.publish();
    const out = join(owner.home, "request.json");
    const notes = join(owner.home, "notes.txt");
    writeFileSync(notes, NOTES);
    const members = [net.oracles[0].address, (await net.fundedKey()).address];
    const unreachable = await net.owner.committee.create({ members, threshold: 2 });
    expect(unreachable.unlisted).to.eql([members[1]]);

    for (const [overrides, code, pattern] of [
      [{ expires: { at: 1_000_000_000 } }, "REFUSED", /in the past/],
      [{ expires: { after: 0 } }, "REFUSED", /in the past or now/],
      [{ expires: { at: 2 ** 39 } }, "INVALID_INPUT", /100 years/],
      [{ penalty: 0n }, "INVALID_INPUT", /penalty must be more than zero/],
      [{ penalty: 0.05 }, "INVALID_INPUT", /bigint/],
      [{ claimWindow: 0 }, "INVALID_INPUT", /claim window/],
      [{ provider: net.owner.address }, "REFUSED", /not a provider/],
      [{ provider: owner.address }, "REFUSED", /your own/],
      [{ committee: `0x${"12".repeat(32)}` }, "REFUSED", /no committee/],
      [{ committee: "0x12" }, "UNKNOWN_ID", /whole id/],
      [{ committee: undefined }, "INVALID_INPUT", /--committee/],
      [{ committee: unreachable.committee }, "REFUSED", /oracle init/],
      [{ url: `${page.url}-missing` }, "CONTENT_UNAVAILABLE", /404/],
      [{ out: join(owner.home, "none", "request.json") }, "BAD_FILE", /no such file or folder/],
      [{ out: notes }, "BAD_FILE", /not a request/],
    ]) {
      await fails(owner.register(net.optionsFor(page, { out, ...overrides })), code, pattern);
    }
    expect((await owner.list()).total).to.equal(0);
    expect(await net.node.getTransactionCount(owner.address)).to.equal(0);
    expect([existsSync(out), readFileSync(notes, "utf8")]).to.eql([false, NOTES]);
  });

  it("needs no committee when it trusts exactly one", async () => {
    const owner = await net.party();
    await owner.committee.trust(net.committee);
    const item = await owner.register(net.optionsFor(net.site.publish(), { committee: undefined }));
    expect(item.committee).to.equal(net.committee);
  });

  it("seals to the others when one member lists a broken key", async () => {
    const broken = await net.party();
    await broken.raw.listOracle(`0x01${"00".repeat(31)}`, "");
    const members = [broken.address, net.oracles[0].address];
    const { committee, unlisted } = await net.owner.committee.create({ members, threshold: 1 });
    expect(unlisted).to.eql([broken.address]);
    const { id } = await net.due({ committee, from: await net.newProvider({ committee }) });
    expect((await net.owner.verify(id)).verdict).to.equal("pending");
  });

  it("can cancel at any time, while the provider cannot", async () => {
    const { id } = await net.active();
    await fails(net.provider.remove(id), "REFUSED", /only the owner can remove/);
    await fails(
      (await net.party({ home: net.owner.home })).remove(id),
      "REFUSED",
      /owner or its provider/,
    );
    expect((await net.owner.remove(id)).state).to.equal("removed");
    await fails(net.owner.remove(id), "REFUSED", /was removed/);
  });

  it("lists newest first, and resolves only prefixes that are unique", async () => {
    const owner = await net.party();
    const ids = [];
    const other = () => ids.find((id, i) => ids.findIndex((other) => other[2] === id[2]) !== i);
    while (!other()) ids.unshift((await net.requested({ by: owner })).id);
    const { items, total } = await owner.list({ limit: 2 });
    expect([items.map(({ id }) => id), total]).to.eql([ids.slice(0, 2), ids.length]);
    await fails(owner.status(other().slice(0, 3)), "UNKNOWN_ID", /More than one/);
    await fails(net.provider.status(ids[0]), "UNKNOWN_ID", /on chain, but this home/);
  });

  it("keeps the items of two contracts apart", async () => {
    const { id } = await net.requested();
    const { rpcUrl } = net;
    const { home, signer } = net.owner;
    const other = await connect({ rpcUrl, home, ...(await deploy({ rpcUrl, home, signer })) });
    defer(() => other.close());
    expect((await other.list()).total).to.equal(0);
    await fails(other.status(id), "WRONG_CHAIN", new RegExp(net.contract));
    await fails(other.oracle.init(), "NO_KEY");
  });
});
