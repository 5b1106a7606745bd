import { expect } from "chai";
import { toQuantity } from "ethers";
import { openSession } from "../../../../src/core/session/session";
import { signReport } from "../../../../src/protocol/report";
import { withdrawFees } from "../../../../src/roles/oracle/account";
import { fails } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { FEE, eth, runQuietOracle, startNetwork } from "../../../support/network";
import { releasedCode } from "../../../support/revisions";
import { startProxy } from "../../../support/servers";
import { callsOf, handle, refuse } from "../../infrastructure/chain/fixture";

/** A network whose one oracle has one fee as credit, and is owed another by `debtor`, after a penalty. */
async function startWithDebt(defer, bytecode) {
  const net = await startNetwork(defer, { size: 1, threshold: 1, bytecode });
  const [oracle] = net.oracles;
  const daemon = await runQuietOracle(defer, oracle);
  const debtor = await net.newProvider();
  const items = [await net.active({ from: debtor }), await net.due({ from: debtor })];
  await debtor.provider.withdraw("all");
  for (const { id } of items) await net.owner.verify(id, { path: "quiet" });
  await daemon.stop();
  expect(await oracle.raw.debtOf(debtor.address, oracle.address)).to.equal(FEE);
  return { net, oracle, debtor };
}

describe("an oracle's withdrawal", () => {
  const defer = cleanups();
  let net, oracle, debtor, snapshot, proxy, session, to;
  before(async () => {
    ({ net, oracle, debtor } = await startWithDebt(defer));
    proxy = await startProxy(defer, net.rpcUrl);
    const { signer, home } = oracle;
    session = await openSession({ rpcUrl: proxy.url, contract: net.contract, signer, home });
    defer(() => session.close());
    to = (await net.fundedKey(0n)).address;
  });
  beforeEach(async () => {
    snapshot = await net.rpc("evm_snapshot");
    handle(proxy);
    proxy.calls.length = 0;
  });
  afterEach(() => net.rpc("evm_revert", snapshot));

  const deposit = (value) => debtor.raw.deposit(debtor.address, { value });
  const depositBeyondOlder = async (value) =>
    deposit((await debtor.raw.debtOf(debtor.address, net.owner.address)) + value);
  const debt = () => oracle.raw.debtOf(debtor.address, oracle.address);
  const mine = (blocks) => net.rpc("hardhat_mine", toQuantity(blocks));
  const owed = (amount, reason) => [{ provider: debtor.address, amount, reason }];

  it("says what an empty reserve still owes, and collects that once there is money", async () => {
    expect(await oracle.oracle.withdraw()).to.eql({
      withdrawn: FEE,
      recipient: oracle.address,
      owed: owed(FEE, "reserve-empty"),
    });
    const stillOwed = /no fees to withdraw. The provider \w+ still owes 0.001 ETH, but its reserve/;
    await fails(oracle.oracle.withdraw(), "REFUSED", stillOwed);
    await deposit(eth(1));
    expect(await oracle.oracle.withdraw()).to.eql({
      withdrawn: FEE,
      recipient: oracle.address,
      collected: FEE,
    });
    expect(await debt()).to.equal(0n);
    await fails(oracle.oracle.withdraw(), "REFUSED", /has no fees to withdraw.$/);
  });

  it("sends the credit to the recipient, and counts only that as withdrawn", async () => {
    await depositBeyondOlder(FEE / 2n);
    expect(await oracle.oracle.withdraw({ to })).to.eql({
      withdrawn: FEE,
      recipient: to,
      collected: FEE / 2n,
      owed: owed(FEE / 2n, "reserve-empty"),
    });
    expect(await net.node.getBalance(to)).to.equal(FEE);
  });

  it("sends a repayment to the recipient too if the oracle's address rejects it", async () => {
    await deposit(eth(1));
    await net.rpc("hardhat_setCode", oracle.address, "0x5f5ffd");
    expect(await oracle.oracle.withdraw({ to })).to.eql({ withdrawn: 2n * FEE, recipient: to });
    expect(await net.node.getBalance(to)).to.equal(2n * FEE);
  });

  it("spends no gas on what would bring less", async () => {
    await depositBeyondOlder(1_000n);
    expect((await withdrawFees(session)).owed).to.eql(owed(FEE, "too-dear"));
    expect(callsOf(proxy, "eth_sendRawTransaction")).to.have.length(1);
  });

  it("sends no claim while older debts would take all", async () => {
    await depositBeyondOlder(0n);
    expect((await withdrawFees(session)).owed).to.eql(owed(FEE, "behind-older-debts"));
    expect(callsOf(proxy, "eth_estimateGas")).to.have.length(1);
  });

  it("leaves what is set aside, and gets through more debts than one claim pays", async () => {
    const from = await net.newProvider();
    const terms = { from, maxPayouts: 24, repeatInterval: 1, anyTerms: true };
    const { id: item, request } = await net.due(terms);
    await from.provider.withdraw("all");
    for (let payouts = 0; payouts < 20; payouts++) {
      await net.advance(1);
      const { timestamp: observedAt } = await net.node.getBlock("latest");
      const fields = { item, verdict: "found", observedAt, contentHash: item };
      const report = await signReport(oracle.signer, oracle.deployment, fields);
      await from.raw.itemFound(request.terms, [report]);
    }
    const amount = await oracle.raw.debtOf(from.address, oracle.address);
    expect((await oracle.raw.getDebts(from.address, 0, 99)).length).to.be.above(32);
    const setAside = { provider: from.address, amount, reason: "reserve-set-aside" };
    expect((await withdrawFees(session)).owed).to.deep.include(setAside);
    await from.provider.deposit(eth(2));
    expect((await withdrawFees(session)).collected).to.equal(amount);
  });

  it("tells of what was paid before a failure", async () => {
    await deposit(eth(1));
    handle(proxy, {
      eth_sendRawTransaction: (_params, forward) =>
        callsOf(proxy, "eth_sendRawTransaction").length > 1 ? refuse("pool is full")() : forward(),
    });
    await fails(withdrawFees(session), "NODE_ERROR", /Before that, 0.001 ETH of fees was paid/);
  });

  it("searches a long chain within a bound through a capped node, and can go on from there", async () => {
    await deposit(eth(1));
    await mine(1_200);
    handle(proxy, {
      eth_getLogs: ([{ fromBlock, toBlock }], forward) =>
        toBlock - fromBlock < 5 ? forward() : refuse("range is too wide", -32614)(),
    });
    const { withdrawn, unsearched } = await withdrawFees(session);
    expect(withdrawn).to.equal(FEE);
    expect(unsearched.reason).to.equal("limit");
    expect(callsOf(proxy, "eth_getLogs").length).to.be.below(260);

    const rest = await withdrawFees(session, undefined, { beforeBlock: unsearched.beforeBlock });
    expect(rest).to.eql({ withdrawn: FEE, recipient: oracle.address, collected: FEE });
  });

  it("finds an old debt in few requests where the node has no cap", async () => {
    await deposit(eth(1));
    await mine(1_000_000);
    expect((await withdrawFees(session)).collected).to.equal(FEE);
    expect(callsOf(proxy, "eth_getLogs").length).to.be.below(20);
  });

  it("says where the logs are pruned, and collects from a provider that is named", async () => {
    await deposit(eth(1));
    const beforeBlock = await net.node.getBlockNumber();
    await mine(100);
    handle(proxy, {
      eth_getLogs: ([{ fromBlock }], forward) =>
        Number(fromBlock) < beforeBlock ? refuse("pruned history unavailable", 4444)() : forward(),
    });
    expect((await withdrawFees(session)).unsearched).to.eql({ beforeBlock, reason: "no-logs" });
    await fails(withdrawFees(session), "REFUSED", /no logs from before block \d+.*--provider/);
    const providers = [debtor.address.toLowerCase()];
    expect((await withdrawFees(session, undefined, { providers })).collected).to.equal(FEE);
  });

  it("refuses a malformed provider or block before it sends anything", async () => {
    await fails(withdrawFees(session, to, { providers: ["0x12"] }), "INVALID_INPUT", /provider/);
    await fails(withdrawFees(session, to, { beforeBlock: NaN }), "INVALID_INPUT", /block/);
    expect(proxy.calls).to.eql([]);
  });
});

describe("an oracle's withdrawal from an earlier contract", () => {
  const defer = cleanups();

  for (const revision of [1, 2]) {
    it(`collects from all of the reserve, in any order, on revision ${revision}`, async () => {
      const { oracle, debtor } = await startWithDebt(defer, releasedCode(revision));
      await debtor.provider.deposit(FEE);
      expect(await oracle.oracle.withdraw()).to.include({ withdrawn: 2n * FEE, collected: FEE });
    });
  }
});
