import { expect } from "chai";
import { shortAddress } from "../../../../src/protocol/addresses";
import { shortId } from "../../../../src/protocol/ids";
import { until } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { runDashboard, visit } from "../../../support/dashboard";
import { PENALTY, eth, runOracle, startNetwork } from "../../../support/network";
import { startProxy } from "../../../support/servers";

describe("the dashboard's pages", () => {
  const defer = cleanups();
  let net, visitor, thin, paid, owed;

  before(async () => {
    net = await startNetwork(defer, { size: 1, threshold: 1 });
    await runOracle(defer, net.oracles[0]);
    thin = await net.newProvider({ deposit: eth(0.06), ratio: 1_000 });
    [paid, owed] = [await net.active({ from: thin }), await net.active({ from: thin })];
    await net.active();
    await net.requested();
    await net.advance(3601);
    for (const { id } of [paid, owed]) await net.owner.verify(id, { wait: true });
    visitor = await visit(await runDashboard(defer, net, net.owner));
  });

  it("puts providers side by side, and says what that cannot show", async () => {
    const first = await visitor.open("providers");
    const page = await first.follow("Most in penalties");
    expect(first.rows).to.eql(page.rows.toReversed());
    expect(page.rows[0]).to.include(shortAddress(thin.address));
    expect(page.rows[0]).to.match(
      / 0 ETH nothing at stake 2 2 0.1 ETH in penalties 0.042 ETH to 1 creditor 0$/,
    );
    expect(page.rows[1]).to.match(/ 1 ETH covers all of 0.051 ETH 1 0 None 1 1 expired, 0 open$/);
    expect(page.text).to.include("A violation counts only if somebody proved it.");
    expect((await visitor.open("providers?order=rate")).rows).to.eql(first.rows);
  });

  it("gives a provider's chart as a table too", async () => {
    const page = await visitor.open(`provider?address=${thin.address.toLowerCase()}`);
    const rows = page.rows.filter((row) => row.includes("UTC"));
    expect(rows.at(-1)).to.match(/UTC 0 ETH 0.06 ETH 0 ETH$/);
    expect(rows[0]).to.match(/UTC 0 ETH 0 ETH 0.042 ETH$/);
  });

  it("tells how an oracle has answered", async () => {
    expect((await visitor.open("oracles")).rows[0]).to.match(/public checks only 100% 2 of 2 0 /);
  });

  it("shows a debt on its item, and collects it once there is money", async () => {
    const page = await visitor.open(`item?id=${shortId(owed.id)}`);
    expect(page.text).to.match(
      / owed .*still owes 0.042 ETH for this item.*opened a public check.*found the content/,
    );
    expect(page.text).to.include("The reserve paid 0.009 ETH, and 0.041 ETH became a debt.");
    expect((await visitor.open(`item?id=${paid.id}`)).texts("h1")[0]).to.match(/ paid$/);
    await thin.provider.deposit(PENALTY);
    expect((await page.press("Collect")).text).to.include("Collected 0.042 ETH.");
  });

  it("finds items by a part of the URL, and by id", async () => {
    for (const q of [paid.page.path.toUpperCase(), shortId(paid.id)]) {
      const { rows } = await visitor.open(`items?q=${encodeURIComponent(q)}`);
      expect(rows.map((row) => row.split(" ")[0])).to.eql([paid.page.url]);
    }
    expect((await visitor.open("items?q=%25")).text).to.include("No item matches");
  });

  it("pages through a provider's batch in both directions", async () => {
    const fingerprint = { version: 1, mediaType: "image/png", size: 9, sha256: "a".repeat(64) };
    const terms = { owner: net.owner.address, expires: "9d", penalty: "0.001", fingerprint };
    const urls = Array.from({ length: 45 }, (_, index) => `${net.site.url}/upload-${index}`);
    const client = await net.newProvider();
    await client.provider.batch({ entries: urls.map((url) => ({ url, ...terms })) });
    const first = await (await visit(await runDashboard(defer, net, client))).open("items");
    const second = await first.follow("Older");
    const third = await second.follow("Older");
    const shown = [first, second, third].flatMap(({ rows }) => rows.map((it) => it.split(" ")[0]));
    expect(shown).to.eql(urls.toReversed());
    expect(first.text).to.include("45 in this home");
    expect((await third.follow("Newer")).rows).to.eql(second.rows);
  });

  it("says what to do in an empty home, and about a wrong address", async () => {
    const fresh = await visit(await runDashboard(defer, net, await net.party()));
    expect((await fresh.open("items")).text).to.match(/Nothing is registered.*Register content/);
    for (const [path, status, words] of [
      ["item?id=0xdeadbeef", 404, "0xdeadbeef"],
      [`provider?address=${net.owner.address}`, 409, "provider"],
      ["provider?address=me", 400, "address"],
      ["providers?page=0", 400, "does not know"],
      ["providers?page=2", 404, "no page 2; the last is 1"],
      ["oracles?page=7", 404, "no page 7; the last is 1"],
      ["items?from=1", 400, "does not know"],
      ["task?id=1", 404, "no longer known"],
      ["nowhere", 404, "no such page"],
    ]) {
      const page = await fresh.open(path);
      expect(page.status, path).to.equal(status);
      expect(page.text).to.include(words).and.include("Go to my items");
    }
  });

  it("says on every page that blocks were skipped, also after a new start", async () => {
    const party = await net.party();
    const fromBlock = await net.node.getBlockNumber();
    for (const options of [{ fromBlock }, {}]) {
      const reader = await visit(await runDashboard(defer, net, party, options));
      const warning = `left out the blocks before ${fromBlock}, so violations may be missing`;
      await until(async () => (await reader.open("oracles")).text.includes(warning));
    }
  });

  it("says when the node or its logs are missing, and recovers", async () => {
    const proxy = await startProxy(defer, net.rpcUrl);
    const refuse = (isRefused) =>
      (proxy.intercept = (call, forward) =>
        isRefused(call) ? { error: { code: -32601, message: "not offered" } } : forward());
    refuse(({ method }) => method === "eth_getLogs");
    const options = { rpcUrl: `${proxy.url}/an-api-key` };
    const reader = await visit(await runDashboard(defer, net, await net.party(), options));
    await until(async () => /could not be read/.test((await reader.open("providers")).text));

    refuse(() => true);
    const down = await reader.open("providers");
    expect([down.status, down.texts("a").at(-1)]).to.eql([502, "Try again"]);
    expect(down.body).not.to.include("an-api-key");

    refuse(() => false);
    await until(async () => (await reader.open("providers")).rows.length > 1);
  });
});
