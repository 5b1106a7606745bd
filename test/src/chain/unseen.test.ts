import { expect } from "chai";
import { id as hashText } from "ethers";
import { unseenItems } from "../../../src/chain/unseen";
import { fails } from "../../support/assertions";
import { cleanups } from "../../support/cleanup";
import { startNetwork } from "../../support/network";
import { startProxy } from "../../support/servers";
import { drop, handle, quickNode, refuse } from "./fixture";

describe("items of which the contract has no record", () => {
  const defer = cleanups();
  const unknown = Array.from({ length: 998 }, (_, index) => hashText(`item ${index}`));
  let proxy, session, ids;
  before(async () => {
    const net = await startNetwork(defer, { size: 1, threshold: 1 });
    ids = [(await net.requested()).id, ...unknown, (await net.active()).id];
    proxy = await startProxy(defer, net.rpcUrl);
    session = { contract: net.owner.raw, node: await quickNode(defer, proxy.url) };
  });
  beforeEach(() => handle(proxy));

  it("are told from the others among a thousand, with one call", async () => {
    proxy.calls.length = 0;
    expect([...(await unseenItems(session, ids))]).to.eql(unknown);
    expect(proxy.calls.map(({ method }) => method)).to.eql(["eth_call"]);
  });

  const ANSWERS = {
    "refuses the call": refuse("missing field to", -32602),
    "answers nothing": () => ({ result: "0x" }),
    "answers a word": () => ({ result: `0x${"00".repeat(32)}` }),
    "answers no bytes": () => ({ result: null }),
  };
  for (const [name, answer] of Object.entries(ANSWERS)) {
    it(`are none if the node ${name}`, async () => {
      handle(proxy, { eth_call: answer });
      expect((await unseenItems(session, ids.slice(0, 8))).size).to.equal(0);
    });
  }

  it("fail with a node that is down, so that it is not asked for each again", async () => {
    handle(proxy, { eth_call: drop });
    await fails(unseenItems(session, ids.slice(0, 8)), "NODE_UNREACHABLE");
  });
});
