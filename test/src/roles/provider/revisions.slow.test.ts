import { expect } from "chai";
import { Contract, id as hashOf } from "ethers";
import { explainRatio, providerLines } from "../../../../cli/provider-views";
import { revocationInterface } from "../../../../src/infrastructure/chain/reverts";
import { unpackReceipt } from "../../../../src/protocol/batch";
import { signReport } from "../../../../src/protocol/report";
import { parseItemFile } from "../../../../src/protocol/request";
import { startAgent } from "../../../support/agent";
import { fails, until } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { FEE, eth, startNetwork } from "../../../support/network";
import { releasedCode } from "../../../support/revisions";

const HOUR = 3600;
const DAY = 86_400;
const PAYOUT = eth(0.099) + FEE;

describe("a provider on revisions 2 and 3", () => {
  const defer = cleanups();
  const deferEach = cleanups(afterEach);
  const contracts = {};
  let net, oracle;
  before(async () => {
    net = await startNetwork(defer, { size: 1, threshold: 1 });
    [oracle] = net.oracles;
    const deploying = await (await net.fundedKey()).sendTransaction({ data: releasedCode(2) });
    contracts[2] = (await deploying.wait()).contractAddress;
    contracts[3] = net.contract;
    const onOld = await net.party({ signer: oracle.signer, contract: contracts[2] });
    await onOld.oracle.init();
    await onOld.committee.create({ members: [oracle.address], threshold: 1 });
  });

  const now = async () => (await net.node.getBlock("latest")).timestamp;
  const sentBy = ({ address }) => net.node.getTransactionCount(address);

  async function providerOn(revision, { signer, home, ...books } = {}) {
    const contract = contracts[revision];
    const client = await net.party({ contract, signer, home });
    const origins = [net.site.url];
    await client.provider.init({ committee: net.committee, deposit: 0n, origins, ...books });
    const anyone = new Contract(contract, revocationInterface, net.owner.signer);
    return { ...client, contract, anyone, books: () => client.provider.status() };
  }

  /** One batch of items that expire in an hour. Each has an owner of its own, who has no ether. */
  async function promise(site, count, terms) {
    const entries = [];
    while (entries.length < count) {
      const { address: owner } = await net.fundedKey(0n);
      const { url } = net.site.publish();
      entries.push({ url, owner, expires: "1h", penalty: "0.099", grace: 0, ...terms });
    }
    const { batch, releasableAt } = await site.provider.batch({ entries, topUp: true });
    const { items } = await site.list();
    const records = [];
    for (const { url } of entries) {
      const { id } = items.find((item) => item.url === url);
      records.push(parseItemFile(JSON.parse(await site.handOver(id))));
    }
    return { batch, releasableAt, records };
  }

  /** Has the oracle sign a report now, and returns a function that files it. */
  async function observe(site, { id, terms, receipt }) {
    const seen = { item: id, verdict: "found", observedAt: await now(), contentHash: hashOf(id) };
    const report = await signReport(oracle.signer, site.deployment, seen);
    return async () =>
      (await site.anyone.itemFoundInBatch(terms, unpackReceipt(receipt), [report])).wait();
  }

  async function violate(site, records) {
    for (const record of records) await (await observe(site, record))();
  }

  const FIGURES = {
    2: { reserve: eth(0.2), floor: 0n, shares: [0, 0], wait: 0, says: /guarantees owners nothing/ },
    3: {
      reserve: eth(0.29),
      floor: eth(0.2),
      shares: [1000, 250],
      wait: 2 * DAY,
      says: /certain of 10% of each penalty/,
    },
  };
  for (const [revision, { reserve, floor, shares, wait, says }] of Object.entries(FIGURES)) {
    it(`tops up, repays and releases by the rules of revision ${revision}`, async () => {
      const site = await providerOn(revision);
      const { batch, releasableAt, records } = await promise(site, 20, { claimWindow: "3d" });
      const status = await site.books();
      expect(status).to.include({ reserve, required: reserve, floor });
      expect([status.guaranteedShare, status.reducedShare]).to.eql(shares);
      expect(explainRatio(status)).to.match(says);

      // On revision 3 that makes more debts than one transaction pays.
      await net.advance(HOUR + 1);
      await violate(site, records.slice(0, revision === "3" ? 19 : 4));
      const indebted = await site.books();
      expect(indebted.reserve).to.equal(indebted.floor);
      expect(providerLines(indebted).at(-1)).to.match(/must deposit (1.62|0.2) ETH and run/);
      await fails(site.provider.repay(), "REFUSED", /has debts/);
      const before = await sentBy(site);
      const repaid = await site.provider.repay({ topUp: true });
      expect(repaid).to.include({ repaid: indebted.debt, debt: 0n, reserve: indebted.floor });
      expect((await sentBy(site)) - before).to.equal(revision === "3" ? 3 : 4);

      await net.advance(2 * DAY);
      const reduced = revision === "3" ? [] : [batch];
      expect((await site.provider.release()).batches).to.eql({ released: [], reduced });
      expect(releasableAt).to.equal(records[0].receipt.batch.closesAt + wait);
      await net.advance(releasableAt - (await now()) - 60);
      expect((await site.provider.release()).batches).to.eql({ released: [], reduced: [] });
      await net.advance(60);
      expect(await site.provider.release()).to.include({ exposure: 0n });
    });
  }

  it("frees ended promises first, pays the oldest debts within its budget, and reduces later", async () => {
    const site = await providerOn(3);
    const ended = await promise(site, 5, { claimWindow: "1h" });
    const quiet = await promise(site, 1, { claimWindow: "6d" });
    const broken = await promise(site, 5, { claimWindow: "6d" });
    await net.advance(3 * DAY);
    await violate(site, broken.records.slice(0, 4));
    expect(await site.books()).to.include({ debt: eth(0.27), reserve: eth(0.07) });

    const agent = await startAgent(deferEach, net, { client: site, budget: eth(0.1) });
    const [alert] = await until(
      () => agent.hooks.of("reserve-short").length > 0 && agent.hooks.of("reserve-short"),
    );
    expect(alert.text).to.match(/Debts of 0.12 ETH remain/);
    expect((await site.anyone.getBatch(ended.batch)).released).to.equal(true);
    expect(await site.books()).to.include({ reserve: eth(0.02), floor: eth(0.02), relief: 0n });
    const got = broken.records.slice(0, 4).map(({ terms }) => net.node.getBalance(terms.owner));
    expect(await Promise.all(got)).to.eql([0.099, 0.099, 0.07, 0.01].map(eth));

    await site.provider.deposit(eth(1));
    await until(async () => (await site.books()).debt === 0n);
    await net.advance(HOUR);
    await until(async () => (await site.anyone.getBatch(quiet.batch)).reduced);
    expect((await site.books()).relief).to.equal((3n * PAYOUT) / 4n);
    await net.advance(6 * DAY);
    await until(async () => (await site.books()).exposure === 0n);
    expect(agent.hooks.of("reserve-short")).to.have.length(1);
    expect(agent.lines.filter((line) => /cannot be released|failed/.test(line))).to.eql([]);
  });

  it("deposits only what ended promises do not free", async () => {
    const site = await providerOn(3);
    await promise(site, 5, { claimWindow: "1h" });
    const { records } = await promise(site, 2);
    await net.advance(3 * DAY);
    await violate(site, records);
    const agent = await startAgent(deferEach, net, { client: site, budget: eth(1) });
    await until(() => agent.hooks.of("repaid").length > 0);
    expect(agent.hooks.of("topped-up").map(({ text }) => text)).to.eql([
      "Added 0.04 ETH to the reserve.",
    ]);
    expect(await site.books()).to.include({ debt: 0n, reserve: 0n });
  });

  it("learns of a claim that is filed after the window, and releases what is left of that item", async () => {
    const site = await providerOn(3, { deposit: eth(1) });
    const terms = { claimWindow: "3h", maxPayouts: "2", repeatInterval: "1h" };
    const [record] = (await promise(site, 1, terms)).records;
    await net.advance(2 * HOUR);
    const file = await observe(site, record);
    await net.advance(DAY);
    const agent = await startAgent(deferEach, net, { client: site });
    await until(() => agent.hooks.of("delete").length > 0);
    // Enough for a job that has ended to be forgotten.
    for (let round = 0; round < 3; round++) {
      await net.rpc("hardhat_mine", "0x100", "0x0");
      await net.advance(HOUR);
    }
    await file();
    await until(() => agent.hooks.of("penalty-paid", record.id).length > 0);
    await net.advance(2 * DAY);
    await until(async () => (await site.books()).exposure === 0n);
  });

  it("runs down an old contract beside a new one, with one home and one key", async () => {
    const old = await providerOn(2, { deposit: eth(1) });
    const ownerOnOld = await net.party({ ...net.owner, contract: old.contract });
    const first = await startAgent(deferEach, net, { client: old });
    const row = { url: net.site.publish().url, owner: net.owner.address, expires: "1h" };
    const { ticket } = (await first.upload(row)).body;
    const moved = await first.register({ by: ownerOnOld, expires: { after: 30 * DAY } });
    await first.stop();

    const leaving = await startAgent(deferEach, net, { client: old, runDown: true });
    leaving.hooks.on.delete = () => {};
    const site = await providerOn(3, { signer: old.signer, home: old.home, deposit: eth(1) });
    const agent = await startAgent(deferEach, net, { client: site });
    const another = { ...row, url: net.site.publish().url };
    expect((await leaving.upload(another)).status).to.equal(503);
    expect((await leaving.call("/.well-known/forgetbond.json")).status).to.equal(503);
    for (const each of [leaving, agent]) {
      const { body } = await each.call(`/forgetbond/v1/requests/${ticket}`);
      expect(body.receipt.contract).to.equal(old.contract);
    }
    expect((await agent.upload(row)).body.receipt.contract).to.equal(old.contract);

    // One URL must not cost a penalty on each contract.
    await fails(agent.register({ page: moved.page }), "REFUSED", /already covers/);
    await ownerOnOld.remove(moved.id);
    const renewed = await agent.register({ page: moved.page, expires: { after: 40 * DAY } });
    expect(renewed).to.include({ state: "active", contract: site.contract });
    await net.advance(HOUR + 1);
    await until(() => leaving.hooks.of("delete").length > 0);
    await fails(agent.register({ page: row }), "REFUSED", /being taken down/);

    leaving.hooks.on.delete = agent.hooks.on.delete;
    await net.advance(35 * DAY);
    await until(async () => !(await fetch(row.url)).ok);
    expect((await fetch(moved.url)).ok).to.equal(true);
    await net.advance(100 * DAY);
    for (const each of [old, site]) {
      await until(async () => (await each.books()).exposure === 0n);
      expect((await each.provider.withdraw("all")).withdrawn).to.equal(eth(1));
    }
    await until(() => agent.hooks.of("delete", renewed.id).length > 0);
    expect(leaving.hooks.of("delete", renewed.id)).to.eql([]);
  });
});
