import { existsSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { startAgent } from "../support/agent";
import { cleanups } from "../support/cleanup";
import { startNetwork } from "../support/network";
import { role, roleOn } from "../support/processes";
import { deadUrl, startProxy } from "../support/servers";

describe("the command line: files of rows", () => {
  const defer = cleanups();
  let net;
  // No local chain's id, so that costs are asked about.
  before(async () => (net = await startNetwork(defer, { chainId: 4242, size: 1, threshold: 1 })));

  function withFile(party, length) {
    const urls = Array.from({ length }, () => net.site.publish().url);
    const text = ["url,expires,penalty", ...urls.map((url) => `${url},30d,0.01`)].join("\n");
    writeFileSync(join(party.home, "posts.csv"), text);
    return urls;
  }

  it("shows how a file is read with no chain, key or home, and tells a bad file from wrong usage", async () => {
    const folder = defer.folder();
    const site = await deadUrl();
    const user = role({ HOME: join(folder, "home"), RPC_URL: site }, folder);
    const text = `URL;Expires;Penalty\n${site}/a;03/04/2091;0,05\n`;
    expect(await user.json("register --from - --dry-run --date-order dmy", text)).to.eql({
      items: [{ url: `${site}/a`, expiry: 3826396800, penalty: "50000000000000000" }],
    });
    await Promise.all([
      user.refuses("register --from - --dry-run", 1, /row 2: .*--date-order dmy/, text),
      user.refuses(`register ${site} --expires 1d --dry-run`, 2, /--dry-run goes with --from/),
      user.refuses(`register ${site} --from -`, 2, /not both/),
      user.refuses("list --csv --limit x", 2, /whole number/),
    ]);
    expect(existsSync(user.home)).to.equal(false);
  });

  it("makes no duplicate when it is killed just before a transaction arrives, or just after", async () => {
    const party = await net.party();
    const node = await startProxy(defer, net.rpcUrl);
    const urls = withFile(party, 3);
    const owner = roleOn({ ...net, rpcUrl: node.url }, party);
    const command = `register --from posts.csv --provider ${net.provider.address} --committee ${net.committee} --allow-private --out requests --yes`;
    for (const arrives of [false, true]) {
      const running = owner.spawn(command);
      node.intercept = async (call, forward) => {
        if (call.method !== "eth_sendRawTransaction") return forward();
        await running.stop("SIGKILL");
        if (arrives) await forward();
        ended();
      };
      let ended;
      await new Promise((resolve, reject) => {
        ended = resolve;
        running.done.then(({ code, stderr }) => code === null || reject(new Error(stderr)));
      });
    }
    node.intercept = (_call, forward) => forward();
    const { stdout, stderr } = await owner.run(`${command} --json`);
    expect(JSON.parse(stdout)).to.include({ registered: 2, repeated: 1 });
    expect(stderr.match(/in\sgas/g)).to.have.length(1);
    expect(await net.node.getTransactionCount(party.address)).to.equal(3);
    expect(readdirSync(join(party.home, "requests"))).to.have.length(3);

    const rows = (await owner.ok("list --csv")).trim().split("\n").slice(1).reverse();
    expect(rows.map((row) => row.split(",")).map(([url, , state]) => [url, state])).to.eql(
      urls.map((url) => [url, "requested"]),
    );
  });

  it("registers through the site", async () => {
    await startAgent(defer, net, { batchInterval: 1 });
    const party = await net.party();
    withFile(party, 2);
    const stdout = await roleOn(net, party).ok("register --from posts.csv --allow-private --yes");
    expect(stdout).to.match(/ active .*\n.* active .*\nRegistered 2 items/);
  });
});
