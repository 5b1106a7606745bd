import { expect } from "chai";
import { ZeroHash, id as hashText } from "ethers";
import { attestationOf, eventId } from "../../src/protocol/condition";
import { DAY, State, loadWorld, nextAt, now } from "../support/contract";
import { FOR_EVER, cancellation, otherDomains, sign } from "../support/contract-signatures";

const ITEM = hashText("an item");
const eventOf = (attester) => ({ name: "the sale", attesters: [attester], threshold: 1 });
const refuses = (call, contract, error, ...args) =>
  expect(call)
    .to.be.revertedWithCustomError(contract, error)
    .withArgs(...args);

// For one party's address: what it signs, how a stranger submits that, the event that follows, and
// the error of a replay.
const ACTIONS = {
  revokeBySig: (w, owner) => ({
    contract: w.onDemand,
    struct: "Revocation",
    message: { owner, item: ITEM },
    args: [owner, ITEM],
    event: ["Revoked", owner, ITEM],
    replay: "AlreadyRevoked",
  }),
  attestBySig: (w, attester) => ({
    contract: w.events,
    struct: "Attestation",
    message: { attester, eventId: eventId(eventOf(attester)) },
    args: [...attestationOf(eventOf(attester)), attester],
    event: ["Attested", eventId(eventOf(attester)), attester],
    replay: "AlreadyHappened",
  }),
  checkInBySig: (w, owner) => ({
    contract: w.inactivity,
    struct: "CheckIn",
    message: { owner },
    args: [owner],
    event: ["CheckedIn", owner],
    replay: "CheckInOutOfTime",
  }),
  removeItemBySig: async (w, owner) => cancelling(w, await w.newTerms({ owner })),
  async removeItemInBatchBySig(w, owner) {
    const terms = await w.newTerms({ owner });
    return cancelling(w, terms, ...(await w.commit([terms])).receipts);
  },
};

const cancelling = (w, terms, ...receipts) => ({
  contract: w.contract,
  struct: "Cancellation",
  message: { item: w.idOf(terms) },
  args: [terms, ...receipts],
  event: ["ItemRemoved", w.idOf(terms), terms.owner],
  replay: "WrongState",
});

for (const [name, prepare] of Object.entries(ACTIONS)) {
  describe(`contract: ${name}`, () => {
    let w, action, time;
    // A check-in signs its time where the others sign a deadline.
    const hasDeadline = name !== "checkInBySig";
    const signedBy = (signer, elsewhere) =>
      sign(
        signer,
        action.contract,
        action.struct,
        { ...action.message, time, deadline: time },
        elsewhere,
      );
    const submit = (signature, at = time) =>
      action.contract.connect(w.stranger)[name](...action.args, at, signature);
    const succeeds = (call) =>
      expect(call)
        .to.emit(action.contract, action.event[0])
        .withArgs(...action.event.slice(1));

    beforeEach(async () => {
      w = await loadWorld();
      action = await prepare(w, w.owner.address);
      time = (await now()) + (hasDeadline ? DAY : 0);
    });

    it("works once, and only as it was signed for this chain and contract", async () => {
      const signature = await signedBy(w.owner);
      const refused = (call) => refuses(call, action.contract, "InvalidSignature", w.owner);
      await refused(submit(await signedBy(w.stranger)));
      await refused(submit(signature, time - 1));
      for (const elsewhere of otherDomains(w))
        await refused(submit(await signedBy(w.owner, elsewhere)));
      await succeeds(submit(signature));
      await expect(submit(signature)).to.be.revertedWithCustomError(action.contract, action.replay);
    });

    it("asks a contract wallet, under ERC-1271", async () => {
      const wallet = await w.newWallet();
      await wallet.setSigner(w.rival);
      action = await prepare(w, wallet.target);
      await refuses(submit(await signedBy(w.owner)), action.contract, "InvalidSignature", wallet);
      await succeeds(submit(await signedBy(w.rival)));
    });

    if (!hasDeadline) return;
    it("works until the second before its deadline", async () => {
      time = (await now()) + 100;
      await nextAt(time);
      await refuses(submit(await signedBy(w.owner)), action.contract, "SignatureExpired", time);
      time += 100;
      await nextAt(time - 1);
      await succeeds(submit(await signedBy(w.owner)));
    });
  });
}

describe("contract: what a signed action means", () => {
  let w;
  beforeEach(async () => (w = await loadWorld()));

  it("counts a revocation from its inclusion, for the signed item alone", async () => {
    const message = { owner: w.owner.address, item: ITEM, deadline: FOR_EVER };
    const signature = await sign(w.owner, w.onDemand, "Revocation", message);
    const revoke = (item) => w.onDemand.revokeBySig(w.owner, item, FOR_EVER, signature);
    await refuses(revoke(ZeroHash), w.onDemand, "InvalidSignature", w.owner);
    await nextAt((await now()) + DAY);
    await revoke(ITEM);
    expect(await w.onDemand.expiresAt(ITEM, w.owner, ZeroHash)).to.equal(await now());
  });

  it("counts a check-in from its signed time, which must rise and not lie in the future", async () => {
    async function checkIn(time, at) {
      const signature = await sign(w.owner, w.inactivity, "CheckIn", {
        owner: w.owner.address,
        time,
      });
      await nextAt(at);
      return w.inactivity.connect(w.stranger).checkInBySig(w.owner, time, signature);
    }
    await w.inactivity.connect(w.owner).checkIn();
    const last = await now();
    const refused = (time, at) =>
      refuses(checkIn(time, at), w.inactivity, "CheckInOutOfTime", time, last + 1, at);
    await refused(last, last + 10);
    await refused(last + 21, last + 20);
    await checkIn(last + 1, last + 30);
    expect(await w.inactivity.expiresAt(ITEM, w.owner, ZeroHash)).to.equal(last + 1);
    await checkIn(last + 40, last + 40);
    expect(await w.inactivity.checkedInAt(w.owner)).to.equal(last + 40);
  });

  it("counts an attester once, however it attests, and nobody else", async () => {
    const event = { name: "the verdict", attesters: w.members, threshold: 2 };
    async function attest(signer, named = event) {
      const message = { attester: signer.address, eventId: eventId(event), deadline: FOR_EVER };
      const signature = await sign(signer, w.events, "Attestation", message);
      return w.events.attestBySig(...attestationOf(named), signer, FOR_EVER, signature);
    }
    await refuses(attest(w.rival), w.events, "NotAttester", w.rival);
    await w.events.connect(w.oracles[0]).attest(...attestationOf(event));
    await refuses(attest(w.oracles[0]), w.events, "AlreadyAttested", w.oracles[0]);
    await refuses(
      attest(w.oracles[1], { ...event, threshold: 1 }),
      w.events,
      "InvalidSignature",
      w.oracles[1],
    );
    await expect(attest(w.oracles[1])).to.emit(w.events, "Happened").withArgs(eventId(event));
  });

  it("takes a cancellation as the owner's own: it voids a receipt, and frees a batch's exposure", async () => {
    const items = [await w.newTerms(), await w.newTerms()];
    const { id, batch, receipts } = await w.commit(items);
    const first = await cancellation(w, w.owner, items[0]);
    const provider = w.as(w.provider);
    await w.reverts(provider.removeItemBySig(items[1], ...first), "InvalidSignature", w.owner);
    await provider.removeItemBySig(items[0], ...first);
    expect((await w.contract.checkReceipt(items[0], receipts[0])).state).to.equal(State.Removed);
    await provider.removeItemInBatchBySig(
      items[1],
      receipts[1],
      ...(await cancellation(w, w.owner, items[1])),
    );
    expect((await w.contract.getBatch(id)).remaining).to.equal(batch.exposure / 2n);
    expect((await w.books()).exposure).to.equal(batch.exposure / 2n);
  });
});
