import { createHash } from "node:crypto";
import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { concat, keccak256 } from "ethers";
import { openDatabase } from "../../../../src/infrastructure/database/database";
import { sealOpening } from "../../../../src/protocol/sealing";
import { fails, until } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { FEE, eth, runOracle, startNetwork } from "../../../support/network";
import { answer, startProxy } from "../../../support/servers";

describe("the oracle daemon", () => {
  const defer = cleanups();
  const deferEach = cleanups(afterEach);
  let net, first, second;
  before(async () => {
    net = await startNetwork(defer);
    [first, second] = net.oracles;
  });
  const stateOf = async (id) => (await net.owner.status(id)).state;
  const checkOf = async (id) => (await net.owner.status(id)).checks[0];
  const again = (oracle, options) =>
    net.party({ signer: oracle.signer, home: oracle.home, ...options });

  async function queueLength(oracle) {
    const db = await openDatabase(join(oracle.home, "forgetbond.db"));
    return (
      await db
        .selectFrom("checks")
        .selectAll()
        .execute()
        .finally(() => db.destroy())
    ).length;
  }

  it("reports the salted content hash and the head block's time, and keeps no secret", async () => {
    const daemon = await runOracle(deferEach, first);
    const { id, page, request } = await net.due();
    await net.owner.verify(id);
    const head = await net.node.getBlock("latest");
    const [{ args }] = await until(async () => {
      const events = await first.raw.queryFilter(first.raw.filters.ReportPosted(id));
      return events.length > 0 && events;
    });
    const sha256 = createHash("sha256").update(page.body).digest();
    expect(args.report.contentHash).to.equal(keccak256(concat([request.opening.salt, sha256])));
    expect(args.report.verdict).to.equal(2n);
    expect(Number(args.report.observedAt)).to.be.closeTo(head.timestamp, 30);

    const files = readdirSync(first.home).map((file) =>
      readFileSync(join(first.home, file), "latin1"),
    );
    const secrets = [
      page.path,
      request.opening.salt.slice(2),
      sha256.toString("hex"),
      first.signer.privateKey.slice(2),
    ];
    for (const secret of secrets) expect([...files, ...daemon.lines].join()).not.to.include(secret);
  });

  it("answers a check that opened while it was down, and one that a stop interrupted", async () => {
    const { id, page } = await net.due();
    await net.owner.verify(id);
    let isWaiting = false;
    page.set(() => (isWaiting = true));
    const interrupted = await runOracle(deferEach, first);
    await until(() => isWaiting);
    await interrupted.stop();
    expect((await checkOf(id)).silent).to.equal(3);

    page.set(page.body);
    await runOracle(deferEach, await again(first));
    await runOracle(deferEach, second);
    await until(async () => (await stateOf(id)) === "paid");
    await until(async () => (await queueLength(first)) === 0);
  });

  it("neither probes nor answers for garbage, or for an opening that is not the item's", async () => {
    const { id, request } = await net.due();
    const decoy = await net.requested();
    const keys = await Promise.all(
      net.oracles.map(async (o) => (await o.oracle.init()).encryptionKey),
    );
    const payloads = ["0xdeadbeef", await sealOpening(id, decoy.request.opening, keys)];
    const seen = net.site.requests.length;
    for (const payload of payloads) {
      await (await net.party()).raw.verifyAccess(request.terms, payload, { value: 3n * FEE });
    }
    const daemon = await runOracle(deferEach, first);
    await until(
      () => daemon.logged(/cannot be read/) && daemon.logged(/does not match the item's subject/),
    );
    expect(net.site.requests.length).to.equal(seen);

    await runOracle(deferEach, second);
    expect((await net.owner.verify(id, { wait: true })).verdict).to.equal("found");
  });

  it("does not reach a private address unless it is allowed to", async () => {
    const { id } = await net.due();
    const seen = net.site.requests.length;
    await runOracle(deferEach, await again(first, { allowPrivate: false }));
    await net.owner.verify(id);
    await until(async () => (await checkOf(id)).inconclusive === 1);
    expect(net.site.requests.length).to.equal(seen);
  });

  it("is not held up by a site that never answers, and ignores other committees", async () => {
    const { committee } = await net.owner.committee.create({
      members: [second.address],
      threshold: 1,
    });
    const foreign = await net.due({ committee, from: await net.newProvider({ committee }) });
    const slow = await net.active();
    const quick = await net.due();
    slow.page.set(() => {});
    const daemon = await runOracle(deferEach, first);
    for (const { id } of [foreign, slow, quick]) await net.owner.verify(id);
    await until(async () => (await checkOf(quick.id)).found === 1);
    expect((await checkOf(slow.id)).silent).to.equal(3);
    expect(daemon.lines.join()).not.to.include(foreign.id);
  });

  it("closes a check at its deadline to earn its fee, and withdraws it", async () => {
    const third = net.oracles[2];
    const { id, page } = await net.due();
    page.set(answer(410));
    await runOracle(deferEach, third);
    await net.owner.verify(id);
    await until(async () => (await checkOf(id)).gone === 1);
    await fails(third.oracle.withdraw(), "REFUSED", /no fees/);
    await net.advance(3600);
    await until(async () => (await checkOf(id)).state === "not-proven");
    const { address: to } = await net.fundedKey(0n);
    expect((await third.oracle.withdraw({ to })).withdrawn).to.equal(FEE);
    expect(await net.node.getBalance(to)).to.equal(FEE);
  });

  it("brings enough gas when two reports are mined in one block", async () => {
    const { id } = await net.due();
    await net.owner.verify(id);
    await net.rpc("evm_setAutomine", false);
    deferEach(() => net.rpc("evm_setAutomine", true));
    // Both simulate against the last block, in which neither is the report that settles.
    const proxy = await startProxy(deferEach, net.rpcUrl);
    proxy.intercept = (call, forward) => {
      if (call.method === "eth_estimateGas") call.params[1] = "latest";
      return forward();
    };
    for (const oracle of [first, second])
      await runOracle(deferEach, await again(oracle, { rpcUrl: proxy.url }));
    const { selector } = first.raw.interface.getFunction("postReport");
    await until(async () => {
      const { transactions } = await net.rpc("eth_getBlockByNumber", "pending", true);
      return transactions.filter(({ input }) => input.startsWith(selector)).length === 2;
    });
    await net.rpc("evm_mine");
    expect(await stateOf(id)).to.equal("paid");
  });

  it("outlasts a failing node, and probes only once however often its report fails", async () => {
    const { id, page } = await net.due();
    const proxy = await startProxy(deferEach, net.rpcUrl);
    const daemon = await runOracle(deferEach, await again(first, { rpcUrl: proxy.url }));
    const seen = net.site.requests.length;
    proxy.intercept = () => Promise.reject();
    await net.owner.verify(id);
    await until(() => daemon.logged(/will try again.*cannot be reached/));
    let refusals = 0;
    proxy.intercept = (call, forward) =>
      call.method === "eth_sendRawTransaction" && refusals++ < 2
        ? { error: { message: "pool is full" } }
        : forward();
    await until(async () => (await checkOf(id)).found === 1);
    expect(net.site.requests.slice(seen).map(({ url }) => url)).to.eql([page.path]);
  });

  describe("looks again for a second check that opens in the same second", () => {
    /** `intercept` stands before the oracle's node. `onceOpen` runs when the second check is open. */
    async function checkTwice(intercept, onceOpen) {
      const solo = await startNetwork(deferEach, { threshold: 1, size: 1 });
      const { id, page } = await solo.due();
      const { timestamp } = await solo.node.getBlock("latest");
      async function frozen({ signer, home }, pass) {
        const proxy = await startProxy(deferEach, solo.rpcUrl);
        proxy.intercept = async (call, forward) => {
          if (call.method === "eth_sendRawTransaction") {
            await solo.rpc("evm_setNextBlockTimestamp", timestamp);
          }
          return pass(call, forward);
        };
        return solo.party({ signer, home, rpcUrl: proxy.url });
      }
      const owner = await frozen(solo.owner, (_call, forward) => forward());
      const start = async () => runOracle(deferEach, await frozen(solo.oracles[0], intercept));
      const daemon = await start();

      page.remove();
      expect((await owner.verify(id, { wait: true })).verdict).to.equal("gone");
      page.set(page.body);
      const [second] = await Promise.all([
        owner.verify(id, { wait: true }),
        until(async () => {
          const { state, checks } = await owner.status(id);
          return state === "paid" || checks[0].state === "open";
        }).then(() => onceOpen?.(daemon, start)),
      ]);
      expect(second.verdict).to.equal("found");
      expect((await solo.node.getBlock("latest")).timestamp).to.equal(timestamp);
    }

    it("on a healthy node", () => checkTwice((_call, forward) => forward()));

    it("before it has read that check's log", () => {
      let failing;
      return checkTwice(
        ({ method }, forward) => {
          if (method === "eth_sendRawTransaction") failing ??= ["eth_getLogs", "eth_call"];
          return failing?.includes(method) ? Promise.reject() : forward();
        },
        () => (failing = ["eth_getLogs"]),
      );
    });

    it("when it never learnt that its first report was mined", () => {
      let isDeaf = undefined;
      let hidesLogs = false;
      return checkTwice(
        async ({ method }, forward) => {
          if (isDeaf && /^eth_(call|getTransaction)/.test(method)) return Promise.reject();
          if (hidesLogs && method === "eth_getLogs") return Promise.reject();
          const reply = await forward();
          if (method !== "eth_sendRawTransaction" || isDeaf !== undefined) return reply;
          isDeaf = hidesLogs = true;
          return Promise.reject();
        },
        async ({ stop }, start) => {
          // The attempt that began with the first check ends, with its report still unconfirmed.
          await stop();
          isDeaf = false;
          await start();
        },
      );
    });
  });

  it("does not work for less than its least fee", async () => {
    const { id } = await net.due();
    const daemon = await runOracle(deferEach, first, { minFee: eth(1) });
    await net.owner.verify(id);
    await until(() => daemon.logged(/fee of 0.001 ETH is below/));
    expect((await checkOf(id)).silent).to.equal(3);
  });

  it("signs nothing while its node is stale, and answers once it has caught up", async () => {
    const { id } = await net.due();
    await net.owner.verify(id);
    // The chain is ahead of this machine's clock, so the clock is moved to ten minutes after its head.
    const realNow = Date.now;
    const offset = ((await net.node.getBlock("latest")).timestamp + 600) * 1000 - realNow();
    Date.now = () => realNow() + offset;
    deferEach(() => (Date.now = realNow));
    const daemon = await runOracle(deferEach, await again(first, { home: deferEach.folder() }));
    await until(() => daemon.logged(/node is stale/));
    expect(daemon.logged(/probed/)).to.equal(false);
    await net.advance(600);
    await until(async () => (await checkOf(id)).found === 1);
  });

  it("does not start before `oracle init`", async () => {
    await fails((await net.party()).oracle.run(), "REFUSED", /oracle init/);
  });
});
