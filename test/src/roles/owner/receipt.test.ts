import { expect } from "chai";
import { revocationInterface } from "../../../../src/infrastructure/chain/reverts";
import { startAgent } from "../../../support/agent";
import { cleanups } from "../../../support/cleanup";
import { startNetwork } from "../../../support/network";
import { startProxy } from "../../../support/servers";

describe("collecting a receipt", () => {
  const defer = cleanups();

  it("asks again when the node shows the batch and then lags behind it", async () => {
    const net = await startNetwork(defer, { size: 1, threshold: 1 });
    const agent = await startAgent(defer, net);
    const proxy = await startProxy(defer, net.rpcUrl);
    const owner = await net.party({ rpcUrl: proxy.url });
    const { selector } = revocationInterface.getFunction("checkReceipt");
    const beforeBatch = await net.rpc("eth_blockNumber");
    let checks = 0;
    proxy.intercept = ({ method, params }, forward) => {
      const isCheck = method === "eth_call" && params[0].data.startsWith(selector);
      if (isCheck && ++checks === 2) params[1] = beforeBatch;
      return forward();
    };

    expect((await agent.register({ by: owner })).state).to.equal("active");
    expect(checks).to.be.above(2);
  });
});
