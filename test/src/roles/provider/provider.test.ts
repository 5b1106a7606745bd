import { expect } from "chai";
import { fails } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { FEE, PENALTY, eth, startNetwork } from "../../../support/network";
import { rewritten } from "../../../support/records";
import { answer, startSite } from "../../../support/servers";

const DAY = 86_400;
const PAYOUT = PENALTY + 3n * FEE;

describe("a provider", () => {
  const defer = cleanups();
  let net, site;
  before(async () => (net = await startNetwork(defer)));
  beforeEach(async () => (site = await net.newProvider()));
  const requested = (overrides) => net.requested({ provider: site.address, ...overrides });

  async function refuses(request, code, pattern) {
    await fails(site.provider.confirm(request), code, pattern);
    expect((await site.provider.status()).exposure).to.equal(0n);
    expect((await site.list()).total).to.equal(0);
  }

  it("confirms only content that is live and matches the opening", async () => {
    const { request, page } = await requested();
    page.set("edited since");
    await refuses(request, "CONTENT_UNAVAILABLE", /does not match/);
    page.set(answer(503));
    await refuses(request, "CONTENT_UNAVAILABLE", /503/);
    page.set(answer(404, page.body));
    await refuses(request, "CONTENT_UNAVAILABLE", /error page/);
    page.set(page.body);
    const swapped = { ...request, opening: (await requested()).request.opening };
    await refuses(swapped, "BAD_FILE", /opening does not match/);

    expect((await site.provider.confirm(request)).state).to.equal("active");
    await fails(site.provider.confirm(request), "REFUSED", /already confirmed/);
    expect((await site.provider.status()).exposure).to.equal(PAYOUT);
  });

  it("refuses another provider's request, another chain, a condition and an ended item", async () => {
    await refuses((await net.requested()).request, "REFUSED", /is for the provider/);
    const { request, id } = await requested();
    await refuses(rewritten(request, {}, { chainId: 1 }), "WRONG_CHAIN", /item is on chain 1/);
    await refuses(rewritten(request, { condition: site.address }), "REFUSED", /condition/);
    await refuses(rewritten(request, { expiry: 1000 }), "REFUSED", /expired at/);
    await refuses(rewritten(request, { penalty: 0n }), "REFUSED", /"penalty" cannot be zero/);
    await net.owner.remove(id);
    await refuses(request, "REFUSED", /has ended \(removed\)/);
  });

  it("refuses a committee until it trusts it, since an owner could name its own puppets", async () => {
    const members = [net.oracles[0].address];
    const { committee } = await net.owner.committee.create({ members, threshold: 1 });
    const { request } = await requested({ committee });
    await refuses(request, "REFUSED", /not trusted/);
    await site.committee.trust(committee);
    await site.committee.distrust(committee.slice(0, 10));
    await refuses(request, "REFUSED", /not trusted/);
    await site.committee.trust(committee);
    expect((await site.provider.confirm(request)).state).to.equal("active");
  });

  it("refuses content on another site, or warns if it has named none", async () => {
    const { request } = await requested({ page: (await startSite(defer)).publish() });
    await refuses(request, "REFUSED", /you answer only for/);
    await site.provider.init({ committee: net.committee, deposit: 0n, origins: [] });
    await site.provider.confirm(request);
    expect(site.notes.join()).to.match(/no --origin is set/);
  });

  it("refuses a URL of its own that redirects to a site that is not", async () => {
    const { url: location } = (await startSite(defer)).publish();
    const { request } = await requested({ page: net.site.publish(answer(302, "", { location })) });
    await refuses(request, "REFUSED", /redirects to http:.*you answer only for/);
  });

  it("refuses content that matches one of its tombstones", async () => {
    const tombstones = [net.site.publish("This was removed.").url];
    expect(
      (await site.provider.init({ committee: net.committee, deposit: 0n, tombstones })).origins,
    ).to.eql([net.site.url]);
    const { request } = await requested({ page: net.site.publish("This was removed.") });
    await refuses(request, "REFUSED", /one of your tombstones/);
  });

  it("refuses unusual terms unless told otherwise, and warns of a second item for one URL", async () => {
    const { request, page } = await requested({ claimWindow: 3 * 365 * DAY });
    await refuses(request, "REFUSED", /1095 days.*--any-terms/);
    await refuses(
      rewritten(request, { claimWindow: DAY, maxPayouts: 2, repeatInterval: 1 }),
      "REFUSED",
      /2 payouts/,
    );
    await site.provider.confirm(request, { anyTerms: true });
    expect(site.notes.join()).not.to.match(/already covers/);
    await net.active({ from: site, page });
    for (const { notes } of [site, net.owner])
      expect(notes.join()).to.match(/already covers this URL/);
  });

  it("finds its items in the logs when its home is lost", async () => {
    const items = [await net.active({ from: site }), await net.active({ from: site })];
    await net.rpc("hardhat_mine", "0x1000");
    await net.advance(93 * DAY);
    const anew = await net.party({ signer: site.signer });
    expect((await anew.provider.release()).released).to.eql([]);
    const { released, exposure } = await anew.provider.release(undefined, { scan: true });
    expect([released, exposure]).to.eql([items.map(({ id }) => id).reverse(), 0n]);
  });

  it("tops up the reserve only when told to, and then by the exact shortfall", async () => {
    const { request } = await requested({ penalty: eth(3) });
    await refuses(request, "REFUSED", /2.003 ETH short.*; deposit that much, or pass --top-up\.$/);
    await site.provider.confirm(request, { topUp: true });
    const many = rewritten(request, { penalty: eth(1) + 1n, maxPayouts: 77, repeatInterval: DAY });
    await site.provider.confirm(many, { topUp: true, anyTerms: true });
    expect(await site.provider.status()).to.include({
      withdrawable: 0n,
      reserve: eth("10.7261") + 8n,
    });
  });

  it("withdraws down to the required reserve, and no further", async () => {
    await net.active({ from: site });
    await fails(site.provider.withdraw(eth(1)), "REFUSED", /At most 0.947 ETH.*0.053 ETH/);
    const { address: to } = await net.fundedKey(0n);
    expect((await site.provider.withdraw("all", { to })).reserve).to.equal(PAYOUT);
    expect(await net.node.getBalance(to)).to.equal(eth(1) - PAYOUT);
    await fails(site.provider.withdraw("all"), "REFUSED", /At most 0 ETH/);
    await fails(site.provider.repay(), "REFUSED", /no debts/);
  });

  it("keeps its ratio and origins on a second init, and cannot lower the ratio under a promise", async () => {
    const init = (options) =>
      site.provider.init({ committee: net.committee, deposit: 0n, ...options });
    await init({ ratio: 5000 });
    await net.active({ from: site });
    expect(await init({ deposit: 1n })).to.deep.include({ ratio: 5000, origins: [net.site.url] });
    await fails(init({ ratio: 100 }), "REFUSED", /cannot fall below 50%/);
  });

  it("releases in two steps, and gets everything back with nobody's help", async () => {
    const { id, request } = await net.active({ from: site });
    const offer = await site.provider.confirm(rewritten(request, { grace: 1 }));
    expect(await site.provider.release()).to.deep.include({ released: [], reduced: [] });
    await fails(site.provider.release([id]), "REFUSED", /cannot be released until/);

    await net.advance(31 * DAY);
    expect((await site.status(offer.id)).state).to.equal("void");
    expect(await site.provider.release()).to.deep.include({ released: [offer.id], reduced: [id] });
    expect(await site.provider.release()).to.deep.include({ released: [], reduced: [] });
    await net.advance(60 * DAY);
    await fails(site.provider.release([id]), "REFUSED", /cannot be released until/);
    await net.advance(2 * DAY);
    expect(await site.provider.release([id, id])).to.deep.include({ released: [id], exposure: 0n });
    expect((await site.provider.withdraw("all")).withdrawn).to.equal(eth(1));
  });
});
