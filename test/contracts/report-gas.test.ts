import { expect } from "chai";
import { encodeCondition } from "../../src/protocol/condition";
import { rulesOf } from "../../src/protocol/revisions";
import { parseOnlineHours } from "../../src/protocol/weekly";
import { FEE, Mode, loadWorld, mineAt } from "../support/contract";
import { sign } from "../support/contract-signatures";

describe("contract: the dearest report @optimised", () => {
  it("takes no more gas than a fee is sized for", async () => {
    const w = await loadWorld();
    const owner = await w.newWallet(Mode.BurnGas);
    const requester = await w.newWallet(Mode.BurnGas);
    const conditionData = encodeCondition({ kind: "weekly", hours: parseOnlineHours("weekdays") });
    const terms = await w.newTerms({
      owner: owner.target,
      condition: w.weekly.target,
      conditionData,
    });
    const { batch, receipts } = await w.commit([terms, await w.newTerms()]);
    await mineAt(batch.quietAt);
    await w.as(w.provider).releaseBatch(batch);
    await w.drain();
    const [, , member] = w.oracles;
    const consent = await sign(w.rival, w.contract, "SigningKey", { member: member.address });
    await w.as(member).setSigningKey(w.rival, consent);

    await w.through(requester, "verifyAccessInBatch", [terms, receipts[0], "0x"], 6n * FEE);
    await w.post(0, terms, "gone", requester);
    await w.post(1, terms, "found", requester);
    const sent = await w.as(w.rival).postReport(terms, requester, await w.report(w.rival, terms));

    expect(await w.books()).to.include({ creditors: 2n });
    const { gasUsed } = await sent.wait();
    expect(gasUsed).to.be.within(rulesOf(2).reportGas(3), rulesOf(3).reportGas(3));
  });
});
