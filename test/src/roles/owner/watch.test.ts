import { expect } from "chai";
import fc from "fast-check";
import { OnDemand__factory } from "../../../../src/infrastructure/chain/generated";
import { intervalOf, nextLook } from "../../../../src/roles/owner/watch/schedule";
import { SECRET, startAgent, startHooks } from "../../../support/agent";
import { fails, until } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { PENALTY, eth, runDaemon, runQuietOracle, startNetwork } from "../../../support/network";
import { answer, startProxy } from "../../../support/servers";

const HOUR = 3600;
const DAY = 86_400;

describe("the watcher", () => {
  const defer = cleanups();
  const deferEach = cleanups(afterEach);
  let net, owner, hooks, endpoint;
  before(async () => {
    net = await startNetwork(defer, { size: 1, threshold: 1 });
    ({ url: endpoint } = await runQuietOracle(defer, net.oracles[0], { rate: 10_000 }));
  });
  beforeEach(async () => ([owner, hooks] = [await net.party(), await startHooks(deferEach)]));
  const notices = () => ({ webhook: hooks.url, webhookSecret: SECRET });
  const once = (options, client = owner) => client.watchOnce({ ...notices(), ...options });
  const watch = (options, client = owner) =>
    runDaemon(deferEach, client.watch, { ...notices(), ...options });
  const payoutsOf = async ({ id }) => Number((await owner.raw.getItem(id)).payouts);
  async function withoutEndpoint() {
    await net.oracles[0].oracle.init({ endpoint: "" });
    deferEach(() => net.oracles[0].oracle.init({ endpoint }));
  }

  it("waits until an item is due, claims what is there, and says so once", async () => {
    const kept = await net.active({ by: owner });
    const deleted = await net.active({ by: owner });
    deleted.page.remove();
    expect(await once()).to.eql({
      probed: 0,
      claimed: 0,
      alerts: 0,
      failed: 0,
      nextAt: kept.request.terms.expiry,
    });
    const daemon = await watch();
    await net.advance(1.5 * HOUR + 10);
    await until(() => hooks.of("paid").length > 0 && daemon.logged(/probed.*gone/));
    expect([await payoutsOf(kept), await payoutsOf(deleted)]).to.eql([1, 0]);
    expect(hooks.calls.map(({ type, item }) => [type, item])).to.eql([["paid", kept.id]]);
    expect(daemon.lines.join() + JSON.stringify(hooks.calls)).not.to.include("secret-post");
    await fails(once(), "REFUSED", /Another watcher/);
  });

  it("catches content that comes back on the window's last day, and then lets the item go", async () => {
    const item = await net.active({ by: owner });
    const gone = await net.due({ by: owner });
    for (const { page } of [item, gone]) page.remove();
    expect((await once()).probed).to.equal(2);
    expect((await once()).probed).to.equal(0);
    await net.advance(89.5 * DAY);
    expect((await once({ interval: 30 * DAY })).probed).to.equal(2);
    item.page.set(item.page.body);
    await net.advance(11 * HOUR);
    expect(await once()).to.include({ probed: 2, claimed: 1 });

    for (let round = 0; round < 3; round++) {
      await net.advance(DAY);
      await once();
      await net.rpc("hardhat_mine", "0x1f");
    }
    expect((await once()).nextAt).to.equal(undefined);
  });

  it("looks at times that cannot be foreseen, and never lets the window pass", () => {
    const windows = fc.integer({ min: 1, max: 700 * DAY });
    fc.assert(
      fc.property(windows, (claimWindow) => {
        const terms = { claimWindow };
        const looks = [0];
        while (looks.at(-1) < claimWindow)
          looks.push(
            nextLook(terms, intervalOf(terms), { now: looks.at(-1), closesAt: claimWindow }),
          );
        const gaps = looks.slice(1).map((time, index) => time - looks[index]);
        expect(Math.min(...gaps)).to.be.above(0);
        expect(Math.max(...gaps)).to.be.at.most(1.5 * intervalOf(terms) + 1);
        expect(claimWindow - looks.at(-2)).to.be.at.most(4 * HOUR);
        if (claimWindow > DAY) expect(new Set(gaps).size).to.be.above(gaps.length / 2);
      }),
      { seed: 5 },
    );
  });

  it("claims at once after a revocation, but no stranger's event makes it look", async () => {
    const item = await net.active({ by: owner, condition: { kind: "on-demand" }, anyTerms: true });
    const other = await net.active({ by: owner, condition: { kind: "on-demand" }, anyTerms: true });
    other.page.remove();
    await once();
    for (const { id } of [item, other]) await owner.revoke(id);
    await net.advance(2);
    expect(await once()).to.include({ probed: 2, claimed: 1 });
    await OnDemand__factory.connect(other.request.terms.condition, net.provider.signer).revoke(
      other.id,
    );
    expect((await once()).probed).to.equal(0);
  });

  it("learns of a revocation that came while it was away", async () => {
    const { id } = await net.active({
      by: owner,
      condition: { kind: "on-demand" },
      grace: DAY,
      expires: { after: 300 * DAY },
    });
    await once();
    await owner.revoke(id);
    await net.advance(DAY + 10);
    expect((await once()).claimed).to.equal(1);
  });

  const MONTHS = { grace: DAY, expires: { after: 300 * DAY } };
  for (const [condition, meet] of [
    [{ kind: "on-demand" }, ({ id }) => owner.revoke(id)],
    [{ kind: "event", name: "the vote is over" }, () => owner.attest("the vote is over")],
  ]) {
    it(`claims under an ${condition.kind} condition that only some answers showed as met`, async () => {
      const attester = condition.name && owner.address;
      const item = await net.active({
        by: owner,
        condition: { ...condition, attester },
        anyTerms: true,
        ...MONTHS,
      });
      const before = await net.rpc("eth_blockNumber");
      await meet(item);
      const proxy = await startProxy(deferEach, net.rpcUrl);
      proxy.intercept = ({ method, params }, forward) => {
        if (method === "eth_call" && params[0].to === net.contract.toLowerCase())
          params[1] = before;
        return forward();
      };
      await once({}, await net.party({ ...owner, rpcUrl: proxy.url }));
      await net.advance(DAY + 10);
      expect((await once()).claimed).to.equal(1);
    });
  }

  it("claims for an inactive owner whose check-in a reorganisation undid", async () => {
    const condition = { kind: "inactivity", period: 30 * DAY };
    await net.active({ by: owner, condition, anyTerms: true, ...MONTHS });
    await net.advance(29 * DAY);
    const snapshot = await net.rpc("evm_snapshot");
    await owner.checkIn();
    await once();
    await net.rpc("evm_revert", snapshot);
    await net.advance(2 * DAY + 10);
    expect((await once()).claimed).to.equal(1);
  });

  it("claims again after each interval, and collects a debt when the provider deposits", async () => {
    const from = await net.newProvider({ deposit: eth(0.06) });
    const item = await net.due({
      by: owner,
      from,
      maxPayouts: 2,
      repeatInterval: DAY,
      anyTerms: true,
    });
    await watch();
    await until(async () => (await payoutsOf(item)) === 1);
    await net.advance(DAY + HOUR);
    await until(() => hooks.of("paid").length === 2);
    expect(hooks.of("paid")[1].text).to.match(/payout 2 of 2.*still owes/);
    await from.provider.deposit(eth(1));
    await until(() => hooks.of("debt-collected").length > 0);
    expect((await owner.status(item.id)).debt).to.equal(0n);
  });

  it("claims again when a reorganisation undoes its payout", async () => {
    const item = await net.due({ by: owner });
    const snapshot = await net.rpc("evm_snapshot");
    expect((await once()).claimed).to.equal(1);
    await net.advance(1000);
    await once();
    await net.rpc("evm_revert", snapshot);
    await net.advance(2 * HOUR);
    expect(await payoutsOf(item)).to.equal(0);
    await once();
    expect(await payoutsOf(item)).to.equal(1);
  });

  it("notices that a first payout was undone, long before the next is due", async () => {
    const item = await net.due({
      by: owner,
      maxPayouts: 2,
      repeatInterval: 30 * DAY,
      anyTerms: true,
    });
    const snapshot = await net.rpc("evm_snapshot");
    expect((await once()).claimed).to.equal(1);
    await net.rpc("evm_revert", snapshot);
    // The reports are too old by then for the same transaction to pay.
    await net.advance(2 * HOUR);
    await once();
    expect(await payoutsOf(item)).to.equal(1);
  });

  it("holds back while gas costs more than the penalty, and alerts once", async () => {
    const item = await net.due({ by: owner });
    const proxy = await startProxy(deferEach, net.rpcUrl);
    const dear = await net.party({ ...owner, rpcUrl: proxy.url });
    // First by the node's going price, and then by what the transaction itself would have to bid.
    for (const method of ["eth_gasPrice", "eth_maxPriorityFeePerGas"]) {
      proxy.intercept = (call, forward) =>
        call.method === method ? { result: `0x${(PENALTY / 50_000n).toString(16)}` } : forward();
      expect(await once({}, dear)).to.include({ probed: 1, claimed: 0, failed: 0 });
      await net.advance(HOUR);
    }
    expect(hooks.calls.map(({ type }) => type)).to.eql(["held-back"]);
    expect((await once()).claimed).to.equal(1);
    expect(await payoutsOf(item)).to.equal(1);
  });

  it("alerts an owner with no ether, whose item another's watcher then claims for it", async () => {
    const agent = await startAgent(deferEach, net, { client: await net.newProvider() });
    owner = await net.party({ signer: await net.fundedKey(0n) });
    const { id } = await agent.register({ by: owner });
    await agent.stop();
    await net.advance(3 * DAY);
    expect(await once()).to.include({ claimed: 0, alerts: 1 });
    expect(hooks.of("needs-gas", id)).to.have.length(1);

    const friend = await net.party();
    const file = await owner.handOver(id);
    expect(file).not.to.match(new RegExp(`signature|${owner.signer.privateKey.slice(2)}`));
    await friend.import(JSON.parse(file));
    expect((await once({}, friend)).claimed).to.equal(1);
    expect(await owner.balance()).to.equal(eth(0.01));
  });

  it("collects a receipt that `register` did not wait for", async () => {
    const agent = await startAgent(deferEach, net, { client: await net.newProvider() });
    await fails(agent.register({ by: owner, timeout: 0 }), "TIMEOUT", /watch/);
    expect((await owner.list()).items[0].next.join()).to.match(/collects the receipt/);
    await watch();
    await until(() => hooks.of("promised").length > 0);
    expect((await owner.list()).items[0].state).to.equal("active");
  });

  it("asks on chain where it cannot ask quietly, unless that is ruled out", async () => {
    await withoutEndpoint();
    const item = await net.due({ by: owner });
    await once({ quiet: true });
    expect([hooks.of("unanswered").length, (await owner.status(item.id)).checks]).to.eql([1, []]);
    await net.advance(HOUR);
    await watch();
    await until(() => hooks.of("paid", item.id).length > 0);
  });

  it("loses no more than the penalty to a provider that hides from every public check", async () => {
    await withoutEndpoint();
    const { id, page } = await net.due({ by: owner, penalty: eth(0.004) });
    const isOpen = async () => (await owner.raw.getCheck(id, owner.address)).state === 1n;
    page.set(async (_request, response) => response.end((await isOpen()) ? "nothing" : page.body));
    const before = await owner.balance();
    for (let round = 0; hooks.of("checks-too-dear").length === 0; round++) {
      expect(round).to.be.below(8);
      await once();
      await until(async () => !(await isOpen()));
      await net.advance(2 * DAY);
    }
    expect(before - (await owner.balance())).to.be.within(eth(0.001), eth(0.004));
  });

  it("does not count the escrow that silent oracles gave back against its public checks", async () => {
    const solo = await startNetwork(deferEach, { size: 1, threshold: 1 });
    const { id } = await solo.due({ penalty: eth(0.0025) });
    for (let round = 0; round < 6; round++) {
      await once({}, solo.owner);
      await solo.advance(DAY);
    }
    const opened = await solo.owner.raw.queryFilter(solo.owner.raw.filters.CheckOpened(id));
    expect(opened.length).to.be.above(2);
  });

  it("asks the oracles when the site turns it away, and alerts when nobody can tell", async () => {
    const item = await net.active({ by: owner });
    const broken = await net.due({ by: owner });
    broken.page.set(answer(500));
    owner = await net.party({ ...owner, allowPrivate: false });
    expect(await once()).to.include({ probed: 2, claimed: 0, alerts: 0 });
    await net.advance(DAY / 2);
    expect(await once()).to.include({ claimed: 1, alerts: 1 });
    expect(hooks.calls.map((call) => [call.type, call.item])).to.have.deep.members([
      ["paid", item.id],
      ["unclear", broken.id],
    ]);
  });

  it("does not take an unclear answer for its last look", async () => {
    const { page } = await net.due({ by: owner });
    page.set(answer(500));
    await net.advance(90 * DAY - 3 * HOUR);
    expect(await once()).to.include({ probed: 1, claimed: 0 });
    page.set(page.body);
    await net.advance(HOUR);
    expect((await once()).claimed).to.equal(1);
  });

  it("sends one claim while that is pending, however often it starts again", async () => {
    const item = await net.due({ by: owner });
    const proxy = await startProxy(deferEach, net.rpcUrl);
    proxy.intercept = (call, forward) =>
      call.method === "eth_sendRawTransaction" ? Promise.reject() : forward();
    const cutOff = await net.party({ ...owner, rpcUrl: proxy.url });
    for (let start = 0; start < 2; start++) {
      await net.advance(60);
      let asked = 0;
      const inner = proxy.intercept;
      proxy.intercept = (call, forward) => {
        if (call.method === "eth_getTransactionReceipt") asked++;
        return inner(call, forward);
      };
      const daemon = await watch({}, cutOff);
      await until(() => asked > 1);
      await daemon.stop();
    }
    await watch();
    await until(() => hooks.of("paid", item.id).length > 0);
    expect(await net.node.getTransactionCount(owner.address, "pending")).to.equal(2);
  });

  it("hands over no item without a promise, and tells when one has lapsed", async () => {
    const { id } = await net.requested({ by: owner });
    await fails(owner.handOver(id), "REFUSED", /no open promise/);
    await net.advance(2 * HOUR);
    await once();
    expect(hooks.of("not-promised", id)).to.have.length(1);
  });

  it("logs which oracle was silent, and what it has spent", async () => {
    await net.oracles[0].oracle.init({ endpoint: `${endpoint}/elsewhere` });
    deferEach(() => net.oracles[0].oracle.init({ endpoint }));
    await net.due({ by: owner, claimWindow: 3 * HOUR });
    const daemon = await watch();
    await until(() => daemon.logged(/transaction is mined.*"value":"1000000000000000"/));
    expect(daemon.logged(RegExp(`no report came.*${net.oracles[0].address}.*HTTP 404`))).to.equal(
      true,
    );
  });

  it("keeps a notice until its webhook takes it, under one id", async () => {
    await net.due({ by: owner });
    hooks.on.paid = () => (hooks.calls.length < 2 ? Promise.reject() : {});
    await once();
    await watch();
    await until(() => hooks.calls.length === 2);
    expect(hooks.calls[1]).to.eql(hooks.calls[0]);
  });

  it("does not claim against its own key", async () => {
    const from = await net.newProvider();
    await net.due({ from });
    expect(await once({}, from)).to.include({ probed: 0, nextAt: undefined });
  });
});
