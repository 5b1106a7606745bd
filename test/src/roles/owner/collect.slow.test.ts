import { expect } from "chai";
import { id as hashText } from "ethers";
import { signReport } from "../../../../src/protocol/report";
import { bestYield } from "../../../../src/roles/owner/collect/turn";
import { SECRET, startHooks } from "../../../support/agent";
import { fails } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { FEE, PENALTY, eth, startNetwork } from "../../../support/network";
import { releasedCode } from "../../../support/revisions";
import { startProxy } from "../../../support/servers";

const HOUR = 3600;
const DAY = 86_400;
const SOLO = { size: 1, threshold: 1 };
/** Code that refuses every payment. */
const REVERT = "0x60006000fd";

describe("collecting a debt", () => {
  const defer = cleanups();
  const deferEach = cleanups(afterEach);
  let net, owner, from, hooks;
  before(async () => (net = await startNetwork(defer, SOLO)));
  beforeEach(async () => {
    [owner, hooks] = [await net.party(), await startHooks(deferEach)];
    from = await net.newProvider({ deposit: eth(0.2), ratio: 1_000 });
  });
  const once = (client = owner) => client.watchOnce({ webhook: hooks.url, webhookSecret: SECRET });
  const active = (more) => net.active({ by: owner, from, anyTerms: true, ...more });
  const debtOf = (party) => owner.raw.debtOf(from.address, party.address);
  const sent = () => net.node.getTransactionCount(owner.address);

  async function reportOn({ id, request }, on = net) {
    const { timestamp: observedAt } = await on.node.getBlock("latest");
    const seen = { item: id, verdict: "found", observedAt, contentHash: hashText("seen") };
    return signReport(on.oracles[0].signer, request, seen);
  }
  const prove = async (item, on = net) =>
    on.oracles[0].raw.itemFound(item.request.terms, [await reportOn(item, on)]);

  /** Takes all that lies above the floor, and leaves a debt to another owner. */
  async function drainer() {
    const by = await net.party();
    const items = [];
    for (let count = 0; count < 2; count++) items.push(await active({ by, penalty: eth(0.12) }));
    return { by, drain: async () => (await prove(items[0])) && prove(items[1]) };
  }

  it("waits for its turn, sends nothing in vain, and gets through a long queue", async () => {
    const { by, drain } = await drainer();
    const repeats = { by, penalty: eth(0.001), maxPayouts: 17, repeatInterval: 1 };
    const small = await active(repeats);
    const item = await active();
    await net.advance(HOUR + 1);
    await drain();
    for (let count = 0; count < 17; count++) {
      await prove(small);
      await net.advance(1);
    }
    await prove(item);
    const queue = await owner.raw.getDebts(from.address, 0, 100);
    const place = queue.findIndex(({ creditor }) => creditor === owner.address);
    const ahead = queue.slice(0, place).reduce((sum, { amount }) => sum + amount, 0n);
    expect(place).to.be.above(32);

    const before = await sent();
    const debt = await debtOf(owner);
    const refusal = await fails(owner.claim(item.id), "REFUSED", /behind .* of older debts/);
    expect(refusal.details).to.include({ ahead });
    await owner.raw.connect(by.signer).deposit(from.address, { value: ahead + 1000n });
    await fails(owner.claim(item.id), "REFUSED", /gas would now cost more/);
    await once();
    expect(hooks.of("paid")[0].text).to.match(/still owes .*, behind/);
    expect(await sent()).to.equal(before);

    await owner.raw.connect(by.signer).deposit(from.address, { value: eth(0.02) - 1000n });
    expect(await owner.claim(item.id)).to.include({ collected: eth(0.02), ahead: 0n });
    expect([await sent(), await debtOf(owner)]).to.eql([before + 2, debt - eth(0.02)]);

    // The oracle's fee is next in the queue, so its claim turns the owner's debt into credit.
    await owner.raw.connect(by.signer).deposit(from.address, { value: eth(1) });
    await net.oracles[0].raw.claimPending(from.address, net.oracles[0].address);
    expect(await owner.raw.creditOf(owner.address)).to.equal(debt - eth(0.02));
    await once();
    expect(await owner.raw.creditOf(owner.address)).to.equal(0n);
    expect(hooks.calls.map(({ type }) => type)).to.eql(["paid", "debt-collected"]);
  });

  it("counts on the creditors far ahead burning all the gas that they get", () => {
    const dust = Array.from({ length: 333 }, () => ({ creditor: "another", amount: 1n }));
    const turnFor = (amount) => ({ creditor: "me", queue: [...dust, { creditor: "me", amount }] });
    const gwei = 10n ** 9n;
    expect(bestYield(turnFor(eth(0.04)), eth(1), gwei).debts).to.equal(0);
    expect(bestYield(turnFor(eth(0.05)), eth(1), gwei).debts).to.equal(334);
  });

  it("stops at an older debt of its own when a later one is not worth its gas", async () => {
    const { by, drain } = await drainer();
    const first = await active();
    const between = await active({ by, penalty: eth(0.001), maxPayouts: 6, repeatInterval: 1 });
    // Its share of the floor pays all but a few thousand wei of it.
    const tiny = await active({ penalty: FEE / 9n + 10_000n });
    await net.advance(HOUR + 1);
    await drain();
    await prove(first);
    for (let count = 0; count < 6; count++) {
      await prove(between);
      await net.advance(1);
    }
    await prove(tiny);
    await owner.raw.connect(by.signer).deposit(from.address, { value: eth(1) });
    const debt = await debtOf(owner);
    const { collected } = await owner.claim(first.id);
    expect(collected).to.equal(PENALTY - (PENALTY + FEE) / 10n);
    expect(await debtOf(owner))
      .to.equal(debt - collected)
      .and.be.above(0n);
  });

  it("frees ended items and batches when that reaches the owner, and comes back for more", async () => {
    const other = await net.party();
    const lasting = (days) => active({ by: other, penalty: eth(0.1), claimWindow: days * DAY });
    const soon = await lasting(1);
    const later = await lasting(5);
    await lasting(80);
    const fingerprint = { version: 1, mediaType: "image/png", size: 9, sha256: "1".repeat(64) };
    const url = `${net.site.url}/batched.png`;
    const entry = { url, owner: other.address, expires: "1h", penalty: "0.1", fingerprint };
    await from.provider.batch({ entries: [{ ...entry, grace: 0, claimWindow: DAY }] });
    const items = [await active({ penalty: eth(0.12) }), await active({ penalty: eth(0.12) })];
    await net.advance(HOUR + 1);
    for (const item of items) await prove(item);
    const debt = await debtOf(owner);
    const share = (eth(0.1) + FEE) / 10n;
    const stateOf = async ({ id }) => Number((await owner.raw.getItem(id)).state);

    await net.advance(2.5 * DAY);
    await fails(owner.claim(items[1].id), "REFUSED", /not set aside/);
    await net.advance(DAY);
    const { collected } = await owner.claim(items[1].id);
    expect(collected).to.be.at.least(2n * share);
    expect(await debtOf(owner)).to.equal(debt - collected);
    expect(await stateOf(soon)).to.not.equal(await stateOf(later));

    // A node that gives ten blocks at a time makes the search go on where it stopped.
    await net.rpc("hardhat_mine", "0x500");
    const proxy = await startProxy(deferEach, net.rpcUrl);
    proxy.intercept = ({ method, params: [filter] }, forward) =>
      method === "eth_getLogs" &&
      filter.topics.length === 4 &&
      filter.toBlock - filter.fromBlock > 9
        ? { error: { code: -32602, message: "the block range is too wide" } }
        : forward();
    const capped = await net.party({ ...owner, rpcUrl: proxy.url });
    await once();
    expect(hooks.of("released")).to.eql([]);
    await net.advance(4 * DAY);
    let rounds = 0;
    for (; hooks.of("released").length === 0; rounds++) {
      expect(rounds).to.be.below(8);
      await once(capped);
      await net.advance(61);
    }
    expect(rounds).to.be.above(1);
    expect(await debtOf(owner)).to.equal(debt - collected - share);
  });

  it("books a check's debts and its one rejected payment to the item", async () => {
    const { drain } = await drainer();
    const items = [await active(), await active()];
    await net.advance(HOUR + 1);
    await drain();
    await prove(items[0]);
    await owner.verify(items[1].id, { path: "public" });
    await net.rpc("hardhat_setCode", owner.address, REVERT);
    const { terms } = items[1].request;
    await net.oracles[0].raw.postReport(terms, owner.address, await reportOn(items[1]));
    const share = (PENALTY + FEE) / 10n;
    expect((await owner.status(items[0].id)).owed).to.eql({
      debt: PENALTY - share,
      credit: 0n,
      isCertain: true,
    });
    expect((await owner.status(items[1].id)).owed).to.eql({
      debt: PENALTY + FEE - share,
      credit: share,
      isCertain: true,
    });
    const friend = await net.party({ home: owner.home });
    await once(friend);
    await net.advance(2 * HOUR);
    await once(friend);
    expect(hooks.of("payment-rejected")).to.have.length(1);
  });

  it("takes the whole reserve on revision 2, and releases nothing", async () => {
    const old = await startNetwork(deferEach, { ...SOLO, bytecode: releasedCode(2) });
    const thin = await old.newProvider({ deposit: eth(0.06), ratio: 1_000 });
    const items = [];
    for (const claimWindow of [HOUR, 9 * DAY, 9 * DAY]) {
      items.push(await old.active({ from: thin, claimWindow, anyTerms: true }));
    }
    await old.advance(3 * DAY);
    for (const item of items.slice(1)) await prove(item, old);
    await fails(old.owner.claim(items[2].id), "REFUSED", /reserve is empty/);
    await thin.raw.deposit(thin.address, { value: eth(0.01) });
    expect(await old.owner.claim(items[2].id)).to.include({ collected: eth(0.01), ahead: 0n });
    await thin.raw.deposit(thin.address, { value: eth(0.01) });
    expect(await once(old.owner)).to.include({ failed: 0 });
    expect(hooks.of("debt-collected")[0].text).to.match(/Collected 0.01 ETH/);
    expect(hooks.of("released")).to.eql([]);
  });

  it("alerts once to a promise that bound at a lower ratio than was shown", async () => {
    await from.raw.setRatio(10_000);
    const { id, request } = await net.requested({ by: owner, provider: from.address });
    await active({ from: net.provider });
    expect((await once()).alerts).to.equal(0);
    await from.raw.setRatio(100);
    await from.raw.confirmItem(request.terms);
    await net.advance(HOUR / 2);
    expect([(await once()).alerts, (await once()).alerts]).to.eql([1, 0]);
    expect(hooks.of("guarantee-lowered", id)[0].text).to.match(/ratio to 1%/);
  });
});
