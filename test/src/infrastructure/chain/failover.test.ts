import { gzipSync } from "node:zlib";
import { expect } from "chai";
import { toQuantity } from "ethers";
import { createRangeReader } from "../../../../src/infrastructure/chain/logs/block-range";
import { connectNode } from "../../../../src/infrastructure/chain/rpc/node";
import { isPruned } from "../../../../src/infrastructure/chain/rpc/replies";
import { createSender } from "../../../../src/infrastructure/chain/transactions/sender";
import { fails, until } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { answer, deadUrl, serve, startProxy } from "../../../support/servers";
import { TOPIC, callsOf, drop, handle, hang, quickNode, refuse, startBareChain } from "./fixture";

describe("several endpoints", () => {
  const defer = cleanups();
  let chain, first, second;
  before(async () => (chain = await startBareChain(defer)));
  beforeEach(async () => {
    [first, second] = [await startProxy(defer, chain.url), await startProxy(defer, chain.url)];
  });
  const both = (timings = {}) => quickNode(defer, `${first.url},${second.url}`, timings);
  const servedBy = async ({ rpc }) => {
    const before = callsOf(first, "eth_gasPrice").length;
    await rpc.send("eth_gasPrice", []);
    return callsOf(first, "eth_gasPrice").length > before ? "first" : "second";
  };
  /** A node that passes the checks at the start, and then lets `rest` answer. */
  const gateway = (rest) =>
    serve(defer, (request, response) =>
      request.once("data", (body) => {
        const { id, method } = JSON.parse(body);
        if (!/chainId|blockNumber/.test(method)) return rest(request, response, JSON.parse(body));
        void chain.rpc(method).then((result) => response.end(JSON.stringify({ id, result })));
      }),
    );

  it("splits the list only before a URL, and starts if one answers", async () => {
    const paths = [];
    const server = await gateway((request, response, { id }) => {
      paths.push(request.url);
      const body = gzipSync(JSON.stringify({ id, result: "0x7" }));
      response.writeHead(200, { "content-encoding": "gzip" }).end(body);
    });
    const { rpc } = await quickNode(defer, ` ${await deadUrl()} ,\n${server.url}/a,b?c=d,e `);
    expect([await rpc.send("eth_gasPrice", []), paths]).to.eql(["0x7", ["/a,b?c=d,e"]]);
    await fails(connectNode(`${await deadUrl()} ${await deadUrl()}`), "NODE_UNREACHABLE");
  });

  it("is local only if every host is loopback by name, and knows each chain's finality", async () => {
    expect(await both()).to.include({ isLocal: true, finality: 30 });
    const mapped = `http://[::ffff:127.0.0.1]:${second.port}`;
    expect((await quickNode(defer, `${first.url} ${mapped}`)).isLocal).to.equal(false);
    for (const [id, finality] of [
      [1, 65],
      [137, 200],
      [42161, 240],
      [8453, 30],
    ]) {
      handle(first, { eth_chainId: () => ({ result: toQuantity(id) }) });
      expect((await quickNode(defer, first.url)).finality).to.equal(finality);
    }
  });

  it("refuses another chain, also on an endpoint that was down at the start", async () => {
    const otherChain = { eth_chainId: () => ({ result: "0x1" }) };
    handle(first, otherChain);
    await fails(both(), "WRONG_CHAIN");
    first.intercept = drop;
    const { rpc } = await both();
    handle(first, otherChain);
    second.intercept = drop;
    await fails(rpc.send("eth_gasPrice", []), "NODE_UNREACHABLE");
    expect(callsOf(first, "eth_gasPrice")).to.eql([]);
    handle(first);
    expect(await servedBy({ rpc })).to.equal("first");
  });

  for (const [fault, eth_gasPrice] of Object.entries({
    "drops requests": drop,
    "stays silent": hang,
    "limits the rate": refuse("slow down", -32005),
  })) {
    it(`leaves one that ${fault}`, async () => {
      const node = await both({ requestTimeoutMs: eth_gasPrice === hang ? 500 : 20_000 });
      handle(first, { eth_gasPrice });
      await node.rpc.send("eth_gasPrice", []);
      expect(await servedBy(node)).to.equal("second");
    });
  }

  it("leaves one that answers with HTTP 429 or 503", async () => {
    for (const status of [429, 503]) {
      const node = await quickNode(defer, `${(await gateway(answer(status))).url} ${second.url}`);
      expect((await node.block("latest")).number).to.equal(await chain.head());
    }
  });

  it("tries a lone endpoint that answers 429 a few times only", async () => {
    let tries = 0;
    const { url } = await gateway((_request, response) =>
      response.writeHead(429).end(`${++tries}`),
    );
    const node = await quickNode(defer, url, { backoffMs: [1, 1] });
    await fails(node.block("latest"), "NODE_UNREACHABLE", /HTTP 429/);
    expect(tries).to.equal(3);
  });

  it("leaves one that falls behind or fails, and goes back to it", async () => {
    await chain.mine(10);
    const node = await both({ compareHeadsMs: 0 });
    const lagging = { eth_blockNumber: () => ({ result: "0x1" }) };
    for (const faults of [lagging, { eth_blockNumber: drop, eth_gasPrice: drop }]) {
      handle(first, faults);
      await until(async () => (await servedBy(node)) === "second");
      handle(first);
      await until(async () => (await servedBy(node)) === "first");
    }
  });

  it("takes a revert for an answer, whatever its words", async () => {
    const { rpc } = await both();
    handle(first, { eth_call: refuse("execution reverted: rate limit", 3) });
    await fails(rpc.call({ data: "0x" }), "REFUSED");
    expect(callsOf(second, "eth_call")).to.eql([]);
  });

  it("calls logs pruned only when no other endpoint may have them", async () => {
    await chain.emit(1);
    const filter = { fromBlock: await chain.head(), toBlock: await chain.head() };
    const patient = await both();
    const impatient = await both({ recoveryWaitMs: 0 });
    handle(first, { eth_getLogs: refuse("gone", 4444) });
    expect(await patient.rpc.getLogs(filter)).to.have.length(1);
    second.intercept = drop;
    await fails(patient.rpc.getLogs(filter), "NODE_UNREACHABLE");
    expect(isPruned(await fails(impatient.rpc.getLogs(filter), "NODE_ERROR"))).to.equal(true);
  });

  it("does not let one that lacks its last block serve a range", async () => {
    await chain.emit(1);
    const head = await chain.head();
    const node = await both();
    handle(first, {
      eth_getBlockByNumber: () => ({ result: null }),
      eth_getLogs: () => ({ result: [] }),
    });
    const { logs } = await createRangeReader(node, { topics: [TOPIC] })(head, head);
    expect(logs).to.have.length(1);
  });

  it("narrows a range on HTTP 400 and 413, and keeps within the range that it was given", async () => {
    for (const status of [400, 413]) {
      const lengths = [];
      const { url } = await gateway((_request, response, { id, method, params }) => {
        const length = params[0].toBlock - params[0].fromBlock + 1;
        if (method === "eth_getLogs") lengths.push(length);
        response.writeHead(length > 5 ? status : 200).end(JSON.stringify({ id, result: [] }));
      });
      const read = createRangeReader(await quickNode(defer, `${url} ${second.url}`), {}, 16);
      await read(0, 100);
      await read(4, 100);
      expect(lengths).to.eql([16, 8, 4, 5]);
    }
  });

  it("does not pay twice when one endpoint takes a transaction in silence and the next refuses it", async () => {
    const signer = await chain.fundedKey();
    const { send } = await createSender({ node: await both(), signer });
    handle(first, { eth_sendRawTransaction: (_params, forward) => forward().then(drop) });
    handle(second, { eth_getTransactionByHash: () => ({ result: null }) });
    await fails(send({ to: signer.address, data: "0x" }, { action: "Pay" }), "TIMEOUT");
    expect(await chain.rpc("eth_getTransactionCount", signer.address, "latest")).to.equal("0x1");
  });

  it("shows the API key of no endpoint", async () => {
    const withPassword = second.url.replace("//", "//user:secret@");
    const { rpc } = await quickNode(
      defer,
      `${first.url}/first-secret ${withPassword}?k=secret-too`,
    );
    first.intercept = refuse("first-secret secret-too secret");
    const error = await fails(rpc.getBlockNumber(), "NODE_ERROR");
    expect(error.stack + JSON.stringify(error)).not.to.match(/secret|first-|-too/);
  });

  it("ends requests in flight when it is destroyed", async () => {
    const node = await both({ requestTimeoutMs: 600_000 });
    first.intercept = second.intercept = hang;
    const outcome = fails(node.block("latest"), "NODE_UNREACHABLE", /no longer connected/);
    await until(() => callsOf(first, "eth_getBlockByNumber").length > 0);
    node.rpc.destroy();
    await outcome;
  });
});
