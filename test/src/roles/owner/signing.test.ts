import { existsSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { ContractFactory } from "ethers";
import { fails } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { PENALTY, runOracle, startNetwork } from "../../../support/network";
import { ROOT } from "../../../support/processes";

const DAY = 86_400;

describe("signed registration", () => {
  const defer = cleanups();
  let net, confirm;
  before(async () => {
    net = await startNetwork(defer, { size: 1, threshold: 1 });
    ({ confirm } = net.provider.provider);
  });
  const sentBy = ({ address }) => net.node.getTransactionCount(address);
  const signed = (overrides) => net.requested({ sign: true, ...overrides });
  const offerFor = async ({ id, request }, options) => {
    await confirm(request, { sign: true, ...options });
    return JSON.parse(await net.provider.request(id));
  };

  it("takes one transaction from the provider, and pays an owner who never had ether", async () => {
    await runOracle(defer, net.oracles[0]);
    const by = await net.party({ signer: await net.fundedKey(0n) });
    const out = join(by.home, "request.json");
    const { id, request } = await signed({ by, out });
    expect(JSON.parse(readFileSync(out, "utf8")))
      .to.eql(request)
      .and.include({ version: 2 });
    expect(statSync(out).mode & 0o777).to.equal(0o600);
    const status = await by.status(id);
    expect(status).to.deep.include({
      state: "signed",
      signed: { by: "owner", deadline: status.expiry },
    });

    const before = await sentBy(net.provider);
    expect((await confirm(request)).state).to.equal("active");
    expect(await sentBy(net.provider)).to.equal(before + 1);
    await fails(confirm(request), "REFUSED", /already confirmed/);
    await net.advance(3601);
    await net.owner.import(request);
    await net.owner.verify(id, { wait: true });
    expect([await by.balance(), await sentBy(by)]).to.eql([PENALTY, 0]);
  });

  it("takes one transaction from the owner, with the provider's signature", async () => {
    const by = await net.party();
    const item = await signed({ by });
    const before = await sentBy(net.provider);
    const offer = await offerFor(item);
    const forged = { ...offer, agreement: { ...item.request.agreement, by: "provider" } };
    await fails(by.import(forged), "REFUSED", /signature is not one that/);
    expect((await by.import(offer)).signed.by).to.equal("provider");
    expect((await by.agree(item.id)).state).to.equal("active");
    expect([await sentBy(by), await sentBy(net.provider)]).to.eql([1, before]);
    await fails(by.agree(item.id, { sign: true }), "REFUSED", /nothing to sign/);
  });

  it("completes an item to which one party had agreed on chain", async () => {
    const requested = await net.requested();
    await net.owner.import(await offerFor(requested));
    expect((await net.owner.agree(requested.id)).state).to.equal("active");

    const { request } = await signed();
    expect((await confirm({ ...request, agreement: undefined })).state).to.equal("offered");
    expect((await confirm(request)).state).to.equal("active");
  });

  it("lapses after a week or at its deadline, and can be signed again", async () => {
    const expires = { after: 30 * DAY };
    const usual = await net.owner.status((await signed({ expires })).id);
    expect(usual.expiry - usual.signed.deadline).to.be.closeTo(23 * DAY, 60);
    const { id, request } = await signed({ expires, deadline: { after: 60 } });
    await net.advance(61);
    await fails(confirm(request), "REFUSED", /signature lapsed/);
    const { state, next } = await net.owner.import(request);
    expect([state, next, net.owner.notes.at(-1)].join()).to.match(
      /^unsent.*--sign.*signature that lapsed/,
    );
    await net.owner.agree(id, { sign: true });
    expect((await confirm(JSON.parse(await net.owner.request(id)))).state).to.equal("active");
  });

  it("is taken back by its signer with remove", async () => {
    const mine = await signed();
    expect((await net.owner.remove(mine.id)).state).to.equal("removed");
    await fails(confirm(mine.request), "REFUSED", /has ended/);

    const theirs = await signed();
    await net.owner.import(await offerFor(theirs));
    await net.provider.remove(theirs.id);
    await fails(net.owner.agree(theirs.id), "REFUSED", /was removed/);
  });

  it("works for a contract wallet, and keeps nothing that the wallet would refuse", async () => {
    const path = join(ROOT, "artifacts/contracts/test/MockWallet.sol/MockWallet.json");
    const { abi, bytecode } = JSON.parse(readFileSync(path, "utf8"));
    const by = await net.party();
    const wallet = await new ContractFactory(abi, bytecode, by.signer).deploy();
    const options = { by, owner: wallet.target, out: join(by.home, "request.json") };
    await fails(signed(options), "REFUSED", /signature is not one that/);
    expect([existsSync(options.out), (await by.list()).total]).to.eql([false, 0]);
    await fails(net.requested(options), "INVALID_INPUT", /add --sign/);

    await wallet.setSigner(by.address);
    expect(await confirm((await signed(options)).request)).to.include({
      state: "active",
      owner: wallet.target,
    });
  });

  it("asks before it signs on a chain that is not local", async () => {
    const remote = await startNetwork(defer, { size: 1, threshold: 1, chainId: 10 });
    const costs = [];
    const { signer, home } = remote.provider;
    const wary = await remote.party({ signer, home, approve: (cost) => (costs.push(cost), false) });
    const { request } = await remote.requested();
    await fails(
      wary.provider.confirm(request, { sign: true }),
      "NOT_APPROVED",
      /nothing was signed/,
    );
    expect(costs.map(({ action }) => action).join()).to.match(/^Promise .* pay up to 0.051 ETH/);
    expect((await wary.list()).total).to.equal(0);
  });
});
