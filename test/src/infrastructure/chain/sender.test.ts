import { expect } from "chai";
import { connectNode } from "../../../../src/infrastructure/chain/rpc/node";
import { createSender } from "../../../../src/infrastructure/chain/transactions/sender";
import { fails, until } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { eth, startNetwork } from "../../../support/network";
import { answer, relay, serve, startProxy } from "../../../support/servers";

describe("the transaction sender", () => {
  const defer = cleanups();
  let net, proxy, signer, payment;
  const ACTION = { action: "Pay" };
  before(async () => (net = await startNetwork(defer, { size: 1, threshold: 1 })));
  beforeEach(async () => {
    proxy = await startProxy(defer, net.rpcUrl);
    signer = await net.fundedKey();
    payment = { to: (await net.fundedKey(0n)).address, data: "0x", value: 5n };
    await net.rpc("evm_setAutomine", true);
  });

  async function sender(options = {}, url = proxy.url) {
    const node = await connectNode(url, { backoffMs: [] });
    defer(() => node.rpc.destroy());
    return createSender({
      node: { ...node, pollMs: 20 },
      stuckAfterMs: 60_000,
      signer,
      ...options,
    });
  }
  const received = () => net.node.getBalance(payment.to);
  const onSend = (handle) => {
    proxy.intercept = (call, forward) =>
      call.method === "eth_sendRawTransaction" ? handle(forward) : forward();
  };
  const isPending = async () => (await net.node.getTransactionCount(signer, "pending")) > 0;

  it("sends many at once, and leaves no gap after one that is refused", async () => {
    const { send } = await sender();
    await fails(send({ to: net.contract, data: "0x12345678" }, ACTION), "REFUSED");
    await Promise.all([1, 2, 3, 4].map(() => send(payment, ACTION)));
    expect([await received(), await net.node.getTransactionCount(signer)]).to.eql([20n, 4]);
  });

  it("takes the next nonce when another process with the key took this one", async () => {
    onSend(async (forward) => {
      onSend((next) => next());
      await signer.sendTransaction({ to: signer.address });
      return forward();
    });
    await (await sender()).send(payment, ACTION);
    expect(await received()).to.equal(5n);
  });

  it("does not send twice when the node takes it but the answer is lost", async () => {
    onSend((forward) => forward().then(() => Promise.reject()));
    await (await sender()).send(payment, ACTION);
    expect(await received()).to.equal(5n);
  });

  it("asks again when the node closed an idle connection unnoticed", async () => {
    const { send } = await sender();
    await send(payment, ACTION);
    proxy.intercept = () => {
      proxy.intercept = (_call, forward) => forward();
      return Promise.reject();
    };
    await send(payment, ACTION);
    expect(await received()).to.equal(10n);
  });

  it("asks again on a new connection when the node has closed all the idle ones", async () => {
    const used = new Set();
    const closed = new Set();
    const server = await serve(defer, (request, response) => {
      if (closed.has(request.socket)) return void request.socket.resetAndDestroy();
      used.add(request.socket);
      relay(net.rpcUrl)(request, response);
    });
    const node = await connectNode(server.url);
    defer(() => node.rpc.destroy());
    await Promise.all(Array.from({ length: 4 }, () => node.block("latest")));
    expect(used.size).to.be.above(1);
    for (const socket of used) closed.add(socket);
    expect((await node.block(0)).number).to.equal(0);
  });

  it("says so when it cannot know whether the node took it", async () => {
    onSend(() => Promise.reject());
    await fails((await sender()).send(payment, ACTION), "TIMEOUT", /may still go through/);
  });

  it("stops waiting for a transaction that is stuck, and names it", async () => {
    await net.rpc("evm_setAutomine", false);
    const { send } = await sender({ receiptTimeoutMs: 300 });
    await fails(send(payment, ACTION), "TIMEOUT", /Transaction 0x\w{64} has not been mined/);
    await net.rpc("evm_mine");
  });

  it("notices a replacement", async () => {
    await net.rpc("evm_setAutomine", false);
    const outcome = fails((await sender()).send(payment, ACTION), "TRANSACTION_FAILED", /replaced/);
    await until(isPending);
    await signer.sendTransaction({
      to: signer.address,
      nonce: 0,
      gasPrice: eth("0.000001"),
      gasLimit: 21_000,
    });
    await net.rpc("evm_mine");
    await outcome;
  });

  it("explains a transaction that passed its simulation and then reverted", async () => {
    const members = [payment.to];
    onSend(async (forward) => {
      await net.owner.raw.createCommittee(members, 1, 0);
      return forward();
    });
    const call = net.owner.raw.createCommittee.populateTransaction(members, 1, 0);
    await fails((await sender()).send(call, ACTION), "REFUSED", /already exists/);
  });

  it("refuses, before anything is stored or sent, when the funds do not cover the gas", async () => {
    signer = await net.fundedKey(1000n);
    const beforeBroadcast = () => expect.fail("it went ahead");
    await fails(
      (await sender()).send(payment, { ...ACTION, beforeBroadcast }),
      "INSUFFICIENT_FUNDS",
      /needs up to/,
    );
  });

  it("works on a chain without EIP-1559", async () => {
    proxy.intercept = async (call, forward) => {
      const reply = await forward();
      delete reply.result?.baseFeePerGas;
      return reply;
    };
    expect((await (await sender()).send(payment, ACTION)).type).to.equal(0);
  });

  it("keeps an API key out of every error", async () => {
    const path = "/v3/very-secret-api-key";
    const { send } = await sender({}, proxy.url + path);
    proxy.intercept = () => ({ error: { code: -32005, message: `limit reached for ${path}` } });
    const errors = [await fails(send(payment, ACTION), "NODE_ERROR", /limit reached/)];
    for (const [page, cause] of [
      [answer(401), /HTTP 401/],
      [answer(200, "<html>"), /not answer as/],
      [answer(200, "{}"), /not answer as/],
    ]) {
      const server = await serve(defer, page);
      errors.push(await fails(connectNode(server.url + path), "NODE_UNREACHABLE", cause));
    }
    for (const error of errors)
      expect(error.stack + JSON.stringify(error)).not.to.include("secret");
  });
});
