import { expect } from "chai";
import { ZeroAddress, concat, hexlify } from "ethers";
import fc from "fast-check";
import { attestationOf, encodeCondition, eventId } from "../../../../src/protocol/condition";
import { actionIn } from "../../../../src/tools/evidence/actions";
import { documentOf } from "../../../../src/tools/evidence/bundle";
import { mandatesIn } from "../../../../src/tools/evidence/calldata";
import { topicOf } from "../../../../src/tools/evidence/events";
import { renderSummary } from "../../../../src/tools/evidence/summary/editions";
import { cleanups } from "../../../support/cleanup";
import {
  DAY,
  FEE,
  HOUR,
  Mode,
  closesAt,
  dueAt,
  endsAt,
  eth,
  mineAt,
  now,
  quietAt,
} from "../../../support/contract";
import {
  FOR_EVER,
  cancellation,
  keeperReports,
  mandateOf,
  sign,
} from "../../../support/contract-signatures";
import { rpc } from "../../../support/hardhat";
import { startProxy } from "../../../support/servers";
import { evidenceWorld, fieldsOf } from "./fixture";

describe("evidence on a contract of revision 3", () => {
  const defer = cleanups();
  let world, as, owner, provider, stranger, rival, proxy, start;
  before(async () => {
    ({ as, owner, provider, stranger, rival } = world = await evidenceWorld(defer));
    proxy = await startProxy(defer, world.rpcUrl);
  });
  beforeEach(async () => (start = await rpc("evm_snapshot")));
  afterEach(() => rpc("evm_revert", start));

  async function verdictThrough(intercept, out) {
    proxy.intercept = intercept;
    return (await world.verify(out, { rpcUrl: proxy.url })).verdict;
  }
  const losing = (name) => async (call, forward) => {
    const reply = await forward();
    if (call.method !== "eth_getLogs") return reply;
    return { result: reply.result.filter(({ topics }) => topics[0] !== topicOf(name)) };
  };
  const lasting = async (contract, more) => ({
    condition: contract.target,
    expiry: (await now()) + 365 * DAY,
    grace: HOUR,
    ...more,
  });
  const timesOf = async ({ terms }) => (await world.contract.checkExpiry(terms)).toObject();

  it("shows the guarantee, a quarter from the quiet time on, at the ratio of its own block", async () => {
    const { item, proof } = await world.batchedItem({ maxPayouts: 2, repeatInterval: DAY });
    const early = await world.genuine(item);
    const amounts = { ratio: 1000, amount: eth("0.005"), whenQuiet: eth("0.00125") };
    expect(early.facts.guarantee).to.include({ ...amounts, quietAt: quietAt(item.terms) });
    expect(early.html).to.include("0.005 ETH is guaranteed").and.include("and 0.00125 ETH from");
    await mineAt(quietAt(item.terms));
    expect((await world.exported(item)).facts.guarantee.amount).to.equal(amounts.whenQuiet);

    // With no money to restore it, it stays reduced although the payout starts a new quiet spell.
    await as(provider).releaseBatch(item.receipt.batch);
    await world.drain();
    await world.contract.itemFoundInBatch(item.terms, proof, await world.reports(item.terms));
    const reduced = await world.genuine(item);
    expect(reduced.facts.guarantee.quietAt).to.be.above(await now());
    expect(reduced.facts.guarantee.amount).to.equal(amounts.whenQuiet);
    expect(reduced.html).to.include("As in its batch");
    expect(await verdictThrough(losing("ItemReduced"), reduced.out)).to.equal("incomplete");

    await as(provider).deposit(provider, { value: eth(1) });
    await world.contract.payDebts(provider, 9);
    await mineAt((await now()) + DAY);
    await world.prove(item.terms);
    await as(provider).setRatio(10_000);
    const paid = await world.genuine(item);
    expect(paid.facts.guarantee).to.include({ ...amounts, at: paid.facts.standing.endedAt });
    expect(paid.html).to.include("counted in full again").and.include("was guaranteed when");

    const head = await rpc("eth_blockNumber");
    const withoutOldState = ({ method, params }, forward) =>
      method === "eth_call" && ![head, "latest"].includes(params[1])
        ? { error: { code: -32000, message: "missing trie node" } }
        : forward();
    expect(await verdictThrough(withoutOldState, early.out)).to.equal("genuine");
  });

  it("shares out a keeper's claim, and follows the owner's debt through the queue", async () => {
    const { item, proof } = await world.batchedItem();
    const first = await world.activeItem();
    const last = await world.activeItem();
    await world.drain();
    await mineAt(dueAt(last.terms));
    await world.prove(first.terms);
    const mandate = await mandateOf(world);
    const reports = await keeperReports(world, item.terms, mandate);
    await world.contract.itemFoundInBatchByKeeper(item.terms, proof, reports, mandate);
    await world.prove(last.terms);
    await world.contract.deposit(provider, { value: eth("0.02") });
    await world.contract.payDebts(provider, 9);

    const { facts, html, out } = await world.genuine(item);
    const [{ covered, shortfall, keeper, unseen }] = facts.payouts;
    expect([unseen, facts.reports.map(({ r }) => r)]).to.eql([[], reports.map(({ r }) => r)]);
    expect(keeper).to.eql({
      keeper: rival.address,
      share: 1000,
      covered: covered / 10n,
      shortfall: await world.contract.debtOf(provider, rival),
      mandate: { signedWith: "key", deadline: FOR_EVER, signature: mandate.signature },
    });
    const [{ amount: left }] = await world.contract.getDebts(provider, 0, 1);
    expect(facts.debts).to.deep.include({
      forThisItem: shortfall - keeper.shortfall,
      stillOwed: { atLeast: left, atMost: left },
    });
    expect(left).to.be.below(facts.debts.forThisItem);
    expect(html).to.include("with a share of 10%").and.include("in the order in which they arose");
    expect(await verdictThrough(losing("KeeperPaid"), out)).to.equal("incomplete");

    await world.contract.deposit(provider, { value: eth(1) });
    await world.contract.claimPending(provider, rival);
    const repaid = await world.genuine(item);
    expect(repaid.facts.debts.stillOwed.atMost).to.equal(0n);
    expect(repaid.facts.debts.outstanding).to.be.above(0n);
    expect(repaid.html).to.include("and became its credit").and.not.include("rejected");
  });

  it("reads a relayed mandate and a wallet's, and a payment that was rejected with its refund", async () => {
    const wallet = await world.newWallet(Mode.Reject);
    await wallet.setSigner(stranger);
    const relayed = await world.activeItem();
    const item = await world.newItem({ owner: wallet.target, maxPayouts: 2, repeatInterval: DAY });
    await as(provider).countersignItem(...(await world.signed(stranger, item.terms)));
    await mineAt(dueAt(item.terms));
    const argumentsFor = async ({ terms }, mandate) => [
      terms,
      await keeperReports(world, terms, mandate),
      mandate,
    ];
    const byKey = await argumentsFor(relayed, await mandateOf(world));
    await world.through(wallet, "itemFoundByKeeper", byKey);
    const [{ keeper }] = (await world.genuine(relayed)).facts.payouts;
    expect(keeper.mandate.signedWith).to.equal("key");

    const byWallet = await mandateOf(world, { signer: stranger, owner: wallet.target });
    await world.contract.itemFoundByKeeper(...(await argumentsFor(item, byWallet)));
    await mineAt((await now()) + DAY);
    await world.through(wallet, "verifyAccess", [item.terms, "0x"], 3n * FEE);
    for (const seat of [0, 1]) await world.post(seat, item.terms, "found", wallet.target);
    const { payouts } = (await world.genuine(item)).facts;
    expect(payouts[0].keeper.mandate.signedWith).to.equal("wallet");
    expect(payouts.map(({ wasDeferred }) => wasDeferred)).to.eql([true, true]);
  });

  it("knows a signing key that has been replaced since, and reports filed after the window", async () => {
    const [member, other] = world.oracles;
    const name = async (key) => {
      const consent = await sign(key, world.contract, "SigningKey", { member: member.address });
      await as(member).setSigningKey(key, consent);
    };
    await name(stranger);
    const item = await world.activeItem({ maxPayouts: 2, repeatInterval: DAY });
    const { terms } = item;
    await mineAt(dueAt(terms));
    await world.open(terms);
    await as(stranger).postReport(terms, owner, await world.report(stranger, terms));
    await world.post(1, terms, "found");

    await name(rival);
    const observedAt = closesAt(terms) - 1;
    await mineAt(closesAt(terms) + DAY);
    expect((await world.exported(item)).html).to.include("before then can be filed until");
    const reports = [rival, other].map((key) => world.report(key, terms, { observedAt }));
    await world.contract.itemFound(terms, await Promise.all(reports));
    await as(member).setSigningKey(ZeroAddress, "0x");

    const { facts, html, out } = await world.genuine(item);
    expect(facts.reports.map(({ oracle, signingKey }) => [oracle, signingKey])).to.eql([
      [member.address, stranger.address],
      [other.address, undefined],
      [member.address, rival.address],
      [other.address, undefined],
    ]);
    expect(html).to.include("Oracle 1 named the signing key").and.include("and filed after it");
    expect(await verdictThrough(losing("SigningKeySet"), out)).to.equal("incomplete");
  });

  it("shows a cancellation, a revocation and an attestation that came by signature", async () => {
    const { item: cancelled, proof } = await world.batchedItem();
    const signed = await cancellation(world, owner, cancelled.terms);
    await as(rival).removeItemInBatchBySig(cancelled.terms, proof, ...signed);

    const revoked = await world.activeItem(await lasting(world.onDemand));
    const revocation = { owner: owner.address, item: revoked.id, deadline: FOR_EVER };
    const byOwner = await sign(owner, world.onDemand, "Revocation", revocation);
    await world.onDemand.connect(rival).revokeBySig(...Object.values(revocation), byOwner);

    const event = { name: "a sale", attesters: [stranger.address], threshold: 1 };
    const conditionData = eventId(event);
    const attested = await world.activeItem(await lasting(world.events, { conditionData }));
    const attestation = { attester: stranger.address, eventId: conditionData, deadline: FOR_EVER };
    const byAttester = await sign(stranger, world.events, "Attestation", attestation);
    await world.events
      .connect(rival)
      .attestBySig(...attestationOf(event), stranger, FOR_EVER, byAttester);

    for (const [item, signature] of [
      [cancelled, signed[1]],
      [revoked, byOwner],
      [attested, byAttester],
    ]) {
      const { facts, html } = await world.genuine(item);
      expect(facts.events.flatMap(({ action }) => action ?? [])).to.eql([
        { way: "signature", sender: rival.address, signature, deadline: FOR_EVER },
      ]);
      expect(html).to.include(`by a signature, which <code>${rival.address}`);
    }
  });

  it("counts a check-in from its signing, and names no due time if that cannot be read", async () => {
    const condition = { kind: "inactivity", start: await now(), period: 10 * DAY };
    const repeated = {
      conditionData: encodeCondition(condition),
      maxPayouts: 3,
      repeatInterval: 1,
    };
    const item = await world.activeItem(await lasting(world.inactivity, repeated));
    const wallet = await world.newWallet();
    const send = (data) => stranger.sendTransaction({ to: world.inactivity, data });
    const relay = (data) => wallet.execute(world.inactivity, data);
    const dueTimes = [];
    const bundles = [];
    for (const [days, deliver] of [
      [-1, send],
      [11, send],
      [22, relay],
    ]) {
      const time = condition.start + days * DAY;
      await mineAt(time + 3 * DAY);
      const signature = await sign(owner, world.inactivity, "CheckIn", {
        owner: owner.address,
        time,
      });
      const args = [owner.address, time, signature];
      await deliver(world.inactivity.interface.encodeFunctionData("checkInBySig", args));
      dueTimes.push(Number((await timesOf(item)).dueAt));
      await mineAt(dueTimes.at(-1));
      await world.prove(item.terms);
      bundles.push(await world.exported(item));
    }
    const [, signed, relayed] = bundles;
    expect(relayed.facts.payouts.map((it) => it.dueAt)).to.eql([...dueTimes.slice(0, 2), null]);
    expect(signed.html).to.include("its last check-in, signed on");
    expect(relayed.html).to.include("which was made no later than");
    for (const { out } of bundles) expect((await world.verify(out)).verdict).to.equal("genuine");
  });

  it("agrees with the contract on the window after a revocation from before the promise", async () => {
    const items = [];
    for (let count = 0; count < 3; count++) {
      items.push(await world.newItem(await lasting(world.onDemand)));
      await world.onDemand.connect(owner).revoke(items[count].id);
    }
    const [confirmed, ...batched] = items;
    await mineAt((await now()) + 100 * DAY);
    await as(provider).countersignItem(...(await world.signed(owner, confirmed.terms)));
    const { receipts } = await world.commit(batched.map(({ terms }) => terms));
    await mineAt((await now()) + DAY);
    for (const [leaf, by] of [owner, stranger].entries()) {
      const { terms } = batched[leaf];
      await as(by).verifyAccessInBatch(terms, receipts[leaf], "0x", { value: 3n * FEE });
    }
    for (const item of items) {
      const { dueAt, closesAt } = (await world.exported(item)).facts.standing;
      expect(await timesOf(item)).to.include({ dueAt: BigInt(dueAt), closesAt: BigInt(closesAt) });
    }
  });

  it("does not put a stranger's release down to the provider", async () => {
    const { item: batched } = await world.batchedItem();
    const ended = await world.activeItem();
    const broken = [await world.activeItem(), await world.activeItem()];
    await world.drain();
    await mineAt(dueAt(broken[1].terms));
    for (const { terms } of broken) await world.prove(terms);
    await mineAt(endsAt(ended.terms) + DAY);
    expect((await world.exported(ended)).facts.guarantee).to.include({ isOver: true, amount: 0n });
    await as(stranger).release([ended.terms]);
    await as(stranger).releaseBatch(batched.receipt.batch);
    for (const item of [ended, batched]) {
      const { html } = await world.genuine(item);
      expect(html).to.include(`has debts, <code>${stranger.address}</code> closed`);
      expect(html).not.to.match(/provider closed/i);
    }
  });

  it("takes no bundle of an early version, which could hide a keeper", async () => {
    const { facts } = await world.exported(await world.activeItem());
    const early = { ...facts, version: 1, guarantee: undefined, filingPeriod: undefined };
    const summary = { edition: 1, html: renderSummary(1, early) };
    const { tampered } = await world.verify(world.saved({ ...documentOf(early), summary }));
    expect(fieldsOf(tampered)).to.include.members(["version", "guarantee", "summary.edition"]);
  });

  it("reads any input without failing, and finds a mandate wherever its call is", async () => {
    const item = await world.newItem();
    const mandate = await mandateOf(world);
    const encode = (name, ...args) => world.contract.interface.encodeFunctionData(name, args);
    const claim = encode("itemFoundByKeeper", item.terms, [], mandate);
    const removal = encode("removeItemBySig", item.terms, 1, mandate.signature);
    const { contract: address } = world.deployment;
    const bytes = fc.uint8Array({ maxLength: 200 }).map(hexlify);
    const property = fc.property(bytes, bytes, fc.nat(700), (before, after, kept) => {
      expect(mandatesIn(concat([before, claim, after]), item)).to.eql([mandate]);
      const damaged = (call) => concat([call.slice(0, 2 + 2 * kept), after]);
      expect(mandatesIn(damaged(claim), item).length).to.be.at.most(1);
      const sent = { from: owner.address, to: address, input: damaged(removal) };
      expect(actionIn(sent, { name: "ItemRemoved", address }).way).to.not.equal("call");
    });
    fc.assert(property, { seed: 3, numRuns: 100 });
  });
});
