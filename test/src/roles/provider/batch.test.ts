import { existsSync, readFileSync, readdirSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "chai";
import { FRESH_MS } from "../../../../src/infrastructure/chain/unseen";
import { fails, until } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { FEE, PENALTY, eth, runOracle, startNetwork } from "../../../support/network";
import { FINGERPRINT, rewritten } from "../../../support/records";
import { startProxy } from "../../../support/servers";

const DAY = 86_400;
const PAYOUT = PENALTY + FEE;

describe("a provider's batches", () => {
  const defer = cleanups();
  let net, site, owner, out;
  before(async () => {
    net = await startNetwork(defer, { size: 1, threshold: 1 });
    await runOracle(defer, net.oracles[0]);
  });
  beforeEach(async () => {
    [site, owner] = [await net.newProvider(), await net.party()];
    out = join(defer.folder(), "receipts");
  });

  const row = (more) => ({
    url: net.site.publish().url,
    owner: owner.address,
    expires: "1h",
    penalty: "0.05",
    grace: 0,
    ...more,
  });
  const cheapRows = (length) =>
    Array.from({ length }, () => row({ penalty: 1e-7, fingerprint: FINGERPRINT }));
  const batch = (entries, more) => site.provider.batch({ entries, out, ...more });
  const sentBy = ({ address }) => net.node.getTransactionCount(address);
  const inFolder = (folder = out) =>
    readdirSync(folder).map((name) => JSON.parse(readFileSync(join(folder, name), "utf8")));
  const inLines = (path) =>
    readFileSync(path, "utf8")
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line));
  const receiptAt = (url) => inFolder().find(({ opening }) => opening.url === url);

  it("takes rows and requests in one transaction, and each receipt then works as any item", async () => {
    const asked = (sign) => net.requested({ by: owner, provider: site.address, sign });
    const requested = await asked(false);
    const signed = await asked(true);
    const gone = net.site.publish();
    const rows = [row(), row({ url: gone.url }), row({ onDemand: true, expires: "1y" }), row()];
    const before = await sentBy(site);
    const result = await batch([requested.request, signed.request, ...rows]);
    expect(result).to.include({ count: 6, exposure: 6n * PAYOUT, repeated: 0 });
    expect(await sentBy(site)).to.equal(before + 1);
    expect(statSync(join(out, `${signed.id}.json`)).mode & 0o777).to.equal(0o600);

    const keyless = await net.party({
      home: owner.home,
      signer: () => expect.fail("it needs no key"),
    });
    for (const receipt of inFolder()) {
      expect(await keyless.import(receipt)).to.include({ state: "active", batch: result.batch });
    }
    const [stays, deleted, revocable, removed] = rows.map(({ url }) => receiptAt(url).id);
    await fails(site.remove(removed), "REFUSED", /has a receipt for/);
    await fails(site.provider.confirm(signed.request), "REFUSED", /already confirmed/);
    await fails(owner.agree(signed.id), "REFUSED", /needs no agreement/);
    expect((await owner.remove(removed)).state).to.equal("removed");
    expect((await owner.import(receiptAt(rows[3].url))).state).to.equal("removed");
    await net.advance(1);
    expect((await owner.revoke(revocable)).state).to.equal("due");

    gone.remove();
    await net.advance(3601);
    for (const id of [stays, requested.id, revocable]) {
      expect(await owner.verify(id, { wait: true })).to.include({
        verdict: "found",
        state: "paid",
      });
    }
    expect(await owner.verify(deleted, { wait: true })).to.include({
      verdict: "gone",
      state: "due",
    });
    expect((await site.status(stays.slice(0, 14))).state).to.equal("paid");

    await net.advance(365 * DAY + 31 * DAY);
    await fails(site.provider.release([signed.id]), "REFUSED", /released as a whole/);
    const first = await site.provider.release();
    expect(first).to.deep.include({
      released: [deleted],
      // A violation was proven in it.
      batches: { released: [], reduced: [] },
    });
    await net.advance(62 * DAY);
    expect(await site.provider.release([result.batch.slice(0, 8)])).to.include({ exposure: 0n });
    expect((await owner.status(signed.id)).state).to.equal("released");
    expect((await site.list()).items).to.have.length(6);
  });

  it("reduces an item that left its batch for a check, unless that batch was violated", async () => {
    const ids = [];
    for (const isViolated of [true, false]) {
      const deleted = net.site.publish();
      const rows = [row({ url: deleted.url }), row()];
      await batch(rows);
      const [checked, online] = await Promise.all(
        rows.map((it) => owner.import(receiptAt(it.url))),
      );
      deleted.remove();
      await net.advance(3601);
      await owner.verify(checked.id, { path: "public", wait: true });
      if (isViolated) await owner.verify(online.id, { wait: true });
      ids.push(checked.id);
    }
    await net.advance(31 * DAY);
    expect((await site.provider.release()).reduced).to.eql([ids[1]]);
  });

  it("leaves a debt that the owner of a receipt can claim", async () => {
    await batch([row(), row()]);
    await site.provider.withdraw("all");
    await net.advance(3601);
    let id;
    for (const receipt of inFolder()) {
      ({ id } = await owner.import(receipt));
      await owner.verify(id, { wait: true });
    }
    await fails(batch([row()]), "REFUSED", /has debts/);
    await site.provider.deposit(eth(1));
    // The second payout took only its own share.
    expect(await owner.claim(id)).to.include({ collected: (9n * PAYOUT) / 10n, debt: 0n });
  });

  it("stores many items across pages, and gives the same receipts again", async () => {
    const rows = cheapRows(333);
    const path = `${out}.jsonl`;
    const stages = new Set();
    const older = await net.active({ from: site });
    const { batch: id } = await batch(rows, {
      out: path,
      onProgress: (stage) => stages.add(stage),
    });
    const newer = await net.active({ from: site });
    const receipts = inLines(path);
    expect([...stages]).to.eql(["storing", "writing"]);
    expect(receipts.map(({ opening }) => opening.url)).to.eql(rows.map(({ url }) => url));
    expect(new Set(receipts.map(({ opening }) => opening.salt)).size).to.equal(333);

    await fails(site.provider.receipts(id, { out: path }), "BAD_FILE", /left alone/);
    expect(await site.provider.receipts(id.slice(0, 9), { out: `${out}2.jsonl` })).to.include({
      count: 333,
    });
    expect(inLines(`${out}2.jsonl`)).to.eql(receipts);
    for (const receipt of [0, 99, 100, 256, 332].map((leaf) => receipts[leaf])) {
      await site.provider.receipts(receipt.id, { out });
      expect(receiptAt(receipt.opening.url)).to.eql(receipt);
      expect((await owner.import(receipt)).state).to.equal("active");
    }
    await fails(site.provider.receipts(older.id, { out }), "UNKNOWN_ID");
    await fails(site.status("0x1"), "UNKNOWN_ID", /More than one/);
    const { items, total } = await site.list({ limit: 3 });
    expect([total, items.map((item) => item.id)]).to.eql([
      335,
      [newer.id, receipts[332].id, receipts[331].id],
    ]);
  });

  it("leaves out what an earlier batch has promised, so that it can be run again", async () => {
    const { request } = await net.requested({ provider: site.address });
    const entries = [request, row()];
    const first = await batch(entries);
    await fails(
      batch(entries),
      "REFUSED",
      new RegExp(`provider receipts ${first.batch.slice(0, 12)}`),
    );
    expect(await batch([...entries, row()])).to.include({ count: 1, repeated: 2 });
    expect(site.notes.splice(0).join()).to.match(/Entry 1 is left out.*Entry 2 is left out/);
    await net.active({ from: site, page: entries[1] });
    expect(site.notes.join()).to.match(/already covers this URL/);
  });

  it("promises a URL to an owner once, however it was promised, and again once that has ended", async () => {
    const confirmed = row();
    const batched = row();
    await net.active({ by: owner, from: site, page: confirmed });
    expect(await batch([confirmed, batched])).to.include({ count: 1, repeated: 1 });
    const { request } = await net.requested({ by: owner, provider: site.address, page: batched });
    await fails(batch([request]), "REFUSED", /already covers this URL for this owner/);
    await owner.remove((await owner.import(receiptAt(batched.url))).id);
    expect(await batch([batched])).to.include({ count: 1, repeated: 0 });
  });

  it("is not made twice while it waits to be mined, and is void where it came too late", async () => {
    const entries = [row({ expires: "1m" }), row()];
    await net.rpc("evm_setAutomine", false);
    const waiting = batch(entries);
    try {
      await until(async () => (await net.node.getTransactionCount(site.address, "pending")) > 1);
      await fails(batch(entries), "REFUSED", /may be waiting to be mined/);
    } finally {
      await net.advance(120);
      await net.rpc("evm_setAutomine", true);
    }
    const id = (await waiting).batch.slice(0, 12);
    expect(site.notes.join()).to.match(
      new RegExp(`interrupted.*provider receipts ${id}.*are void`),
    );
    expect((await site.list()).items.map(({ state }) => state)).to.eql(["active", "void"]);
    await fails(owner.import(receiptAt(entries[0].url)), "REFUSED", /expired before its batch/);
  });

  it("lists what a condition has made expire, in a batch or not, until it has ended", async () => {
    const lasting = { by: owner, expires: { after: 99 * DAY }, grace: DAY };
    const condition = { kind: "event", name: "sold", attester: owner.address };
    const asked = await net.requested({ ...lasting, provider: site.address, condition });
    const alone = await net.active({ ...lasting, from: site, condition: { kind: "on-demand" } });
    const rows = cheapRows(150).map((it) => ({ ...it, onDemand: true, expires: "99d" }));
    await batch([...rows, asked.request]);
    const listed = async () => (await site.provider.takedowns()).items.map(({ id }) => id);
    expect(await listed()).to.eql([]);

    const { id } = await owner.import(receiptAt(rows[0].url));
    await owner.revoke(id);
    await net.rpc("hardhat_mine", "0x200");
    await owner.attest("sold");
    await net.advance(5);
    await owner.revoke(alone.id);
    expect(await listed()).to.eql([id, asked.id, alone.id]);
    await owner.remove(alone.id);
    expect(await listed()).to.eql([id, asked.id]);
    expect((await site.list({ limit: 1 })).total).to.equal(152);
  });

  it("checks every entry first, and names each bad one", async () => {
    const twice = row();
    const { request } = await net.requested({ provider: site.address });
    const bad = [
      [row({ penalty: "0,05" }), /decimal point/],
      [row({ penalty: 0.1234567890123456 }), /too many digits/],
      [row({ expires: "2001-01-01" }), /in the past/],
      [row({ owner: owner.address.replace(/[a-f]/, (it) => it.toUpperCase()) }), /checksum/],
      [row({ owner: site.address }), /your own address/],
      [row({ penality: 1 }), /penality/],
      [row({ url: "https://other.example/a", fingerprint: FINGERPRINT }), /you answer only for/],
      [row({ url: `${net.site.url}/missing` }), /HTTP 404/],
      [row({ prefix: net.site.url }), /--site-wide/],
      [{ ...twice, penalty: 1 }, /same URL and owner/],
      [rewritten(request, { claimWindow: 1000 * DAY }), /--any-terms/],
      [(await net.requested()).request, /is for the provider/],
      [null, /not valid/],
      [{ format: "forgetbond-receipt" }, /is a receipt/],
    ];
    const { message } = await fails(
      batch([twice, ...bad.map(([entry]) => entry)]),
      "BAD_FILE",
      /^Nothing was sent/,
    );
    const lines = [message, ...site.notes];
    bad.forEach(([, cause], index) =>
      expect(lines.find((it) => it.includes(`Entry ${index + 2}:`))).to.match(cause),
    );
    await fails(batch([]), "BAD_FILE", /no entries/);
    expect([(await site.list()).total, await sentBy(site), inFolder()]).to.eql([0, 1, []]);
  });

  for (const isRefused of [false, true]) {
    it(`tells cancelled and confirmed requests from open ones, on a node that ${isRefused ? "reads only one at a time" : "reads them together"}`, async () => {
      const asked = (sign) => net.requested({ by: owner, provider: site.address, sign });
      const items = [];
      for (const sign of [true, true, true, false, true]) items.push(await asked(sign));
      await owner.remove(items[1].id);
      await site.provider.confirm(items[2].request);
      const proxy = await startProxy(defer, net.rpcUrl);
      const isCreation = ({ method, params }) => method === "eth_call" && !params[0].to;
      proxy.intercept = (call, forward) =>
        isRefused && isCreation(call) ? { error: { code: -32602, message: "no to" } } : forward();
      // In a new home, only the chain can tell.
      const other = await net.party({ signer: site.signer, rpcUrl: proxy.url });
      const origins = [net.site.url];
      await other.provider.init({ committee: net.committee, deposit: eth(1), origins });

      const entries = items.map(({ request }) => request);
      const { message } = await fails(other.provider.batch({ entries, out }), "REFUSED");
      const faults = [message, ...other.notes].join("\n").match(/Entry \d.*/g);
      expect(faults).to.have.length(2);
      expect(faults[0]).to.match(/^Entry 2: .*removed/);
      expect(faults[1]).to.match(/^Entry 3: .*already confirmed/);
      expect(proxy.calls.filter(isCreation)).to.have.length(1);
    });
  }

  it("refuses a request that is cancelled while earlier entries are fetched", async () => {
    const items = [];
    while (items.length < 10) {
      items.push(await net.requested({ by: owner, provider: site.address, sign: true }));
    }
    let release;
    let isFetching = false;
    const released = new Promise((resolve) => (release = resolve));
    for (const { page } of items) {
      page.set((_request, response) => {
        isFetching = true;
        void released.then(() => response.end(page.body));
      });
    }
    const refusal = fails(batch(items.map(({ request }) => request)), "REFUSED", /10: .*removed/);
    await until(() => isFetching);
    await owner.remove(items[9].id);
    await sleep(FRESH_MS);
    release();
    await refusal;
  });

  it("does not ask a node that has failed about each further request", async () => {
    const entries = [];
    while (entries.length < 24) {
      entries.push((await net.requested({ provider: site.address, sign: true })).request);
    }
    const proxy = await startProxy(defer, net.rpcUrl);
    let failed = 0;
    proxy.intercept = ({ method, params }, forward) => {
      if (failed === 0 && (method !== "eth_call" || params[0].to)) return forward();
      failed++;
      return Promise.reject();
    };
    const other = await net.party({ signer: site.signer, home: site.home, rpcUrl: proxy.url });
    await fails(other.provider.batch({ entries, out }), "NODE_UNREACHABLE");
    expect(failed).to.be.below(entries.length);
  });

  it("takes a spreadsheet's file once its flags settle it, and JSON Lines as they always were", async () => {
    const [table, lines] = ["rows.csv", "rows.jsonl"].map((name) => join(defer.folder(), name));
    const { url } = net.site.publish();
    const text = `Uploads\r\nURL;Owner;Expires;Penalty;Title\r\n${url};${owner.address};03.04.2091;0,05;Été`;
    writeFileSync(table, Buffer.from(text, "latin1"));
    const expires = (await net.node.getBlock("latest")).timestamp + DAY;
    const listed = row({ expires, penalty: 1e-7, fingerprint: FINGERPRINT, quote: null });
    const more = { claimWindow: "30d", maxPayouts: "2", repeatInterval: 60, onDemand: false };
    writeFileSync(lines, JSON.stringify({ ...listed, ...more }));

    const files = [table, lines];
    await fails(site.provider.batch({ files }), "BAD_FILE", /rows.csv", row 3: .*--date-order/);
    await site.provider.batch({ files, out, dateOrder: "dmy" });
    expect(receiptAt(url).terms).to.include({
      expiry: Date.UTC(2091, 3, 3) / 1000,
      penalty: String(PENALTY),
      owner: owner.address,
    });
    expect(receiptAt(listed.url).opening.fingerprint).to.eql(FINGERPRINT);
    expect(receiptAt(listed.url).terms).to.include({
      expiry: expires,
      penalty: "100000000000",
      grace: 0,
      claimWindow: 30 * DAY,
      maxPayouts: 2,
      repeatInterval: 60,
    });
  });

  it("stays within the reserve unless it may top it up, and checks the destination first", async () => {
    const entries = [row({ penalty: 2, maxPayouts: "6", repeatInterval: "1d", quote: null })];
    await fails(batch(entries), "REFUSED", /2.0015 ETH short/);
    const file = join(site.home, "a-file");
    writeFileSync(file, "");
    await fails(batch(entries, { topUp: true, out: file }), "BAD_FILE", /a-file/);
    await fails(batch(entries, { out: `${out}.json` }), "BAD_FILE", /no place for receipts/);
    expect((await site.list()).total).to.equal(0);
    expect(await batch(entries, { topUp: true })).to.include({ exposure: eth("12.006") });
    expect((await site.provider.status()).reserve).to.equal(eth("3.0015"));
  });

  it("has the salts on disk before it sends, and writes no receipt until the batch is on chain", async () => {
    const proxy = await startProxy(defer, net.rpcUrl);
    const held = [];
    proxy.intercept = (call, forward) =>
      call.method === "eth_sendRawTransaction"
        ? Promise.reject(held.push(call.params[0]))
        : forward();
    const shaky = await net.party({ signer: site.signer, home: site.home, rpcUrl: proxy.url });
    const error = await fails(
      shaky.provider.batch({ entries: [row()], out }),
      "TIMEOUT",
      /batch is saved.*provider receipts 0x\w+/,
    );
    expect(error.retryable).to.equal(false);
    expect(error.message).not.to.include("forgetbond");
    const id = error.details.shortId;
    await fails(site.provider.receipts(id, { out }), "REFUSED", /not on chain/);
    expect((await site.list()).items[0].summary).to.match(/is not on chain/);
    expect(inFolder()).to.eql([]);

    await net.rpc("eth_sendRawTransaction", held[0]);
    await site.provider.receipts(id, { out });
    expect((await owner.import(inFolder()[0])).state).to.equal("active");
  });

  it("is released from the logs alone if the home was lost", async () => {
    const { batch: id } = await batch([row(), row({ penalty: "0.01" })], { out: undefined });
    expect(existsSync(out)).to.equal(false);
    await site.provider.receipts(id, { out });
    await owner.remove((await owner.import(inFolder()[0])).id);
    await net.advance(93 * DAY);
    const homeless = await net.party({ signer: site.signer });
    const result = await homeless.provider.release(undefined, { scan: true });
    expect(result).to.deep.include({ exposure: 0n, batches: { released: [id], reduced: [] } });
  });

  describe("an owner who imports a receipt", () => {
    it("keeps none that the chain does not bear out", async () => {
      await batch(cheapRows(2));
      const [good, other] = inFolder();
      const withBatch = (more) => ({
        ...good,
        receipt: { ...good.receipt, batch: { ...good.receipt.batch, ...more } },
      });
      const { id, terms } = rewritten(
        { ...good, format: "forgetbond-request" },
        { penalty: eth(1) },
      );
      for (const [receipt, code, cause] of [
        [{ ...good, receipt: other.receipt }, "REFUSED", /does not hold the item/],
        [{ ...good, id, terms }, "REFUSED", /does not hold the item/],
        [withBatch({ count: 3 }), "REFUSED", /is not on chain/],
        [{ ...good, terms }, "BAD_FILE", /receipt was altered/],
        [{ ...good, opening: other.opening }, "BAD_FILE", /receipt was altered/],
        [
          { ...good, receipt: { ...good.receipt, proof: good.receipt.proof.repeat(33) } },
          "BAD_FILE",
          /up to 32/,
        ],
        [{ ...good, version: 2 }, "NEWER_VERSION", /upgrade/],
      ]) {
        await fails(owner.import(receipt), code, cause);
      }
      expect((await owner.list()).total).to.equal(0);
    });

    it("keeps its receipt when the provider withdraws the item and hands over a later one", async () => {
      await batch([row()]);
      const [good] = inFolder();
      await owner.import(good);
      await site.raw.declineItem(good.terms);
      await net.advance(2);
      const later = { ...good.receipt.batch, closesAt: good.receipt.batch.closesAt + 1 };
      await site.raw.commitBatch(later);
      const hollow = { ...good, receipt: { ...good.receipt, batch: later } };
      expect((await owner.import(hollow)).state).to.equal("active");

      const newcomer = await net.party();
      await newcomer.import(hollow);
      expect(newcomer.notes.join()).to.match(/has ended, and promises nothing/);
      expect((await newcomer.import(good)).state).to.equal("active");
    });

    it("is warned of a committee that it does not trust, and a fingerprint of something else", async () => {
      const fair = row();
      const unfair = row({ fingerprint: FINGERPRINT });
      await batch([fair, unfair]);
      await owner.import(receiptAt(unfair.url));
      expect(owner.notes.splice(0).join()).to.match(/not trusted.*may not be of your content/);
      await owner.committee.trust(net.committee);
      await owner.import(receiptAt(fair.url));
      expect(owner.notes).to.eql([]);
    });
  });
});
