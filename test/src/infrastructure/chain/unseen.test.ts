import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "chai";
import { id as hashText } from "ethers";
import { FRESH_MS, createUnseenCheck } from "../../../../src/infrastructure/chain/unseen";
import { cleanups } from "../../../support/cleanup";
import { startNetwork } from "../../../support/network";
import { startProxy } from "../../../support/servers";
import { callsOf, drop, handle, quickNode, refuse } from "./fixture";

describe("items of which the contract has no record", () => {
  const defer = cleanups();
  const unknown = Array.from({ length: 998 }, (_, index) => hashText(`item ${index}`));
  let net, proxy, reader;
  before(async () => (net = await startNetwork(defer, { size: 1, threshold: 1 })));
  beforeEach(async () => {
    proxy = await startProxy(defer, net.rpcUrl);
    reader = { contract: net.owner.raw, node: await quickNode(defer, proxy.url) };
  });

  async function unseenAmong(ids) {
    const answers = await Promise.all(ids.map(createUnseenCheck(reader, ids)));
    return ids.filter((_, index) => answers[index]);
  }

  it("are told from the others among a thousand, with one call", async () => {
    const ids = [(await net.requested()).id, ...unknown, (await net.active()).id];
    expect(await unseenAmong(ids)).to.eql(unknown);
    expect(callsOf(proxy, "eth_call")).to.have.length(1);
  });

  it("are asked for once from a node that takes longer than an answer lasts", async () => {
    handle(proxy, { eth_call: (_params, forward) => sleep(FRESH_MS + 50).then(forward) });
    const ids = unknown.slice(0, 8);
    const isUnseen = createUnseenCheck(reader, ids);
    expect([await isUnseen(ids[0]), await isUnseen(ids[1])]).to.eql([true, true]);
    expect(callsOf(proxy, "eth_call")).to.have.length(1);
  });

  const ANSWERS = {
    "refuses the call": refuse("missing field to", -32602),
    "drops the connection": drop,
    "answers nothing": () => ({ result: "0x" }),
    "answers a word": () => ({ result: `0x${"00".repeat(32)}` }),
    "answers no bytes": () => ({ result: null }),
  };
  for (const [name, answer] of Object.entries(ANSWERS)) {
    it(`are none if the node ${name}, which is then not asked again`, async () => {
      handle(proxy, { eth_call: answer });
      expect(await unseenAmong(unknown.slice(0, 8))).to.eql([]);
      expect(callsOf(proxy, "eth_call")).not.to.eql([]);
      proxy.calls.length = 0;
      expect(await unseenAmong(unknown.slice(8, 16))).to.eql([]);
      expect(proxy.calls).to.eql([]);
    });
  }
});
