import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { ZeroAddress, ZeroHash, id as hashText } from "ethers";
import { ForgetbondError, hasCode } from "../../../../src/base/errors";
import { toJson } from "../../../../src/base/json";
import { openSession } from "../../../../src/core/session/session";
import { readBatch, readCommittee, readReceipt } from "../../../../src/infrastructure/chain/reads";
import { batchId } from "../../../../src/protocol/batch";
import { loadKeccak } from "../../../../src/protocol/crypto/keccak";
import { createOpening } from "../../../../src/protocol/opening";
import { createReceiptCheck } from "../../../../src/protocol/receipt-check";
import { formatReceipt } from "../../../../src/protocol/request";
import { itemId, scheduleOf } from "../../../../src/protocol/terms";
import { NODE_LENGTH, buildTree, proofOf, writeLeaf } from "../../../../src/protocol/tree";
import { importItem } from "../../../../src/roles/owner/import";
import { importAll } from "../../../../src/roles/owner/import-all";
import { fails } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { BACKENDS } from "../../../support/databases";
import { FEE, eth, startNetwork } from "../../../support/network";
import { FINGERPRINT, withOpening } from "../../../support/records";
import { startProxy } from "../../../support/servers";

const DAY = 86_400;

describe("importing many receipts", () => {
  const defer = cleanups();
  let net, keccak;
  before(async () => {
    net = await startNetwork(defer, { size: 1, threshold: 1 });
    keccak = await loadKeccak();
  });

  async function newHome(more = {}) {
    const notes = [];
    const session = await openSession({
      rpcUrl: net.rpcUrl,
      contract: net.contract,
      home: defer.folder(),
      allowPrivate: true,
      notify: (note) => notes.push(note),
      ...more,
    });
    defer(() => session.close());
    return { session, notes };
  }
  async function* documentsOf(files) {
    for (const [index, data] of files.entries()) yield { data, place: `Entry ${index}` };
  }
  const stored = ({ db }) => db.selectFrom("items").selectAll().orderBy("position").execute();
  const rowOf = (more) => ({
    url: net.site.publish().url,
    owner: net.owner.address,
    expires: "30d",
    penalty: "0.0001",
    ...more,
  });
  async function receiptsFor(entries) {
    const out = join(defer.folder(), "receipts.jsonl");
    await net.provider.provider.batch({ entries, out, topUp: true });
    const lines = readFileSync(out, "utf8").trim().split("\n");
    return lines.map((line) => JSON.parse(line));
  }

  describe("takes a receipt exactly when the contract does", () => {
    const PENALTY = eth("0.001");
    const PAYOUT = PENALTY + FEE;
    let home, check;
    before(async () => {
      home = await newHome();
      // One for all cases, since what it remembers of one tree must not vouch for another.
      check = createReceiptCheck(keccak);
    });

    /** A batch as a dishonest provider could commit it, and the receipt of its first item. */
    async function forge({ terms, leaf, batch, proof, count = 5, isSent = true }) {
      const minedAt = (await net.node.getBlock("latest")).timestamp + 100;
      const { chainId, contract } = net;
      const records = Array.from({ length: count }, () =>
        withOpening(
          createOpening(`${net.site.url}/gone`, FINGERPRINT),
          { chainId, contract },
          {
            owner: net.owner.address,
            provider: net.provider.address,
            committee: net.committee,
            expiry: minedAt + DAY,
            condition: ZeroAddress,
            conditionData: ZeroHash,
            grace: 60,
            claimWindow: DAY + 1,
            penalty: PENALTY,
            maxPayouts: 1,
            repeatInterval: 0,
          },
        ),
      );
      const [record] = records;
      Object.assign(record.terms, terms?.(minedAt));
      record.id = itemId(record, record.terms);
      const payout = record.terms.penalty + FEE;
      const exposure = leaf ?? payout * BigInt(record.terms.maxPayouts);
      const leaves = Buffer.alloc(count * NODE_LENGTH);
      records.forEach(({ id }, at) => writeLeaf(leaves, at, id, at === 0 ? exposure : PAYOUT));
      const { nodes, root } = buildTree(leaves, keccak);
      const { quietAt, closesAt } = scheduleOf(record.terms);
      const honest = {
        provider: net.provider.address,
        root: root.digest,
        count,
        exposure: root.exposure,
        largestPayout: payout,
        quietAt,
        closesAt,
      };
      const committed = { ...honest, ...batch?.(honest) };
      await net.rpc("evm_setNextBlockTimestamp", minedAt);
      await (isSent ? net.provider.raw.commitBatch(committed) : net.rpc("evm_mine"));
      const path = Buffer.from(proofOf(nodes, 0, count), "base64");
      const receipt = { batch: committed, proof: (proof?.(path) ?? path).toString("base64") };
      return { ...record, receipt };
    }
    const flipped = (offset) => (path) => {
      path[offset] ^= 1;
      return path;
    };

    const GOOD = {
      "a batch that covers it exactly": {},
      "a batch of one": { count: 1 },
      "a batch that reserves more": {
        batch: (it) => ({
          largestPayout: it.largestPayout + 1n,
          quietAt: it.quietAt + 1,
          closesAt: it.closesAt + 1,
        }),
      },
      "an expiry a second after the batch": { terms: (at) => ({ expiry: at + 1 }) },
      "repeated payouts": { terms: () => ({ maxPayouts: 3, repeatInterval: 1 }) },
      "the least of all terms": { terms: () => ({ penalty: 1n, grace: 0, claimWindow: 1 }) },
    };
    const BAD = {
      "a batch that was never sent": { isSent: false },
      "an expiry as the batch was mined": { terms: (at) => ({ expiry: at }) },
      "no owner": { terms: () => ({ owner: ZeroAddress }) },
      "no provider": { terms: () => ({ provider: ZeroAddress }) },
      "no subject": { terms: () => ({ subject: ZeroHash }) },
      "no claim window": { terms: () => ({ claimWindow: 0 }) },
      "no penalty": { terms: () => ({ penalty: 0n }) },
      "no payouts": { terms: () => ({ maxPayouts: 0 }) },
      "repeated payouts with no interval": { terms: () => ({ maxPayouts: 2 }) },
      "data for no condition": { terms: () => ({ conditionData: hashText("data") }) },
      "another provider": { terms: () => ({ provider: net.oracles[0].address }) },
      "an unknown committee": { terms: () => ({ committee: hashText("nobody") }) },
      "a leaf without the fees": { leaf: PENALTY },
      "a leaf for one of two payouts": {
        terms: () => ({ maxPayouts: 2, repeatInterval: 1 }),
        leaf: PAYOUT,
      },
      "another root": { batch: () => ({ root: hashText("root") }) },
      "too low a count": { batch: (it) => ({ count: it.count - 1 }) },
      "too low an exposure": { batch: (it) => ({ exposure: it.exposure - 1n }) },
      "too high an exposure": { batch: (it) => ({ exposure: it.exposure + 1n }) },
      "too low a largest payout": { batch: (it) => ({ largestPayout: it.largestPayout - 1n }) },
      "a batch that is quiet too soon": { batch: (it) => ({ quietAt: it.quietAt - 1 }) },
      "a batch that closes too soon": { batch: (it) => ({ closesAt: it.closesAt - 1 }) },
      "an altered digest": { proof: flipped(0) },
      "an altered count": { proof: flipped(NODE_LENGTH + 35) },
      "an altered exposure": { proof: flipped(3 * NODE_LENGTH - 1) },
      "sums that overflow": { proof: (path) => path.fill(0xff, 32, NODE_LENGTH) },
      "a short proof": { proof: (path) => path.subarray(0, -NODE_LENGTH) },
      "no proof": { proof: () => Buffer.alloc(0) },
      "a node of zeros too many": {
        proof: (path) => Buffer.concat([path, Buffer.alloc(NODE_LENGTH)]),
      },
    };

    const refusedAs = (value) => (error) => {
      if (!hasCode(error, "REFUSED")) throw error;
      return value;
    };
    for (const [name, forgery] of Object.entries({ ...GOOD, ...BAD })) {
      const isGood = name in GOOD;
      it(`${isGood ? "takes" : "refuses"} ${name}`, async () => {
        const record = await forge(forgery);
        const { terms, receipt } = record;
        const { contract } = home.session;
        const byContract = await readReceipt(contract, terms, receipt).then(
          () => true,
          refusedAs(false),
        );
        const batch = await readBatch(contract, batchId(record, receipt.batch));
        const committee = await readCommittee(contract, terms.committee).catch(refusedAs());
        const locally =
          !!committee && check(record, { committedAt: batch?.committedAt, committee });
        const files = [JSON.parse(formatReceipt(record))];
        const { items, failures } = await importAll(home.session, documentsOf(files));
        expect({ byContract, locally }).to.eql({ byContract: isGood, locally: isGood });
        expect([items.length, failures.length]).to.eql(isGood ? [1, 0] : [0, 1]);
      });
    }
  });

  for (const backend of BACKENDS) {
    it(`gives the items, warnings, failures and home of one import after another, on ${backend.name}`, async () => {
      const signed = await net.requested({ sign: true });
      const receipts = await receiptsFor([
        rowOf(),
        rowOf({ fingerprint: FINGERPRINT }),
        rowOf({ onDemand: true }),
        rowOf({ expires: "1h", grace: "1d" }),
        rowOf({ expires: "1h", grace: 0 }),
        rowOf({ expires: "1h", grace: 0, claimWindow: 60 }),
        rowOf({ maxPayouts: 2, repeatInterval: "1d" }),
        rowOf(),
        rowOf(),
      ]);
      const [asked] = await receiptsFor([signed.request]);
      const [plain] = receipts;
      const [removed, declined] = receipts.slice(-2);
      await net.owner.remove((await net.owner.import(removed)).id);
      await net.provider.raw.declineItem(declined.terms);
      await net.advance(2 * 3600);
      const files = [
        { ...plain, receipt: receipts[1].receipt },
        ...receipts.slice(1, 4),
        new ForgetbondError("BAD_FILE", "The line is not valid JSON."),
        signed.request,
        ...receipts,
        asked,
        { ...plain, version: 2 },
        { ...plain, terms: removed.terms },
        { ...plain, chainId: 1 },
        null,
      ];
      const homeOn = async () => newHome({ databaseUrl: await backend.freshUrl(defer) });
      const single = await homeOn();
      const bulk = await homeOn();

      // The second time, the home knows them all.
      for (const warns of [true, false]) {
        const expected = { items: [], failures: [] };
        for await (const { data, place } of documentsOf(files)) {
          try {
            if (data instanceof Error) throw data;
            expected.items.push(await importItem(single.session, data));
          } catch ({ code, message }) {
            expected.failures.push([code, `${place}: ${message}`]);
          }
        }
        const { items, failures } = await importAll(bulk.session, documentsOf(files));
        expect(toJson(items, 2)).to.equal(toJson(expected.items, 2));
        expect(failures.map(({ code, message }) => [code, message])).to.eql(expected.failures);
        expect(failures).to.have.length(6);
        expect(items.map(({ state }) => state)).to.include.members([
          "active",
          "grace",
          "due",
          "closed",
          "removed",
        ]);
        expect(bulk.notes.length > 0).to.equal(warns);
        expect(bulk.notes.splice(0)).to.eql(single.notes.splice(0));
        const rowsOf = async ({ session }) =>
          (await stored(session)).map((row) => ({ ...row, position: 0 }));
        expect(await rowsOf(bulk)).to.eql(await rowsOf(single));
      }
    });
  }

  it("does not take one batch for another with the same root", async () => {
    const [good, other] = await receiptsFor([rowOf(), rowOf()]);
    const batch = { ...other.receipt.batch, closesAt: other.receipt.batch.closesAt + 1 };
    const forged = { ...other, receipt: { ...other.receipt, batch } };
    const { session } = await newHome();
    const { items, failures } = await importAll(session, documentsOf([good, forged]));
    expect(items.map(({ id }) => id)).to.eql([good.id]);
    expect(failures[0].message).to.match(/^Entry 1: .* is not on chain/);
  });

  it("asks the node about once for each receipt, in more than one group", async () => {
    const rows = Array.from({ length: 300 }, () => rowOf({ fingerprint: FINGERPRINT }));
    const receipts = await receiptsFor(rows);
    const node = await startProxy(defer, net.rpcUrl);
    const { session } = await newHome({ rpcUrl: node.url });
    const { items } = await importAll(session, documentsOf(receipts));
    expect(items.map(({ id }) => id)).to.eql(receipts.map(({ id }) => id));
    expect(await stored(session)).to.have.length(300);
    expect(node.calls.length).to.be.within(300, 330);
  });

  it("loses no warning when the node fails midway", async () => {
    const rows = Array.from({ length: 20 }, () => rowOf({ fingerprint: FINGERPRINT }));
    const receipts = await receiptsFor(rows);
    const node = await startProxy(defer, net.rpcUrl);
    const { session, notes } = await newHome({ rpcUrl: node.url });
    const last = receipts.at(-1).id.slice(2);
    node.intercept = (call, forward) =>
      toJson(call).includes(last) ? Promise.reject() : forward();
    await fails(importAll(session, documentsOf(receipts)), "NODE_UNREACHABLE");
    node.intercept = (_call, forward) => forward();
    await importAll(session, documentsOf(receipts));
    expect(notes.filter((note) => /may not be of your content/.test(note))).to.have.length(20);
  });

  it("loses no warning of a single import, at whichever call the node fails", async () => {
    const [receipt] = await receiptsFor([rowOf({ fingerprint: FINGERPRINT })]);
    const node = await startProxy(defer, net.rpcUrl);
    const { session, notes } = await newHome({ rpcUrl: node.url });
    for (let answers = 0; ; answers++) {
      let asked = 0;
      node.intercept = (call, forward) =>
        call.method === "eth_call" && asked++ >= answers
          ? { error: { message: "no state" } }
          : forward();
      if (await importItem(session, receipt).catch(() => undefined)) break;
      expect(await stored(session)).to.eql([]);
    }
    expect(notes.filter((note) => /may not be of your content/.test(note))).to.have.length(1);
  });

  it("does not ask a node that has failed about every other receipt", async () => {
    const receipts = await receiptsFor(Array.from({ length: 40 }, () => rowOf({ onDemand: true })));
    const node = await startProxy(defer, net.rpcUrl);
    const { session } = await newHome({ rpcUrl: node.url });
    const asked = new Set();
    node.intercept = (call, forward) => {
      const receipt = receipts.find(({ id }) => toJson(call).includes(id.slice(2)));
      if (!receipt) return forward();
      asked.add(receipt.id);
      return Promise.reject();
    };
    await fails(importAll(session, documentsOf(receipts)), "NODE_UNREACHABLE");
    expect(asked.size).to.be.within(1, 8);
  });

  it("keeps what came before a file that cannot be read", async () => {
    const receipts = await receiptsFor([rowOf(), rowOf()]);
    async function* broken() {
      yield* documentsOf(receipts);
      throw new ForgetbondError("BAD_FILE", "It is not text.");
    }
    const { session } = await newHome();
    await fails(importAll(session, broken()), "BAD_FILE", /not text/);
    expect(await stored(session)).to.have.length(2);
  });
});
