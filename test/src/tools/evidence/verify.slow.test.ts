import { existsSync, readFileSync } from "node:fs";
import { expect } from "chai";
import { getAddress, id as hashText } from "ethers";
import { claimSchema, hintsSchema } from "../../../../src/tools/evidence/bundle";
import { topicOf } from "../../../../src/tools/evidence/events";
import { examine } from "../../../../src/tools/evidence/examine";
import { judge } from "../../../../src/tools/evidence/verify";
import { fails } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { DAY, FEE, dueAt, eth, mineAt } from "../../../support/contract";
import { rpc } from "../../../support/hardhat";
import { deadUrl, startProxy } from "../../../support/servers";
import { evidenceWorld, fieldsOf } from "./fixture";

/** The path to every number, string, boolean and null. */
function leavesOf(value, path = []) {
  if (typeof value !== "object" || value === null) return [path];
  const entries = Array.isArray(value) ? [...value.entries()] : Object.entries(value);
  return entries.flatMap(([key, inner]) => leavesOf(inner, [...path, key]));
}

const nameOf = (path) =>
  path.map((key, at) => (typeof key === "number" ? `[${key}]` : at ? `.${key}` : key)).join("");

/** Another value of the same kind, so that no check of its form gives it away. */
function another(value) {
  if (typeof value === "number") return value + 1;
  if (typeof value !== "string") return !value;
  const flipped = value.replace(/.$/s, (last) => (last === "1" ? "2" : "1"));
  return /^0x[0-9a-f]{40}$/i.test(value) ? getAddress(flipped.toLowerCase()) : flipped;
}

function changed(bundle, path, change = another) {
  const copy = structuredClone(bundle);
  const parent = path.slice(0, -1).reduce((value, key) => value[key], copy);
  parent[path.at(-1)] = change(parent[path.at(-1)]);
  return copy;
}

describe("verifying evidence", () => {
  const defer = cleanups();
  let world, bundle, out, html, proxy;
  const verify = (content, options) => world.verify(world.saved(content), options);
  const through = (intercept, content = bundle) => {
    proxy.intercept = intercept;
    return verify(content, { rpcUrl: proxy.url });
  };

  // An item from a batch, with a quiet proof, a public one, and a debt that was paid in part.
  before(async () => {
    world = await evidenceWorld(defer);
    proxy = await startProxy(defer, world.rpcUrl);
    const { as, owner, provider, contract } = world;
    const repeated = { penalty: eth("0.6"), maxPayouts: 2, repeatInterval: DAY };
    const { item, proof } = await world.batchedItem(repeated);
    const [, deadline, signature] = await world.signed(owner, item.terms);
    await mineAt(dueAt(item.terms));
    await as(owner).itemFoundInBatch(item.terms, proof, await world.reports(item.terms));
    await mineAt(dueAt(item.terms) + 2 * DAY);
    await world.open(item.terms);
    for (const [seat, verdict] of ["gone", "found", "found"].entries()) {
      await world.post(seat, item.terms, verdict);
    }
    await contract.deposit(provider, { value: FEE });
    await contract.claimPending(provider, owner);
    const agreement = { by: "owner", deadline, signature };
    ({ bundle, out, html } = await world.genuine({ ...item, agreement }));
    await rpc("evm_mine");
  });

  describe("names each field that is changed", () => {
    const isClaimed = ([key]) => key in claimSchema.shape;

    it("among those that a party supplies", async () => {
      // One hash or signature covers all of each of these, and cannot say which part changed.
      const wholes = ["opening", "agreement", "receipt.batch"];
      const paths = leavesOf(bundle).filter(isClaimed);
      expect(paths.length).to.be.above(30);
      for (const path of paths) {
        const field = nameOf(path);
        const { verdict, tampered } = await verify(changed(bundle, path));
        expect(verdict, field).to.equal("tampered");
        const names = [field, ...wholes.filter((whole) => field.startsWith(whole))];
        expect(fieldsOf(tampered), field).to.contain.oneOf(names);
      }
    });

    it("as unchecked, if it is the version of a later release", async () => {
      const later = changed(bundle, ["opening", "fingerprint", "version"], () => 3);
      const { verdict, unchecked } = await verify(later);
      expect(verdict).to.equal("incomplete");
      expect(fieldsOf(unchecked)).to.include("opening.fingerprint.version");
    });

    it("among those that come from the chain, and names no other", async () => {
      const claim = claimSchema.parse(bundle);
      const examination = await examine(world.rpcUrl, claim, hintsSchema.parse(bundle));
      const paths = leavesOf(bundle).filter((path) => !isClaimed(path));
      expect(paths.length).to.be.above(250);
      for (const path of paths) {
        for (const change of [another, () => undefined]) {
          const { verdict, tampered } = judge(changed(bundle, path, change), examination);
          expect([verdict, fieldsOf(tampered)]).to.eql(["tampered", [nameOf(path)]]);
        }
      }
    });
  });

  it("names an entry that was left out, added or moved, and a field that was added", async () => {
    const [against] = bundle.reports.filter(({ verdict }) => verdict === "gone");
    const invented = { ...bundle.events.at(-1), logIndex: 7 };
    const { tampered } = await verify({
      ...bundle,
      reports: bundle.reports.filter((report) => report !== against),
      payouts: bundle.payouts.toReversed(),
      events: [...bundle.events, invented],
      "\u001b[2Jnote": "settled",
    });
    expect(tampered.map(({ field, message }) => `${field}: ${message.slice(0, 12)}`)).to.eql([
      "reports: An entry was",
      "payouts[1]: It is out of",
      `events[${bundle.events.length}]: It was added`,
      "\\u{1b}[2Jnote: It was added",
    ]);
  });

  it("covers the summary beside the bundle, or one that is named, and writes a checked one", async () => {
    const forged = world.saved(html.replace("0.6 ETH", "6 ETH"));
    const checked = world.newPath();
    const { tampered } = await world.verify(out, { summary: forged, out: checked });
    expect([fieldsOf(tampered), existsSync(checked)]).to.eql([["the summary's file"], false]);

    const resaved = world.saved(`\ufeff${html.replaceAll("\n", "\r\n")}`);
    const { verdict } = await world.verify(out, { summary: resaved, out: checked });
    expect([verdict, readFileSync(checked, "utf8")]).to.eql(["genuine", html]);
    expect((await world.verify(out)).summary).to.equal(out.replace(/json$/, "html"));
  });

  it("takes a bundle that was saved again: in UTF-16, reordered, or with addresses in lower case", async () => {
    const reordered = Object.fromEntries(Object.entries(bundle).reverse());
    const text = JSON.stringify(reordered, (_key, value) =>
      /^0x\w{40}$/.test(value) ? value.toLowerCase() : value,
    );
    expect((await verify(Buffer.from(`\ufeff${text}`, "utf16le"))).verdict).to.equal("genuine");
  });

  it("tells a look-alike from the contract, by one byte of its code or of a condition's", async () => {
    for (const address of [world.deployment.contract, world.onDemand.target]) {
      const code = await rpc("eth_getCode", address, "latest");
      // The metadata's length never runs, so this contract answers just as the real one does.
      await rpc("hardhat_setCode", address, `${code.slice(0, -2)}00`);
      try {
        const { tampered } = await world.verify(out);
        expect(fieldsOf(tampered)).to.eql(["contract"]);
        expect(tampered[0].message).to.match(/not that of a forgetbond contract/);
        await fails(world.exported({ ...claimSchema.parse(bundle) }), "REFUSED", /has released/);
        expect((await verify({ ...bundle, revision: 99 })).verdict).to.equal("incomplete");
      } finally {
        await rpc("hardhat_setCode", address, code);
      }
    }
  });

  it("tells a node of another chain from a bundle of another chain with the same id", async () => {
    const elsewhere = await through((call, forward) =>
      call.method === "eth_chainId" ? { result: "0x1" } : forward(),
    );
    expect(elsewhere).to.deep.include({ verdict: "incomplete", tampered: [] });
    expect(elsewhere.unchecked[0].message).to.match(
      /on chain 1, and the bundle is from chain 31337/,
    );

    const { tampered } = await verify(changed(bundle, ["asOf", "hash"], () => hashText("a fork")));
    expect(tampered[0].message).to.match(/another chain with the same id/);
    await fails(world.verify(out, { chainId: 1 }), "WRONG_CHAIN");
    await fails(world.verify(out, { contract: world.owner.address }), "WRONG_CHAIN");
  });

  describe("could not check, and blames no field, when the node", () => {
    const refusing = (method, message) => (call, forward) =>
      call.method === method ? { error: { code: -32000, message } } : forward();
    const withoutLogs = (isLost) => async (call, forward) => {
      const reply = await forward();
      if (call.method !== "eth_getLogs") return reply;
      return { result: reply.result.filter((log) => !isLost(log)) };
    };
    const losing = (name) => withoutLogs(({ topics }) => topics[0] === topicOf(name));

    for (const [name, intercept] of Object.entries({
      "has pruned its logs": refusing("eth_getLogs", "pruned history unavailable"),
      "refuses calls": refusing("eth_call", "method not allowed"),
      "refuses to give code": refusing("eth_getCode", "method not allowed"),
      "refuses transactions": refusing("eth_getTransactionByBlockNumberAndIndex", "not allowed"),
      "has no logs at all": withoutLogs(() => true),
      "loses the payouts": losing("ViolationProven"),
      "loses a repayment": losing("DebtRepaid"),
      "loses a log that changed no state of the item": losing("CheckClosed"),
      "is behind": (call, forward) => {
        if (call.method === "eth_getBlockByHash") return { result: null };
        if (call.method === "eth_getBlockByNumber") call.params[0] = "0x1";
        return forward();
      },
    })) {
      it(name, async () => {
        expect(await through(intercept)).to.deep.include({ verdict: "incomplete", tampered: [] });
      });
    }

    it("is down, though an opening is still held against its terms", async () => {
      const rpcUrl = `${await deadUrl()}/a-secret-key`;
      const result = await world.verify(out, { rpcUrl });
      expect(result).to.deep.include({ verdict: "incomplete", tampered: [] });
      expect(JSON.stringify(result)).not.to.include("a-secret-key");
      const { tampered } = await verify(changed(bundle, ["opening", "url"]), { rpcUrl });
      expect(fieldsOf(tampered)).to.eql(["opening"]);
    });
  });

  it("needs no old state, no index of transactions, and no wide range of blocks", async () => {
    const head = await rpc("eth_blockNumber");
    const { verdict } = await through(({ method, params }, forward) => {
      const isOld = /eth_call|eth_getCode/.test(method) && ![head, "latest"].includes(params[1]);
      const isWide = method === "eth_getLogs" && params[0].toBlock - params[0].fromBlock > 8;
      if (isOld || isWide) return { error: { code: -32000, message: "not available" } };
      return /TransactionByHash|TransactionReceipt/.test(method) ? { result: null } : forward();
    });
    expect(verdict).to.equal("genuine");
  });

  it("asks for an upgrade, and calls nothing forged, for what a later release wrote", async () => {
    await fails(verify({ ...bundle, version: 4 }), "NEWER_VERSION", /upgrade/);
    await fails(verify(changed(bundle, ["summary", "edition"])), "NEWER_VERSION", /edition/);
    const opening = { ...bundle.opening, version: 99, added: "later" };
    const { verdict, unchecked } = await verify({ ...bundle, opening });
    expect([verdict, fieldsOf(unchecked)]).to.eql(["incomplete", ["opening.version"]]);
  });

  it("refuses what is no bundle, or can be read in two ways", async () => {
    const text = JSON.stringify(bundle);
    for (const [content, cause] of [
      ["", /is empty/],
      [html, /is a web page/],
      [text.slice(0, -9), /not valid JSON/],
      [{ ...bundle, format: "forgetbond-request" }, /format of an evidence bundle/],
      [`{"debts":null,${text.slice(1)}`, /"debts" on line 1 hides another/],
      [`{"__proto__":{},${text.slice(1)}`, /"__proto__" on line 1/],
      [text.replace('"payouts":[', '$&/*\n{"number":3},*/'), /line 1 has a comment/],
      [`${text}\n// Repaid in full.`, /line 2 has a comment/],
      ["[".repeat(100_000), /limit of 16 levels/],
      [`[${"0,".repeat(2_000_000)}0]`, /limit of 2 million values/],
      [Buffer.alloc(64 * 1024 * 1024 + 1, " "), /limit of 64 MB/],
    ]) {
      await fails(verify(content), "BAD_FILE", cause);
    }
  });
});
