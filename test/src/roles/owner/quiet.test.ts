import { execFileSync } from "node:child_process";
import { expect } from "chai";
import { ZeroHash, id as hashText, toBeHex } from "ethers";
import { quietContext } from "../../../../src/protocol/quiet";
import { signReport } from "../../../../src/protocol/report";
import { sealOpening } from "../../../../src/protocol/sealing";
import { createProbeSlots } from "../../../../src/roles/oracle/probe-slots";
import { fails, until } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { FEE, PENALTY, runDaemon, runQuietOracle, startNetwork } from "../../../support/network";
import { answer, deadUrl, relay, serve } from "../../../support/servers";

const CURVE_ORDER = 0xfffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141n;

/** Another process reads the files, since closing one here would drop SQLite's locks on it. */
const storedBy = ({ home }) =>
  execFileSync("cat", ["forgetbond.db", "forgetbond.db-wal"], {
    cwd: home,
    encoding: "latin1",
    maxBuffer: 2 ** 26,
  });

describe("a quiet claim", () => {
  const defer = cleanups();
  const deferEach = cleanups(afterEach);
  let net, daemons;
  before(async () => {
    net = await startNetwork(defer);
    daemons = await Promise.all(
      net.oracles.map((oracle) => runQuietOracle(defer, oracle, { rate: 10_000 })),
    );
  });
  const checksOf = (id) => net.owner.raw.queryFilter(net.owner.raw.filters.CheckOpened(id));
  const blockNumber = async () => Number(await net.rpc("eth_blockNumber"));

  /** Lists something else in the place of a member's endpoint. */
  async function replace(seat, handler) {
    const endpoint = handler ? (await serve(deferEach, handler)).url : await deadUrl();
    await net.oracles[seat].oracle.init({ endpoint });
    deferEach(() => net.oracles[seat].oracle.init({ endpoint: daemons[seat].url }));
  }

  /** The page answers only once the member in this seat has, so that its answer counts. */
  async function answerFirst(seat, { id, page }, fields, spoil = (report) => report) {
    const { timestamp: observedAt } = await net.node.getBlock("latest");
    const honest = { item: id, verdict: "found", observedAt, contentHash: hashText("seen") };
    const report = await signReport(net.oracles[seat].signer, net, { ...honest, ...fields });
    let hasAnswered = false;
    await replace(seat, (_request, response) =>
      response.end(JSON.stringify({ report: spoil(report) }), () => (hasAnswered = true)),
    );
    const content = net.site.pages.get(page.path);
    page.set(async (_request, response) => {
      await until(() => hasAnswered);
      response.writeHead(content ? 200 : 404).end(content);
    });
  }

  it("waits out a rate limit for as long as the oracles ask", async () => {
    const { id } = await net.due();
    await replace(2);
    let refusals = 0;
    const limited = answer(429, "{}", { "retry-after": "0" });
    await replace(1, (...args) => (refusals++ < 8 ? limited : relay(daemons[1].url))(...args));
    expect(await net.owner.verify(id, { path: "quiet" })).to.include({ verdict: "found" });
  });

  it("pays in one transaction, and costs nothing if the content is gone", async () => {
    const kept = await net.active();
    const deleted = await net.due();
    deleted.page.remove();
    const before = await blockNumber();
    const { reserve } = await net.provider.provider.status();
    expect(await net.owner.verify(deleted.id)).to.include({ verdict: "gone", path: "quiet" });
    expect(await blockNumber()).to.equal(before);
    expect(await net.owner.verify(kept.id)).to.include({
      verdict: "found",
      path: "quiet",
      state: "paid",
    });
    expect(await blockNumber()).to.equal(before + 1);
    expect((await net.provider.provider.status()).reserve).to.equal(reserve - PENALTY - 2n * FEE);

    const traces = [...net.oracles.map(storedBy), ...daemons.flatMap(({ lines }) => lines)].join();
    for (const secret of [kept.page.path, kept.request.opening.salt.slice(2)]) {
      expect(traces).not.to.include(secret);
    }
  });

  it("catches a provider that hides the content the moment that it sees a public check", async () => {
    const { id, page } = await net.due();
    page.set(async (_request, response) => {
      const { state } = await net.owner.raw.getCheck(id, net.owner.address);
      const isWatched = state === 1n;
      response.writeHead(isWatched ? 404 : 200).end(isWatched ? "not found" : page.body);
    });
    expect(await net.owner.verify(id, { path: "public", wait: true })).to.include({
      verdict: "gone",
      payouts: 0,
    });
    expect(await net.owner.verify(id)).to.include({ verdict: "found", payouts: 1 });
    expect(await checksOf(id)).to.have.length(1);
  });

  for (const [name, handler] of Object.entries({
    down: undefined,
    "never answering": () => {},
    failing: answer(500),
    "talking nonsense": answer(200, '{"report": "found"}'),
    "sending without end": (_request, response) => response.write("[".repeat(100_000)),
  })) {
    it(`pays with one oracle of three ${name}`, async () => {
      const { id } = await net.due();
      await replace(0, handler);
      expect(await net.owner.verify(id)).to.include({ verdict: "found", path: "quiet" });
    });
  }

  it("pays although one oracle says that it is gone, and not because one says that it is there", async () => {
    const kept = await net.active();
    const deleted = await net.due();
    await answerFirst(0, kept, { verdict: "gone" });
    expect((await net.owner.verify(kept.id)).reports).to.eql({
      found: 2,
      gone: 1,
      inconclusive: 0,
      silent: 0,
    });
    deleted.page.remove();
    await answerFirst(0, deleted, {});
    const result = await net.owner.verify(deleted.id);
    expect([result.verdict, result.payouts, result.reports.found]).to.eql(["gone", 0, 1]);
  });

  const other = ({ vs, ...report }) => {
    const parity = BigInt(vs) >> 255n;
    const s = BigInt.asUintN(255, BigInt(vs));
    return {
      ...report,
      vs: toBeHex(((parity ^ 1n) << 255n) | ((CURVE_ORDER - s) % 2n ** 255n), 32),
    };
  };
  for (const [name, fields, spoil] of [
    ["for another item", { item: hashText("other") }],
    ["from before the item was due", { observedAt: 1 }],
    ["from the future", { observedAt: 2 ** 39 }],
    ["with no content hash", { contentHash: ZeroHash }],
    ["with a mangled signature", {}, other],
  ]) {
    it(`is not spoilt by a report ${name}`, async () => {
      const item = await net.due();
      await answerFirst(0, item, fields, spoil);
      expect(await net.owner.verify(item.id)).to.include({ verdict: "found", path: "quiet" });
    });
  }

  it("falls back to the chain when too few answer, unless it is told not to", async () => {
    const { id } = await net.due();
    await replace(0);
    await replace(1, () => {});
    expect(await net.owner.verify(id, { path: "quiet", timeout: 1 })).to.include({
      verdict: "unanswered",
    });
    expect(await checksOf(id)).to.eql([]);
    await replace(1);
    expect(await net.owner.verify(id, { wait: true })).to.include({
      verdict: "found",
      path: "public",
    });
    expect(net.owner.notes.join("\n")).to.match(/no report came from the oracle[^]*asked on chain/);
  });

  it("needs enough listed endpoints, whatever bytes a member lists", async () => {
    const { id } = await net.due();
    for (const seat of [0, 1]) await replace(seat);
    await net.oracles[0].oracle.init({ endpoint: "" });
    const { raw, signer, oracle } = net.oracles[1];
    const call = await raw.listOracle.populateTransaction(
      (await oracle.init()).encryptionKey,
      "ab",
    );
    await signer.sendTransaction({ ...call, data: call.data.replace(/6162(0+)$/, "ffff$1") });
    await fails(net.owner.verify(id, { path: "quiet" }), "REFUSED", /list an endpoint/);
    expect(await net.owner.verify(id, { wait: true })).to.include({
      verdict: "found",
      path: "public",
    });
  });

  describe("at the oracle's endpoint", () => {
    async function ask(
      { id, request },
      { context = quietContext(id), opening = request.opening, from = "", ...more } = {},
      url = daemons[0].url,
    ) {
      const sealed = await sealOpening(context, opening, [
        (await net.oracles[0].oracle.init()).encryptionKey,
      ]);
      const { chainId, contract, terms } = request;
      const body = JSON.stringify({ version: 1, chainId, contract, terms, sealed, ...more });
      const response = await fetch(`${url}/v1/reports`, {
        method: "POST",
        body,
        headers: { "content-type": "application/json", "x-forwarded-for": from },
      });
      return { status: response.status, headers: response.headers, ...(await response.json()) };
    }

    it("looks at nothing but the valid opening of an active, due item on its own committee", async () => {
      const { committee } = await net.owner.committee.create({
        members: [net.oracles[1].address],
        threshold: 1,
      });
      const foreign = await net.active({ committee, from: await net.newProvider({ committee }) });
      const unconfirmed = await net.requested();
      const removed = await net.active();
      const closed = await net.active({ claimWindow: 1 });
      await net.owner.remove(removed.id);
      const due = await net.due();
      const early = await net.active();
      const seen = net.site.requests.length;
      for (const [reply, pattern] of [
        [await ask(early), /not due until/],
        [await ask(unconfirmed), /not active/],
        [await ask(removed), /not active/],
        [await ask(closed), /window closed/],
        [await ask(foreign), /not on the item's committee/],
        [await ask(due, { opening: early.request.opening }), /does not match/],
        [
          await ask(due, { opening: { ...due.request.opening, place: early.page.url } }),
          /place is not covered/,
        ],
        [await ask(due, { context: due.id }), /cannot be read/],
        [await ask(due, { chainId: 1 }), /on chain 1/],
        [await ask(due, { sealed: "0xzz" }), /not valid at sealed/],
      ]) {
        expect(reply.error.message).to.match(pattern);
        expect(reply.status).to.be.within(400, 422);
      }
      expect(net.site.requests.length).to.equal(seen);
    });

    it("limits how often one client has an item probed", async () => {
      const item = await net.due();
      const seen = net.site.requests.length;
      const replies = [];
      for (let count = 0; count < 8; count++) replies.push(await ask(item));
      expect(replies.map(({ status }) => status)).to.eql([200, 200, 200, 200, 200, 200, 429, 429]);
      expect(Number(replies[7].headers.get("retry-after"))).to.be.within(1, 60);
      // A fresh finding answers the others.
      expect(net.site.requests.length - seen).to.equal(1);
    });

    it("does not let one client's slow downloads keep another from the same site", async () => {
      const oracle = await net.party({ signer: net.oracles[0].signer });
      const { url } = await runDaemon(deferEach, oracle.oracle.run, {
        listen: "0",
        behindProxy: true,
      });
      const decoy = await net.active();
      const item = await net.due();
      const held = [];
      decoy.page.set((_request, response) => held.push(response));
      const slow = [1, 2, 3, 4, 5].map(() => ask(decoy, { from: "192.0.2.1" }, url));
      await until(() => held.length === 4);
      const { verdict } = await ask(item, { from: "192.0.2.2" }, url);
      expect([verdict, held.filter(({ destroyed }) => !destroyed).length]).to.eql(["found", 4]);
      decoy.page.remove();
      for (const response of held) response.end();
      await Promise.all(slow);
    });

    it("takes a slot from the client that holds the most, when all are in use", () => {
      const take = createProbeSlots({ inAll: 4, forAClient: 3 });
      const lost = [];
      const start = (name) => take({ client: name[0], abort: () => lost.push(name) });
      const giveBack = ["b1", "a1", "a2", "a3"].map(start);
      expect(() => start("a4")).to.throw(/Too many/);
      start("c1");
      expect(() => start("a4")).to.throw(/Too many/);
      start("d1");
      start("e1");
      expect(lost).to.eql(["a1", "a2", "b1"]);
      giveBack[3]();
      start("e2");
      expect(lost).to.have.length(3);
    });

    it("is listed without the route, which claimants add", async () => {
      const { oracle } = net.oracles[0];
      const { url } = daemons[0];
      expect((await oracle.init({ endpoint: `${url}/v1/reports/` })).endpoint).to.equal(url);
    });

    it("erases a public check's opening from its files once it has answered", async () => {
      const { id, page } = await net.due();
      const held = [];
      page.set((_request, response) => held.push(response));
      await net.owner.verify(id, { path: "public" });
      const [{ args }] = await checksOf(id);
      const holders = () =>
        net.oracles.filter((it) => storedBy(it).includes(args.sealedOpening.slice(-60))).length;
      await until(() => held.length === 3);
      expect(holders()).to.equal(3);
      held.pop().writeHead(404).end();
      await until(() => holders() === 2);
      expect((await net.owner.status(id)).checks[0].state).to.equal("open");
      for (const response of held) response.writeHead(404).end();
      await until(() => holders() === 0);
    });
  });
});
