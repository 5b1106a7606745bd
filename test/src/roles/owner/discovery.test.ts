import { expect } from "chai";
import { startAgent } from "../../../support/agent";
import { fails } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { eth, runQuietOracle, startNetwork } from "../../../support/network";
import { answer, relay, serve } from "../../../support/servers";

const OFFER = "/.well-known/forgetbond.json";

describe("registering with a site", () => {
  const defer = cleanups();
  const deferEach = cleanups(afterEach);
  let net, agent, offer, owner;
  before(async () => {
    net = await startNetwork(defer, { size: 1, threshold: 1 });
    agent = await startAgent(defer, net);
    offer = (await agent.call(OFFER)).body;
  });
  beforeEach(async () => (owner = await net.party()));
  afterEach(() => net.site.pages.delete(OFFER));
  const offering = (changes) => net.site.pages.set(OFFER, JSON.stringify({ ...offer, ...changes }));
  const register = (options) => agent.register({ by: owner, ...options });
  const committeeOf = async (address) =>
    (await owner.committee.create({ members: [address], threshold: 1, fee: 7n })).committee;

  it("shows a committee that is not trusted, and signs nothing without a yes", async () => {
    const shown = [];
    const trust = (status) => (shown.push([status.members, owner.notes.join()]), false);
    for (const options of [{ trust }, { trust: undefined }]) {
      await fails(register(options), "NOT_APPROVED", /committee trust 0x\w{64}/);
    }
    expect(shown[0][0]).to.eql([net.oracles[0].address]);
    expect(shown[0][1]).to.match(/has a reserve of.*proven violations/);
    expect((await owner.list()).total).to.equal(0);
  });

  it("takes a trusted committee from the list without asking, and no puppet that is the provider", async () => {
    await net.provider.oracle.init();
    offering({ committees: [await committeeOf(net.provider.address), net.committee] });
    await fails(register(), "REFUSED", /provider sits on the committee/);
    await fails(
      register({ committee: await committeeOf(owner.address) }),
      "REFUSED",
      /does not accept committee/,
    );
    await owner.committee.trust(net.committee);
    expect((await register({ trust: () => expect.fail("it asked") })).committee).to.equal(
      net.committee,
    );
  });

  it("shows the provider's record, and nobody else's", async () => {
    await runQuietOracle(deferEach, net.oracles[0]);
    const client = await net.newProvider();
    const own = await startAgent(deferEach, net, { client });
    deferEach(() => net.site.passOn(agent.url));
    own.hooks.on.delete = () => {};
    const items = await Promise.all([1, 2].map(() => own.register({ by: owner })));
    const other = await net.active({ by: owner, from: await net.newProvider() });
    await net.advance(3 * 86_400);
    for (const { id } of [items[0], other]) await owner.verify(id);
    await own.register({ by: owner });
    expect(owner.notes.findLast((note) => /chain shows/.test(note))).to.match(
      /2 items in its batches \(by its own count\), 1 registered or disputed singly, and 1 proven violation\./,
    );
  });

  it("refuses an offer that is missing, damaged, or for another chain or contract", async () => {
    for (const [page, code, pattern] of [
      [answer(404), "REFUSED", /offers no promises.*--provider/],
      [answer(200, "<html>"), "REFUSED", /not an offer in plain JSON/],
      [answer(302, "", { location: net.site.url }), "REFUSED", /HTTP 302/],
      [answer(503), "SERVER_ERROR", /try again/],
    ]) {
      net.site.pages.set(OFFER, page);
      await fails(register(), code, pattern);
    }
    for (const [changes, code, pattern] of [
      [{ version: 2 }, "NEWER_VERSION", /upgrade/],
      [{ committees: [] }, "BAD_FILE", /at committees/],
      [{ chainId: 1 }, "WRONG_CHAIN", /on chain 1,/],
      [{ contract: owner.address }, "WRONG_CHAIN", /pass --contract if you trust/],
      [{ endpoint: "file:///etc" }, "REFUSED", /endpoint/],
      [{ provider: net.oracles[0].address }, "REFUSED", /not a provider/],
    ]) {
      offering(changes);
      await fails(register(), code, pattern);
    }
    const guarded = await net.party({ allowPrivate: false });
    await fails(register({ by: guarded }), "SERVER_ERROR", /private address/);
  });

  it("takes a long grace or a short claim window from a site only if the owner names it", async () => {
    const DAY = 86_400;
    offering({ minGrace: 7 * DAY + 1 });
    await fails(register(), "REFUSED", /grace after the expiry.*--grace 604801s/);
    offering({ maxClaimWindow: 30 * DAY - 1 });
    await fails(register(), "REFUSED", /in which to claim.*--claim-window 2591999s/);
    expect((await owner.list()).total).to.equal(0);
    expect((await register({ claimWindow: DAY })).claimWindow).to.equal(DAY);

    offering({ minGrace: 7 * DAY, maxClaimWindow: 30 * DAY, defaultPenalty: "1" });
    expect(await register()).to.include({ grace: 7 * DAY, claimWindow: 30 * DAY });
    expect(owner.notes.join("\n")).to.match(
      /grace is 7 days, and the claim window 30 days[^]*more than the penalty/,
    );
  });

  it("says that nothing is promised when the request did not get through, and so does `watch`", async () => {
    const down = await serve(deferEach, (request, response) =>
      response.writeHead(request.method === "POST" ? 503 : 404).end(),
    );
    offering({ endpoint: down.url });
    await fails(register(), "SERVER_ERROR", /HTTP 503.*not acknowledged.*register` again/);
    expect((await owner.watchOnce()).alerts).to.equal(0);
    await net.advance(600);
    expect((await owner.watchOnce()).alerts).to.equal(1);
  });

  it("keeps its salt, and believes no receipt that the chain does not bear out", async () => {
    const { body } = await agent.upload({
      url: net.site.publish().url,
      owner: owner.address,
      expires: "1d",
    });
    const liar = await serve(deferEach, answer(200, JSON.stringify(body)));
    offering({ endpoint: liar.url });
    await fails(register(), "REFUSED", /promises nothing/);
    expect((await owner.list()).items.map(({ state }) => state)).to.eql(["signed"]);
  });

  it("shows a provider's words as plain text", async () => {
    const error = { message: `\u001b[2J${"x".repeat(5_000)}` };
    offering({ endpoint: (await serve(deferEach, answer(403, JSON.stringify({ error })))).url });
    const { message } = await fails(register(), "REFUSED", /refused.*\\u\{1b\}/);
    expect(message.length).to.be.below(500);
    const [item] = (await owner.list()).items;
    expect([item.refused, item.summary]).to.eql([
      true,
      "The site refused the owner's signed request, so nothing is promised.",
    ]);
  });

  it("gets one receipt when the answer to its request is lost", async () => {
    let calls = 0;
    const flaky = await serve(deferEach, (request, response) => {
      if (calls++ < 2) response.write = response.end = () => response.destroy();
      relay(agent.url)(request, response);
    });
    offering({ endpoint: `${flaky.url}/forgetbond/` });
    const { exposure } = await net.provider.provider.status();
    expect((await register()).state).to.equal("active");
    expect((await net.provider.provider.status()).exposure - exposure).to.equal(eth(0.011));
  });

  it("needs a penalty with --provider, and takes no token then", async () => {
    const provider = net.provider.address;
    await fails(register({ provider }), "INVALID_INPUT", /--penalty/);
    await fails(register({ provider, penalty: 1n, token: "x" }), "INVALID_INPUT", /--token/);
  });
});
