import { expect } from "chai";
import { createSender } from "../../../../src/infrastructure/chain/transactions/sender";
import { fails, until } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { SQLITE, openAt } from "../../../support/databases";
import { startProxy } from "../../../support/servers";
import {
  broadcasts,
  callsOf,
  drop,
  handle,
  outboxOf,
  quickNode,
  refuse,
  startBareChain,
} from "./fixture";

describe("a machine whose clock is wrong", () => {
  const defer = cleanups();
  const YEAR_MS = 365 * 86_400_000;
  const PAYMENT = { to: `0x${"ab".repeat(20)}`, data: "0x", value: 5n };
  const trueNow = Date.now;
  const setClock = (offset) => (Date.now = () => trueNow() + offset);
  let chain, db, proxy, node, signer, outbox;
  before(async () => {
    chain = await startBareChain(defer);
    db = await openAt(defer, await SQLITE.freshUrl(defer));
    await chain.rpc("evm_setAutomine", false);
  });
  beforeEach(async () => {
    proxy = await startProxy(defer, chain.url);
    node = await quickNode(defer, proxy.url);
    signer = await chain.fundedKey();
    outbox = outboxOf(db, node, signer);
  });
  afterEach(() => (Date.now = trueNow));

  const worker = (options) => createSender({ node, signer, outbox, ...options });
  const pay = async (options) => (await worker(options)).send(PAYMENT, { action: "Pay" });
  const looks = () => callsOf(proxy, "eth_getTransactionReceipt").length;

  it("reprices what it stored a year ahead, and gives the replacement its time", async () => {
    setClock(YEAR_MS);
    await fails(pay({ receiptTimeoutMs: -1 }), "TIMEOUT");
    setClock(0);
    const one = await worker({ stuckAfterMs: 60_000 });
    await one.rebroadcast();
    await one.rebroadcast();
    const hashes = broadcasts(proxy).map(({ hash }) => hash);
    expect(hashes).to.have.length(2);
    expect((await outbox.list()).map(({ hash }) => hash)).to.eql(hashes);
  });

  it("neither gives up nor reprices when the clock jumps ahead", async () => {
    const sender = await worker({ stuckAfterMs: 60_000 });
    const sending = sender.send(PAYMENT, { action: "Pay" });
    await until(looks);
    setClock(YEAR_MS);
    const before = looks();
    await Promise.race([sending, until(() => looks() > before + 2)]);
    await sender.rebroadcast();
    await chain.rpc("evm_mine");
    expect((await sending).status).to.equal(1);
    expect(broadcasts(proxy)).to.have.length(1);
  });

  it("still reprices and gives up when the clock jumps back", async () => {
    handle(proxy, {
      eth_getTransactionReceipt(_params, forward) {
        setClock(-YEAR_MS);
        return forward();
      },
    });
    await fails(pay({ receiptTimeoutMs: 100 }), "TIMEOUT");
    setClock(0);
    const sending = pay({ stuckAfterMs: 50 });
    await until(() => broadcasts(proxy).length > 2);
    await chain.rpc("evm_mine");
    expect((await sending).status).to.equal(1);
  });

  it("keeps waiting for an endpoint that may have pruned logs when the clock jumps ahead", async () => {
    const other = await startProxy(defer, chain.url);
    const both = await quickNode(defer, `${proxy.url},${other.url}`);
    handle(proxy, { eth_getLogs: refuse("pruned history unavailable", 4444) });
    other.intercept = drop;
    const read = () => both.rpc.getLogs({ fromBlock: 0, toBlock: 0 });
    await fails(read, "NODE_UNREACHABLE");
    setClock(YEAR_MS);
    await fails(read, "NODE_UNREACHABLE");
  });
});
