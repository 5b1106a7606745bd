import { expect } from "chai";
import { parseUnits, toQuantity } from "ethers";
import {
  createSender,
  isOverMaxFee,
} from "../../../../src/infrastructure/chain/transactions/sender";
import { fails, until } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { startProxy } from "../../../support/servers";
import {
  broadcasts,
  callsOf,
  drop,
  handle,
  hang,
  quickNode,
  refuse,
  startBareChain,
} from "./fixture";

describe("the price of a transaction", () => {
  const defer = cleanups();
  const ACTION = { action: "Pay" };
  const PAYMENT = { to: `0x${"ab".repeat(20)}`, data: "0x", value: 5n };
  const GWEI = parseUnits("1", "gwei");
  let chain, proxy, node, signer;
  before(async () => (chain = await startBareChain(defer)));
  beforeEach(async () => {
    proxy = await startProxy(defer, chain.url);
    node = await quickNode(defer, proxy.url);
    signer = await chain.fundedKey();
    await chain.rpc("evm_setAutomine", false);
    await chain.rpc("hardhat_setNextBlockBaseFeePerGas", toQuantity(GWEI));
    await chain.rpc("evm_mine");
  });

  const send = async (options = {}, how = {}) =>
    (await createSender({ node, signer, stuckAfterMs: 0, ...options })).send(PAYMENT, {
      ...ACTION,
      ...how,
    });
  const attempts = () => callsOf(proxy, "eth_sendRawTransaction").length;
  async function mineWhen(look, sending) {
    await until(look);
    await chain.rpc("evm_setAutomine", true);
    await chain.rpc("evm_mine");
    return sending;
  }
  /** A version is broadcast again only when no dearer one is allowed. */
  const atItsLimit = () => attempts() > broadcasts(proxy).length;
  const pinEstimate = (gas) =>
    handle(proxy, { eth_estimateGas: () => ({ result: toQuantity(gas) }) });

  it("rises by a tenth at the same nonce, cap and tip alike, up to four times", async () => {
    const receipt = await mineWhen(atItsLimit, send());
    const versions = broadcasts(proxy);
    for (const [index, next] of versions.slice(1).entries()) {
      expect(next.nonce).to.equal(0);
      for (const field of ["maxFeePerGas", "maxPriorityFeePerGas"]) {
        expect(next[field] * 10n).to.be.at.least(versions[index][field] * 11n);
      }
    }
    expect(receipt.hash).to.equal(versions.at(-1).hash);
    expect(versions.at(-1).maxFeePerGas / versions[0].maxFeePerGas).to.equal(3n);
  });

  it("rises without EIP-1559 too", async () => {
    handle(proxy, {
      eth_getBlockByNumber: async (_params, forward) => ({
        result: { ...(await forward()).result, baseFeePerGas: undefined },
      }),
    });
    const receipt = await mineWhen(() => attempts() > 2, send());
    expect(receipt.type).to.equal(0);
    expect(receipt.gasPrice * 10n).to.be.at.least(broadcasts(proxy)[0].gasPrice * 11n);
  });

  it("is paid once when an earlier version is mined", async () => {
    handle(proxy, {
      eth_sendRawTransaction: (_params, forward) => (attempts() > 1 ? { result: "0x" } : forward()),
    });
    const receipt = await mineWhen(() => attempts() > 2, send());
    expect(receipt.hash).to.equal(broadcasts(proxy)[0].hash);
  });

  it("stays as it is when the node only dropped the transaction", async () => {
    const sending = send({ stuckAfterMs: 2_000 });
    await until(
      async () => attempts() && chain.rpc("hardhat_dropTransaction", broadcasts(proxy)[0].hash),
    );
    const receipt = await mineWhen(() => attempts() > 1, sending);
    expect(receipt.from).to.equal(signer.address);
    const [first, second] = callsOf(proxy, "eth_sendRawTransaction");
    expect(second.params).to.eql(first.params);
  });

  it("never passes what the user approved", async () => {
    let approved;
    const approve = ({ maxGasCost }) => Boolean((approved = maxGasCost));
    await mineWhen(atItsLimit, send({ node: { ...node, isLocal: false }, approve }));
    const costs = broadcasts(proxy).map(({ gasLimit, maxFeePerGas }) => gasLimit * maxFeePerGas);
    expect(costs.length).to.be.above(1);
    expect(costs.at(-1)).to.be.at.most(approved);
  });

  it("keeps within maxFee, or is too dear before anything is stored or sent", async () => {
    pinEstimate(21_000);
    const going = GWEI + BigInt(await chain.rpc("eth_maxPriorityFeePerGas"));
    const beforeBroadcast = () => expect.fail("it went ahead");
    const error = await fails(
      send({}, { maxFee: 21_000n * going - 1n, beforeBroadcast }),
      "REFUSED",
    );
    expect([isOverMaxFee(error), isOverMaxFee(new Error()), attempts()]).to.eql([true, false, 0]);
    await mineWhen(atItsLimit, send({}, { maxFee: 21_000n * going }));
    expect(broadcasts(proxy).map(({ maxFeePerGas }) => maxFeePerGas)).to.eql([going]);
  });

  it("is not guessed when the request for the tip is lost, but is derived if that is unknown", async () => {
    handle(proxy, { eth_maxPriorityFeePerGas: drop });
    await fails(send(), "NODE_UNREACHABLE");
    handle(proxy, {
      eth_maxPriorityFeePerGas: refuse("no such method", -32601),
      eth_gasPrice: () => ({ result: toQuantity(GWEI + 7n) }),
    });
    await mineWhen(attempts, send());
    expect(broadcasts(proxy)[0].maxPriorityFeePerGas).to.equal(7n);
  });

  it("covers no more gas than a transaction may use", async () => {
    pinEstimate(2 ** 24 + 1);
    await fails(send(), "REFUSED", /may use 16777216/);
    pinEstimate(2 ** 24 - 1);
    await mineWhen(attempts, send());
    expect(broadcasts(proxy)[0].gasLimit).to.equal(2n ** 24n);
  });

  it("is no longer waited for after an abort, even on a silent node", async () => {
    node = await quickNode(defer, proxy.url, { requestTimeoutMs: 600_000 });
    handle(proxy, { eth_getTransactionReceipt: hang });
    const controller = new AbortController();
    const outcome = send({}, { signal: controller.signal }).catch((error) => error);
    await until(() => callsOf(proxy, "eth_getTransactionReceipt").length > 0);
    controller.abort();
    expect((await outcome).name).to.equal("AbortError");
  });
});
