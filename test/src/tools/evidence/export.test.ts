import { existsSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { expect } from "chai";
import { saveItem } from "../../../../src/infrastructure/database/tables/items";
import { attestationOf, encodeCondition } from "../../../../src/protocol/condition";
import { exportEvidence } from "../../../../src/tools/evidence/export";
import { renderSummary } from "../../../../src/tools/evidence/summary/editions";
import { fails } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import {
  DAY,
  FEE,
  HOUR,
  Mode,
  PENALTY,
  closesAt,
  dueAt,
  mineAt,
  now,
} from "../../../support/contract";
import { rpc } from "../../../support/hardhat";
import { startProxy } from "../../../support/servers";
import { evidenceWorld, fieldsOf } from "./fixture";

const waysOf = ({ commitments }) => commitments.map(({ party, way }) => `${party} ${way}`);
const reportsOf = ({ reports }) => reports.map((it) => [it.way, it.verdict, it.payout]);

describe("exporting evidence", () => {
  const defer = cleanups();
  let world, as, owner, provider, stranger;
  before(async () => ({ as, owner, provider, stranger } = world = await evidenceWorld(defer)));

  it("two transactions and a quiet proof: holds the opening, both commitments and the reports", async () => {
    const item = await world.activeItem();
    await mineAt(dueAt(item.terms));
    const reports = await world.exactReports(item);
    await as(stranger).itemFound(item.terms, reports);

    const { facts, bundle, html, out, summary } = await world.genuine(item);
    expect(bundle).to.deep.include({ format: "forgetbond-evidence", version: 3, id: item.id });
    expect([bundle.opening, facts.terms]).to.eql([item.opening, item.terms]);
    expect(waysOf(facts)).to.eql(["owner call", "provider call"]);
    expect(facts.reports.map(({ oracle, r, isExactCopy }) => [oracle, r, isExactCopy])).to.eql(
      reports.map(({ r }, seat) => [world.members[seat], r, true]),
    );
    expect(facts.payouts).to.have.length(1);
    expect(facts.payouts[0]).to.include({ way: "quiet", covered: PENALTY, shortfall: 0n });
    expect(facts.standing).to.include({ state: "paid", dueAt: dueAt(item.terms) });
    expect(html).to.include("A violation was proven").and.include("covered all 0.05 ETH");
    expect(html).not.to.include(item.opening.salt.slice(2));
    for (const path of [out, summary]) expect(statSync(path).mode & 0o777).to.equal(0o600);
  });

  it("a signature and a public proof: holds the signature, and the reports for and against", async () => {
    const item = await world.newItem();
    const signed = await world.signed(owner, item.terms);
    await as(provider).countersignItem(...signed);
    await mineAt(dueAt(item.terms));
    await world.open(item.terms);
    for (const [seat, verdict] of ["gone", "found", "found"].entries()) {
      await world.post(seat, item.terms, verdict);
    }

    const { facts } = await world.genuine(item);
    expect(waysOf(facts)).to.have.members(["owner signature", "provider call"]);
    expect(facts.commitments.find(({ party }) => party === "owner")).to.include({
      signedWith: "key",
      signature: signed[2],
    });
    expect(reportsOf(facts)).to.eql([
      ["public", "gone", null],
      ["public", "found", 1],
      ["public", "found", 1],
    ]);
    expect(facts.payouts[0]).to.deep.include({ way: "public", oracles: world.members.slice(1) });
  });

  it("a receipt: proves the promise before the item touches the chain, and stays genuine after", async () => {
    const { item, proof } = await world.batchedItem();
    const early = await world.genuine(item);
    expect([waysOf(early.facts), early.facts.standing.state]).to.eql([
      ["provider batch"],
      "active",
    ]);
    expect(early.html).to.include("No violation has been proven");

    await mineAt(dueAt(item.terms));
    await as(stranger).itemFoundInBatch(item.terms, proof, await world.reports(item.terms));
    const { facts } = await world.genuine(item);
    expect([waysOf(facts), facts.standing.state]).to.eql([["provider batch"], "paid"]);
    expect(facts.standing.promisedAt).to.equal(early.facts.standing.promisedAt);
    expect(reportsOf(facts)).to.eql(Array(2).fill(["quiet", "found", 1]));
    const { verdict, proven } = await world.verify(early.out);
    expect([verdict, proven.later.at(-1).name]).to.eql(["genuine", "ViolationProven"]);
  });

  it("a receipt and a public proof: holds the owner's signature that never went on chain", async () => {
    const { item, proof } = await world.batchedItem();
    const [, deadline, signature] = await world.signed(owner, item.terms);
    const agreement = { by: "owner", deadline, signature };
    await mineAt(dueAt(item.terms));
    await as(owner).verifyAccessInBatch(item.terms, proof, "0x12", { value: 3n * FEE });
    for (const seat of [0, 1]) await world.post(seat, item.terms, "found");

    const { bundle, facts, html } = await world.genuine({ ...item, agreement });
    expect([bundle.agreement, facts.payouts[0].way]).to.eql([agreement, "public"]);
    expect(html).to.include("The signature is in the bundle and not on the chain");
  });

  it("a wallet: tells its signature from a relayed call, and shows a payment that it rejected", async () => {
    const wallet = await world.newWallet(Mode.Reject);
    await wallet.setSigner(stranger);
    const item = await world.newItem({ owner: wallet.target });
    await as(provider).countersignItem(...(await world.signed(stranger, item.terms)));
    await mineAt(dueAt(item.terms));
    await world.through(wallet, "itemFound", [item.terms, await world.reports(item.terms)]);
    const { facts } = await world.genuine(item);
    expect(facts.commitments.find(({ party }) => party === "owner").signedWith).to.equal("wallet");
    expect(facts.payouts[0]).to.deep.include({ wasDeferred: true, unseen: [] });

    const relayed = await world.newItem({ owner: wallet.target });
    await as(provider).confirmItem(relayed.terms);
    await world.through(wallet, "addItem", [relayed.terms]);
    expect(waysOf((await world.genuine(relayed)).facts)).to.eql(["provider call", "owner relayed"]);
  });

  it("ends at a chosen block, so that later events cannot flood it", async () => {
    const item = await world.activeItem();
    await mineAt(dueAt(item.terms));
    const asOf = Number(await rpc("eth_blockNumber"));
    await world.prove(item.terms);
    await world.exported(item);
    const upTo = (block) =>
      exportEvidence(world.session, item.id, { out: world.newPath(), asOf: block });

    const { facts, out } = await upTo(asOf);
    expect([facts.asOf.block, facts.payouts]).to.eql([asOf, []]);
    const { verdict, proven } = await world.verify(out);
    expect([verdict, proven.later.map(({ name }) => name)]).to.eql([
      "genuine",
      ["ViolationProven"],
    ]);
    await fails(upTo(asOf + 9), "INVALID_INPUT", /does not exist yet/);
    await fails(upTo(1), "REFUSED", /Neither party has committed .* by block 1,/);
  });

  describe("agrees with the contract on when the item was due", () => {
    const lasting = async (contract, condition, more) =>
      world.activeItem({
        condition: contract.target,
        conditionData: encodeCondition(condition),
        expiry: (await now()) + 365 * DAY,
        grace: HOUR,
        ...more,
      });

    /** Waits until the contract says that it is due, and proves a violation. Returns that time. */
    async function violate({ terms }) {
      const time = Number((await world.contract.checkExpiry(terms)).dueAt);
      await mineAt(Math.max(time, (await now()) + 1));
      await world.prove(terms);
      return time;
    }

    it("after a revocation, for each of two payouts", async () => {
      const repeated = { maxPayouts: 2, repeatInterval: DAY };
      const item = await lasting(world.onDemand, { kind: "on-demand" }, repeated);
      await world.onDemand.connect(owner).revoke(item.id);
      const times = [await violate(item), await violate(item)];
      const { facts } = await world.genuine(item);
      expect(facts.payouts.map((payout) => payout.dueAt)).to.eql(times);
      const { closesAt } = await world.contract.checkExpiry(item.terms);
      expect(facts.standing.closesAt).to.equal(closesAt);
    });

    it("after an event, whose name stays text in the summary", async () => {
      const name = '<img src=x onerror="alert(1)"> caf\u00e9 \u202e';
      const event = { name, attesters: [stranger.address], threshold: 1 };
      const item = await lasting(
        world.events,
        { kind: "event", event },
        {
          url: "https://example.org/'&lt;?q=</code><script>alert(1)</script>",
        },
      );
      await world.events.connect(stranger).attest(...attestationOf(event));
      const time = await violate(item);
      const { facts, html, bundle, out } = await world.genuine({ ...item, event });
      expect(facts.payouts[0].dueAt).to.equal(time);
      expect(html).to.include("<code>&#60;img src=x").and.include("caf&#233; [U+202E]");
      expect(html).to.include("&#39;&#38;lt;?q=&#60;/code&#62;");
      expect(html).not.to.match(/<img|<script|[^\n -~]/);
      expect(readFileSync(out, "utf8")).not.to.match(/[^\n -~]/);

      const renamed = { ...bundle, event: { ...event, name: "another" } };
      expect(fieldsOf((await world.verify(world.saved(renamed))).tampered)).to.include("event");
    });

    it("after a check-in and a silence", async () => {
      const condition = { kind: "inactivity", start: await now(), period: 10 * DAY };
      const item = await lasting(world.inactivity, condition);
      await mineAt(condition.start + 5 * DAY);
      await world.inactivity.connect(owner).checkIn();
      const time = await violate(item);
      expect((await world.genuine(item)).facts.payouts[0].dueAt).to.equal(time);
    });

    it("in weekly hours that run over the week's end, in another zone", async () => {
      const offline = Array.from({ length: 168 }, (_, hour) => hour < 9 || hour >= 160);
      const item = await lasting(world.weekly, { kind: "weekly", hours: { offline, offset: 330 } });
      const time = await violate(item);
      const { facts, html } = await world.genuine(item);
      expect(facts.payouts[0].dueAt).to.equal(time);
      expect(html).to.include("UTC+05:30: Monday 00:00 to Monday 09:00; Sunday 16:00");
    });
  });

  it("says when an item was never agreed, was cancelled, or ran out", async () => {
    const requested = await world.newItem();
    await as(owner).addItem(requested.terms);
    expect((await world.genuine(requested)).html).to.include("shows no promise in force");

    const { item, proof } = await world.batchedItem();
    await as(owner).removeItemInBatch(item.terms, proof);
    expect((await world.genuine(item)).html).to.include("The owner cancelled the item");

    const { item: quiet } = await world.batchedItem();
    await mineAt(closesAt(quiet.terms) + 3 * DAY);
    await as(provider).releaseBatch(quiet.receipt.batch);
    expect((await world.genuine(quiet)).facts.standing.state).to.equal("released");
  });

  it("does not let a provider deny a promise by leaving its receipt out", async () => {
    const { item } = await world.batchedItem();
    await as(provider).confirmItem(item.terms);
    await as(provider).removeItem(item.terms);
    const denial = await world.genuine({ ...item, receipt: undefined });
    expect(denial.html).to.include("That does not prove that there was none");
    expect(denial.html).to.include("its receipt, which whoever made the bundle can leave out");

    const { html } = await world.genuine(item);
    expect(html).to.include("The promise stands");
    expect(html).to.include("cancelled the item. That voids no receipt from an earlier batch");
  });

  it("needs no logs from before an item that its provider declined after it had batched it", async () => {
    const { item } = await world.batchedItem();
    const first = Number(await rpc("eth_blockNumber"));
    await as(provider).declineItem(item.terms);
    const { out } = await world.exported(item);
    const pruned = await startProxy(defer, world.rpcUrl);
    pruned.intercept = ({ method, params }, forward) =>
      method === "eth_getLogs" && Number(params[0].fromBlock) < first
        ? { error: { code: 4444, message: "pruned history unavailable" } }
        : forward();
    expect((await world.verify(out, { rpcUrl: pruned.url })).verdict).to.equal("genuine");
  });

  it("tells an offer that lapsed from a promise that ran out", async () => {
    const { item } = await world.batchedItem();
    await as(provider).confirmItem(item.terms);
    await mineAt(item.terms.expiry);
    await as(provider).release([item.terms]);
    for (const receipt of [undefined, item.receipt]) {
      const { html } = await world.genuine({ ...item, receipt });
      expect(html).to.include("offer, which had lapsed. That voids no receipt");
      expect(html).not.to.include("run out");
    }
  });

  it("says if the chain is not Ethereum's own, and if a party is one of the oracles", async () => {
    const { facts, html } = await world.exported(await world.activeItem());
    const on = (chainId) => renderSummary(2, { ...facts, chainId });
    expect(on(11155111)).to.match(/chain number 11155111, .* or have no value/);
    expect(on(1)).not.to.include("no value");

    const members = [owner.address, provider.address];
    const partial = renderSummary(2, { ...facts, committee: { ...facts.committee, members } });
    expect(partial).to.match(/is the owner itself[^]*is the provider itself/);
    expect(html).not.to.match(/is the \w+ itself/);
  });

  it("refuses an item to which nobody has committed, and replaces neither file", async () => {
    const item = await world.newItem();
    await saveItem(world.session.db, item);
    const out = world.newPath();
    const run = () => exportEvidence(world.session, item.id, { out });
    await fails(run, "REFUSED", /Neither party has committed/);

    await as(owner).addItem(item.terms);
    const page = out.replace(/json$/, "html");
    writeFileSync(page, "mine");
    await fails(run, "BAD_FILE", /exists and was left as it is/);
    expect([existsSync(out), readFileSync(page, "utf8")]).to.eql([false, "mine"]);
  });
});
