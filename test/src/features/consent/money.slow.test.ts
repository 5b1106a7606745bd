import { expect } from "chai";
import { id as hashText, hexlify, toUtf8Bytes } from "ethers";
import { ForgetbondError } from "../../../../src/base/errors";
import { toJson } from "../../../../src/base/json";
import { withdraw } from "../../../../src/features/consent/owner/withdraw";
import {
  anchorFor,
  headOf,
  lastAnchor,
} from "../../../../src/features/consent/server/tables/register";
import { verifyReceipt } from "../../../../src/features/consent/verify/receipt";
import { randomKey } from "../../../../src/infrastructure/keys/keystores";
import { startAgent } from "../../../support/agent";
import { fails, until } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { startExchange } from "../../../support/consent";
import { DAY } from "../../../support/degrade";
import { PENALTY, eth, runQuietOracle, startNetwork } from "../../../support/network";
import { deadUrl } from "../../../support/servers";

const PRICE = eth("0.01");

describe("a consent's price", () => {
  const defer = cleanups();
  let net, exchange, wallet, shop, owner;
  before(async () => {
    net = await startNetwork(defer, { size: 1, threshold: 1 });
    exchange = await startExchange(defer, net);
  });
  beforeEach(async () => {
    wallet = await net.fundedKey();
    [shop, owner] = [await exchange.service({ wallet: wallet.address }), await exchange.owner()];
  });
  const offer = (data = "email") => owner.askedBy(shop, data, "research", { price: PRICE });
  const send = async (to, value = PRICE, from = wallet) =>
    (await from.sendTransaction({ to, value })).hash;

  it("goes to the owner, and the consent stands only from then", async () => {
    const asked = await offer();
    await fails(owner.grant(asked), "INVALID_INPUT", /pass --pay-to/);
    const before = await owner.party.balance();
    const consent = await owner.grant(asked, { payTo: "me" });
    expect(consent).to.include({ state: "unpaid", payee: owner.address });
    await fails(shop.read(consent), "NO_CONSENT", /No consent stands/);
    const hash = await send(owner.address);
    for (let times = 0; times < 2; times++)
      expect(await shop.reportPayment(consent.id, hash)).to.include({
        state: "granted",
        payment: hash,
      });
    expect([(await shop.check(consent)).allowed, await owner.party.balance()]).to.eql([
      true,
      before + PRICE,
    ]);
    const receipt = JSON.parse(await shop.receipt(consent.id));
    const { doubts } = await verifyReceipt(owner.session, undefined, receipt);
    expect(doubts.join()).not.to.match(/payment/);
    expect(receipt.register.entries.map(({ entry }) => entry.deed.kind)).to.eql([
      "grant",
      "payment",
    ]);
  });

  it("goes to the cause that the preferences name, or to nobody", async () => {
    const cause = randomKey().address;
    const rules = [{ data: "contact", purposes: ["research"] }];
    await owner.prefer(rules);
    const waiting = await offer();
    expect(waiting).to.include({ state: "waiting" }).and.not.have.property("payee");
    expect((await owner.prefer(rules, { payTo: cause }))[0]).to.include({
      id: waiting.id,
      state: "unpaid",
      payee: cause,
    });
    await shop.reportPayment(waiting.id, await send(cause));
    expect([(await shop.check(waiting)).allowed, await net.node.getBalance(cause)]).to.eql([
      true,
      PRICE,
    ]);
    expect(await owner.grant(await offer("gender"), { payTo: "nobody" })).to.include({
      state: "granted",
    });
  });

  it("stays payable when the service asks again, and ends when the owner drops its payee", async () => {
    const rules = [{ data: "contact", purposes: ["research"] }];
    await owner.prefer(rules, { payTo: "me" });
    const paid = await offer();
    const owed = await offer("phone");
    const hash = await send(owner.address);
    expect(
      (await owner.askedBy(shop, "email", "research", { price: PRICE, retention: DAY })).id,
    ).to.equal(paid.id);
    await shop.reportPayment(paid.id, hash);
    const changed = await owner.prefer(rules, { payTo: randomKey().address });
    expect(changed.map(({ id, state }) => [id, state])).to.eql([[owed.id, "withdrawn"]]);
  });

  it("is not paid by a transfer that is too small, another's, to another, old, unknown or used", async () => {
    const old = await send(owner.address);
    await exchange.advance(3_600);
    const first = await owner.grant(await offer(), { payTo: "me" });
    const second = await owner.grant(await offer("phone"), { payTo: "me" });
    const wrong = /must send 0.01 ETH from/;
    for (const [hash, cause] of [
      [await send(owner.address, PRICE - 1n), wrong],
      [await send(owner.address, PRICE, await net.fundedKey()), wrong],
      [await send(wallet.address), wrong],
      [old, /older than the grant/],
      [hashText("none"), /not mined/],
    ]) {
      await fails(shop.reportPayment(first.id, hash), "REFUSED", cause);
    }
    const hash = await send(owner.address);
    const reports = await Promise.allSettled(
      [first, second].map(({ id }) => shop.reportPayment(id, hash)),
    );
    expect(
      reports.map(({ value, reason }) => value?.state ?? /paid for another/.test(reason.message)),
    ).to.have.members(["granted", true]);
    const unpaid = (await owner.list()).find(({ state }) => state === "unpaid");
    await owner.withdraw(unpaid.id);
    await fails(
      shop.reportPayment(unpaid.id, await send(owner.address)),
      "REFUSED",
      /is withdrawn/,
    );
  });

  it("counts on a public chain only once it is final, and not if it is undone", async () => {
    const live = await startNetwork(defer, { chainId: 4242, size: 1, threshold: 1 });
    await fails(
      (await live.party()).consent.serve({ host: exchange.host.url }),
      "INVALID_INPUT",
      /public --url/,
    );
    const url = await deadUrl();
    const there = await startExchange(defer, live, { listen: new URL(url).port, url });
    const payer = await live.fundedKey();
    const person = await there.owner();
    const service = await there.service({ wallet: payer.address });
    const asked = await person.askedBy(service, "email", "research", { price: PRICE });
    const { id } = await person.grant(asked, { payTo: "me" });
    const mine = () => live.rpc("hardhat_mine", "0x40");
    await until(async () => (await lastAnchor(there.file))?.time);

    const snapshot = await live.rpc("evm_snapshot");
    const undone = await send(person.address, PRICE, payer);
    expect(await service.reportPayment(id, undone)).to.include({
      state: "unpaid",
      payment: undone,
    });
    await live.rpc("evm_revert", snapshot);
    await mine();
    await fails(service.reportPayment(id, undone), "REFUSED", /not mined/);
    expect(
      await service.reportPayment(id, await send(person.address, PRICE + 1n, payer)),
    ).to.include({ state: "unpaid" });
    await mine();
    await until(async () => (await service.check(asked)).allowed);
  });
});

describe("a consent as the condition of items", () => {
  const defer = cleanups();
  let net, exchange, agent, shop, owner, consent;
  before(async () => {
    net = await startNetwork(defer, { size: 1, threshold: 1 });
    await runQuietOracle(defer, net.oracles[0]);
    [exchange, agent] = [await startExchange(defer, net), await startAgent(defer, net)];
  });
  beforeEach(async () => {
    [shop, owner] = [await exchange.service(), await exchange.owner()];
    consent = await owner.grants(shop, "health", "marketing");
  });
  const publish = (under = consent) =>
    agent.register({
      by: owner.party,
      condition: owner.conditionFor(under),
      expires: { after: 20 * DAY },
      penalty: PENALTY,
    });
  const isMet = async ({ id }) => (await owner.party.status(id)).condition.isMet;

  it("makes the agent delete each copy with one transaction, and pays for one that stays", async () => {
    const deleted = await publish();
    const kept = await publish();
    const other = await publish(await owner.grants(shop, "photo"));
    expect(kept.condition.description).to.equal(
      `once ${owner.address} withdraws consent ${consent.id.slice(0, 12)}`,
    );
    expect(kept.next[0]).to.include(`forgetbond consent withdraw ${consent.id.slice(0, 12)}`);
    await fails(owner.party.revoke(kept.id), "REFUSED", /run `forgetbond consent withdraw/);
    const { delete: remove } = agent.hooks.on;
    agent.hooks.on.delete = (message) => (message.item === kept.id ? {} : remove(message));

    const { withdrawals } = await owner.withdraw(consent.id.slice(0, 12));
    expect(withdrawals[0])
      .to.include({ consent: consent.id, state: "withdrawn" })
      .and.have.property("items")
      .with.members([deleted.id, kept.id]);
    await owner.withdraw(consent.id);
    expect(await net.node.getTransactionCount(owner.address)).to.equal(1);
    await until(() => !net.site.pages.has(deleted.page.path));

    await exchange.advance(2 * DAY + 60);
    const before = await owner.party.balance();
    await owner.party.watchOnce();
    const payouts = async ({ id }) => (await owner.party.status(id)).payouts;
    expect(await Promise.all([deleted, kept, other].map(payouts))).to.eql([0, 1, 0]);
    expect((await owner.party.balance()) - before).to.be.within(PENALTY - eth("0.001"), PENALTY);
    expect(net.site.pages.has(other.page.path)).to.equal(true);
  });

  it("cannot be withdrawn by the server, the service, or new preferences", async () => {
    await owner.prefer([{ data: "photo", purposes: ["research"] }]);
    const automatic = await owner.askedBy(shop, "photo");
    const item = await publish();
    const another = await publish(automatic);
    for (const party of [exchange.operator, net.provider])
      await party.attest(owner.conditionFor(consent).name);
    expect((await owner.prefer([{ effect: "deny", data: "photo" }]))[0].state).to.equal(
      "withdrawn",
    );
    expect([await isMet(item), await isMet(another), (await shop.check(consent)).allowed]).to.eql([
      false,
      false,
      true,
    ]);
    await owner.withdraw(undefined);
    expect([await isMet(item), await isMet(another), await owner.list(true)]).to.eql([
      true,
      true,
      [],
    ]);
  });

  it("cannot be kept from withdrawal by a server that fails or stalls, and which then reads it from the chain", async () => {
    const second = await owner.grants(shop, "photo");
    const item = await publish();
    const stalled = await publish(second);
    const visit = () => Promise.reject(new ForgetbondError("SERVER_ERROR", "It says no."));
    const { withdrawals, failure } = await withdraw(owner.session, consent.id.slice(0, 12), {
      visit,
    });
    expect(failure.message).to.match(/server was not told.*It says no/);
    void withdraw(owner.session, second.id, { visit: () => new Promise(() => {}) });
    await until(async () => (await isMet(item)) && isMet(stalled));

    await until(async () => !(await shop.check(consent)).allowed);
    expect(await owner.find(consent)).to.include({
      state: "withdrawn",
      basis: "chain",
      until: withdrawals[0].minedAt,
    });
    const receipt = JSON.parse(toJson(await owner.call("receipt", { consent: consent.id })));
    expect(
      (await verifyReceipt(owner.session, exchange.url, receipt)).entries[1].deed.basis,
    ).to.equal("chain");
  });

  it("still ends at the server for an owner who has no gas, and says what is left", async () => {
    const item = await publish();
    await net.rpc("hardhat_setBalance", owner.address, "0x0");
    const { failure } = await owner.withdraw(consent.id);
    expect([failure.code, failure.message.split(".")[0]]).to.eql([
      "INSUFFICIENT_FUNDS",
      "The clock of its items has not started",
    ]);
    expect([(await shop.check(consent)).allowed, await isMet(item)]).to.eql([false, false]);
  });

  it("tells the owner of both halves that fail, and of a server that only says it is done", async () => {
    await publish();
    await net.rpc("hardhat_setBalance", owner.address, "0x0");
    const visit = async () => ({ ...owner.visit, call: async () => consent });
    const { failure } = await withdraw(owner.session, consent.id, { visit });
    expect(failure.message).to.match(
      /clock of its items has not started.*server was not told.*has not ended/,
    );
  });

  it("sends nothing for a consent without items, unless told to", async () => {
    const sent = () => net.node.getTransactionCount(owner.address);
    await owner.withdraw(consent.id);
    expect(await sent()).to.equal(0);
    await owner.withdraw(consent.id.slice(0, 6), { onChain: true });
    expect(await sent()).to.equal(1);
  });

  it("leaves no data type, purpose, pseudonym or consent's id anywhere on chain", async () => {
    await publish();
    await owner.withdraw(consent.id);
    const { number } = await headOf(exchange.file);
    await until(async () => (await anchorFor(exchange.file, number))?.time);
    const seen = [await net.rpc("eth_getLogs", { fromBlock: "0x0" })];
    // The first block holds the contract's own code.
    for (let block = await net.node.getBlockNumber(); block > 1; block--) {
      seen.push(await net.rpc("eth_getBlockByNumber", `0x${block.toString(16)}`, true));
    }
    const chain = JSON.stringify(seen);
    const { name } = owner.conditionFor(consent);
    expect(chain).to.include(hashText(name).slice(2));
    for (const word of ["health", "marketing", shop.id, consent.pseudonym]) {
      for (const form of [hexlify(toUtf8Bytes(word)), hashText(word)])
        expect(chain, word).not.to.include(form.slice(2));
    }
    for (const secret of [consent.id, consent.salt]) expect(chain).not.to.include(secret.slice(2));
  });
});
