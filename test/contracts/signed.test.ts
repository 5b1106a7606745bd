import { expect } from "chai";
import { N, Signature, Wallet, ZeroAddress, concat, id as hashText, toBeHex } from "ethers";
import { PAYOUT, State, eth, loadWorld, nextAt, now } from "../support/contract";
import { deployContract, provider as chain, setBalance } from "../support/hardhat";

describe("contract: signed registration", () => {
  let w, terms;
  const submit = (...args) => w.as(w.provider).countersignItem(...args);
  beforeEach(async () => {
    w = await loadWorld();
    terms = await w.newTerms();
  });

  it("needs no ether from the owner, and announces the item as two calls would", async () => {
    const owner = new Wallet(hashText("an owner without ether"));
    terms.owner = owner.address;
    const args = await w.signed(owner, terms);
    expect(await w.as(w.provider).countersignItem.staticCall(...args)).to.equal(w.idOf(terms));
    await expect(submit(...args))
      .to.emit(w.contract, "ItemProposed")
      .withArgs(w.idOf(terms), owner, w.provider, State.Requested, Object.values(terms))
      .and.to.emit(w.contract, "ItemActivated")
      .withArgs(w.idOf(terms));
    expect(await chain.getBalance(owner)).to.equal(0n);
  });

  it("takes the provider's signature from the owner, within the provider's reserve", async () => {
    await expect(w.as(w.owner).countersignItem(...(await w.signed(w.provider, terms))))
      .to.emit(w.contract, "ItemProposed")
      .withArgs(w.idOf(terms), w.owner, w.provider, State.Offered, Object.values(terms));
    const large = await w.signed(w.provider, await w.newTerms({ penalty: eth(2) }));
    await w.reverts(w.as(w.owner).countersignItem(...large), "ReserveTooLow");
  });

  it("announces an item once, if one party had agreed on chain already", async () => {
    await w.as(w.owner).addItem(terms);
    await expect(submit(...(await w.signed(w.owner, terms)))).not.to.emit(
      w.contract,
      "ItemProposed",
    );
  });

  it("deposits the provider's ether, and refuses the owner's", async () => {
    const value = eth(1);
    const offer = await w.signed(w.provider, terms);
    await w.reverts(w.as(w.owner).countersignItem(...offer, { value }), "NotProvider", w.provider);
    await submit(...(await w.signed(w.owner, terms)), { value });
    const offered = await w.newTerms();
    await w.as(w.provider).confirmItem(offered);
    await submit(...(await w.signed(w.owner, offered)), { value });
    expect(await w.books()).to.include({ reserve: eth(3), exposure: 2n * PAYOUT });
  });

  it("needs the other party: a stranger's call or one's own signature is refused", async () => {
    const byOwner = await w.signed(w.owner, terms);
    const byProvider = await w.signed(w.provider, terms);
    await w.reverts(w.as(w.stranger).countersignItem(...byOwner), "NotParty");
    await w.reverts(w.as(w.owner).countersignItem(...byOwner), "InvalidSignature", w.provider);
    await w.reverts(submit(...byProvider), "InvalidSignature", w.owner);
  });

  it("takes a signature until the second before its deadline, and never after expiry", async () => {
    const deadline = (await now()) + 100;
    const first = terms;
    const second = await w.newTerms();
    await nextAt(deadline - 1);
    await submit(...(await w.signed(w.owner, first, { deadline })));
    await nextAt(deadline);
    await w.reverts(
      submit(...(await w.signed(w.owner, second, { deadline }))),
      "SignatureExpired",
      deadline,
    );
    const lasting = await w.signed(w.owner, second, { deadline: second.expiry + 100 });
    await nextAt(second.expiry);
    await w.reverts(submit(...lasting), "ExpiryNotInFuture", second.expiry);
  });

  it("validates the terms", async () => {
    await w.reverts(
      submit(...(await w.signed(w.owner, { ...terms, penalty: 0n }))),
      "ZeroTerm",
      "penalty",
    );
  });

  it("refuses a signature for another chain, contract, item or deadline", async () => {
    const twin = await deployContract("Revocation");
    const [, deadline, signature] = await w.signed(w.owner, terms);
    for (const args of [
      await w.signed(w.owner, terms, { on: { ...w.deployment, chainId: 1 } }),
      await w.signed(w.owner, terms, { on: { ...w.deployment, contract: twin.target } }),
      [{ ...terms, penalty: 1n }, deadline, signature],
      [terms, deadline + 1, signature],
    ]) {
      await w.reverts(submit(...args), "InvalidSignature", w.owner);
    }
  });

  it("refuses a malleated, shortened or empty signature", async () => {
    const [, deadline, signature] = await w.signed(w.owner, terms);
    const { r, s, v, compactSerialized } = Signature.from(signature);
    const mirrored = concat([r, toBeHex(N - BigInt(s), 32), toBeHex(55 - v)]);
    for (const bad of [mirrored, compactSerialized, `${signature}00`, "0x"]) {
      await w.reverts(submit(terms, deadline, bad), "InvalidSignature", w.owner);
    }
    // A void signature recovers to the zero address.
    const ownerless = { ...terms, owner: ZeroAddress };
    await w.reverts(submit(ownerless, deadline, toBeHex(0, 65)), "InvalidSignature", ZeroAddress);
  });

  it("lets a signer take its signature back", async () => {
    const args = await w.signed(w.owner, terms);
    await expect(w.as(w.owner).declineItem(terms))
      .to.emit(w.contract, "ItemRemoved")
      .withArgs(w.idOf(terms), w.owner);
    await w.reverts(submit(...args), "WrongState", w.idOf(terms), State.Removed);
  });

  it("asks a contract wallet, under ERC-1271, for either party", async () => {
    const wallet = await w.newWallet();
    await wallet.setSigner(w.stranger);
    const owned = { ...terms, owner: wallet.target };
    await w.reverts(submit(...(await w.signed(w.rival, owned))), "InvalidSignature", wallet);
    await w.reverts(submit(owned, owned.expiry, "0x01"), "InvalidSignature", wallet);
    await submit(...(await w.signed(w.stranger, owned)));

    await w.through(wallet, "setRatio", [1000], eth(1));
    const hosted = { ...terms, provider: wallet.target };
    await w.as(w.owner).countersignItem(...(await w.signed(w.stranger, hosted)));
    expect([await w.stateOf(owned), await w.stateOf(hosted)]).to.eql([State.Active, State.Active]);
  });

  it("takes the key of an EIP-7702 account, and whoever its code accepts", async () => {
    const account = new Wallet(hashText("a delegated account"), chain);
    await setBalance(account, eth(1));
    const code = await w.newWallet();
    const authorization = await account.authorize({ address: code.target, nonce: 1 });
    const data = code.interface.encodeFunctionData("setSigner", [w.stranger.address]);
    await account.sendTransaction({
      type: 4,
      to: account,
      data,
      gasLimit: 1_000_000,
      authorizationList: [authorization],
    });
    expect(await chain.getCode(account)).to.match(/^0xef0100/);

    const next = () => w.newTerms({ owner: account.address });
    await w.reverts(
      submit(...(await w.signed(w.rival, await next()))),
      "InvalidSignature",
      account,
    );
    for (const signer of [account, w.stranger]) {
      await expect(submit(...(await w.signed(signer, await next())))).to.emit(
        w.contract,
        "ItemActivated",
      );
    }
  });

  it("makes no item from terms with dirty padding", async () => {
    const data = w.contract.interface.encodeFunctionData("addItem", [terms]);
    const hashes = [2, 5, 11];
    for (let field = 0; field < 12; field++) {
      const start = 10 + 64 * field;
      const call = { to: w.contract, data: `${data.slice(0, start)}f${data.slice(start + 1)}` };
      if (!hashes.includes(field)) await expect(w.owner.sendTransaction(call)).to.be.reverted;
    }
  });
});
