import { expect } from "chai";
import { parseUnits, toQuantity } from "ethers";
import { TERMINAL_ADVICE } from "../../../../cli/advice";
import { messageWith } from "../../../../src/base/advice";
import { fails, until } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { FEE, PENALTY, eth, runOracle, startNetwork } from "../../../support/network";
import { answer } from "../../../support/servers";

describe("an owner: verifying and claiming", () => {
  const defer = cleanups();
  const deferEach = cleanups(afterEach);
  let net;
  before(async () => (net = await startNetwork(defer)));
  const runOracles = (count = 3) =>
    Promise.all(net.oracles.slice(0, count).map((o) => runOracle(deferEach, o)));
  const GAS = eth("0.0009");

  it("is paid the penalty and gets the escrow back when the content is still online", async () => {
    await runOracles(2);
    const { id } = await net.due();
    const before = await net.owner.balance();
    const result = await net.owner.verify(id, { wait: true });
    expect(result).to.include({ verdict: "found", state: "paid", payouts: 1, debt: 0n });
    expect((await net.owner.balance()) - before).to.be.within(PENALTY - GAS, PENALTY);
    await fails(net.owner.verify(id), "REFUSED", /is paid/);
  });

  it("pays the oracles when the content is gone, and wins later if it comes back", async () => {
    await runOracles();
    const { id, page } = await net.due();
    const { reserve } = await net.provider.provider.status();
    page.remove();
    const result = await net.owner.verify(id, { wait: true });
    expect(result).to.include({ verdict: "gone", state: "due", payouts: 0 });
    expect(result.summary).to.include("3 of 3 oracles saw that it was gone");
    expect((await net.provider.provider.status()).reserve).to.equal(reserve);

    page.set(page.body);
    expect((await net.owner.verify(id, { wait: true })).verdict).to.equal("found");
  });

  it("gets back the fee of a silent oracle once the outcome is certain", async () => {
    await runOracles(2);
    const { id, page } = await net.due();
    page.set(answer(503));
    const before = await net.owner.balance();
    const result = await net.owner.verify(id, { wait: true });
    expect(result.verdict).to.equal("inconclusive");
    expect(result.checks[0]).to.include({ state: "not-proven", inconclusive: 2, silent: 1 });
    expect(before - (await net.owner.balance())).to.be.within(2n * FEE, 2n * FEE + GAS);
  });

  it("can wait for a check without opening another", async () => {
    const { id, page } = await net.due();
    page.remove();
    expect((await net.owner.verify(id)).next).to.eql([
      `Wait for the oracles' answer: forgetbond status ${id.slice(0, 12)} --wait`,
    ]);
    const sent = await net.node.getTransactionCount(net.owner.address);
    const waiting = net.owner.status(id, { wait: true });
    await runOracles();
    expect((await waiting).checks[0].gone).to.be.at.least(2);
    expect(await net.node.getTransactionCount(net.owner.address)).to.equal(sent);
  });

  it("is told to tip when gas has outgrown the fee, and the oracle then answers", async () => {
    const dear = await startNetwork(deferEach, { chainId: 4242, size: 1, threshold: 1 });
    const { id } = await dear.due();
    await dear.rpc("hardhat_setNextBlockBaseFeePerGas", toQuantity(parseUnits("50", "gwei")));
    await dear.rpc("evm_mine");
    const error = await fails(dear.owner.verify(id), "REFUSED", /no longer covers/);
    await runOracle(deferEach, dear.oracles[0]);
    const tip = eth(/--tip (0\.\d+)/.exec(messageWith(TERMINAL_ADVICE, error))[1]);
    expect(error.reason).to.equal("tip-needed");
    expect(eth(error.details.suggested)).to.equal(tip);
    expect((await dear.owner.verify(id, { tip, wait: true })).verdict).to.equal("found");
    expect((await dear.oracles[0].oracle.withdraw()).withdrawn).to.equal(FEE + tip);
  });

  it("never escrows twice, and claims the escrow back when no oracle answers", async () => {
    const { id } = await net.due();
    expect((await net.owner.verify(id)).summary).to.match(/check is open until/);
    const sent = await net.node.getTransactionCount(net.owner.address);
    await fails(net.owner.verify(id, { wait: true, timeout: 0 }), "TIMEOUT", /stays open/);
    expect(await net.node.getTransactionCount(net.owner.address)).to.equal(sent);

    await net.advance(3600);
    expect((await net.owner.status(id)).next[0]).to.match(/escrow: forgetbond claim/);
    expect((await net.owner.claim(id)).collected).to.equal(3n * FEE);
  });

  it("settles an expired check before it opens the next, and ends a wait at the deadline", async () => {
    const { id } = await net.due();
    await net.owner.verify(id);
    await net.advance(3600);
    expect((await net.owner.verify(id)).checks[0]).to.include({ state: "open", closable: false });
    net.owner.notes.length = 0;
    const waiting = net.owner.verify(id, { wait: true });
    await until(() => net.owner.notes.some((note) => note.startsWith("Waiting")));
    await net.advance(3600);
    expect((await waiting).verdict).to.equal("unanswered");
  });

  it("is paid in part from a dry reserve, and claims the rest as funds arrive", async () => {
    await runOracles(2);
    const owner = await net.party();
    const from = await net.newProvider();
    const items = [await net.active({ by: owner, from }), await net.due({ by: owner, from })];
    await from.provider.withdraw("all");
    await owner.verify(items[0].id, { wait: true });
    const { id } = items[1];
    const result = await owner.verify(id, { wait: true });
    // All that is left is the item's own share, at a ratio of 10%, and one fee that was not earned.
    expect(result.debt).to.equal(PENALTY + 2n * FEE - (PENALTY + 3n * FEE) / 10n - FEE);
    expect(result.summary).to.match(/was awarded 0.05 ETH.*still owes the owner 0.0457 ETH/);
    await fails(owner.claim(id), "REFUSED", /reserve is empty/);
    await fails(from.provider.repay(), "REFUSED", /has debts of 0.0457 ETH/);

    await from.provider.deposit(eth("0.02"));
    await fails(from.provider.withdraw(1n), "REFUSED", /has debts/);
    expect(await owner.claim(id)).to.include({ collected: eth("0.02"), debt: eth("0.0257") });
    const next = await net.requested({ by: owner, provider: from.address });
    expect(owner.notes.join()).to.match(/this provider owes 0.0257 ETH/);
    await from.provider.deposit(eth(1));
    await fails(from.provider.confirm(next.request), "REFUSED", /has debts/);

    const before = await owner.balance();
    expect(await from.provider.repay()).to.include({ repaid: eth("0.0257"), debt: 0n });
    expect((await owner.balance()) - before).to.equal(eth("0.0257"));
    expect((await from.provider.confirm(next.request)).state).to.equal("active");
  });

  it("names another recipient when its own address rejects ether", async () => {
    await runOracles(2);
    const owner = await net.party();
    const { id } = await net.due({ by: owner });
    // An EIP-7702 delegation to a contract that takes no plain ether.
    await net.rpc("hardhat_setCode", owner.address, `0xef0100${net.contract.slice(2)}`);
    const result = await owner.verify(id, { wait: true });
    expect(result.credit).to.equal(PENALTY + 3n * FEE);
    expect(result.next.join()).to.match(/--to <address>/);

    await fails(owner.claim(id), "REFUSED", /rejects ether; name another recipient/);
    const { address: to } = await net.fundedKey(0n);
    expect((await owner.claim(id, { to })).credit).to.equal(0n);
    expect(await net.node.getBalance(to)).to.equal(PENALTY + 3n * FEE);
  });
});
