import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { cleanups } from "../support/cleanup";
import { runOracle, startNetwork } from "../support/network";
import { role, roleOn } from "../support/processes";
import { answer, deadUrl } from "../support/servers";

describe("the command line", () => {
  const defer = cleanups();
  let net;
  before(async () => (net = await startNetwork(defer, { size: 1, threshold: 1 })));

  it("fingerprints and probes with no chain, and exits 0 for all three verdicts", async () => {
    const user = role({ HOME: defer.folder(), RPC_URL: await deadUrl() });
    const page = net.site.publish();
    writeFileSync(join(user.home, "content"), page.body);
    const printed = await user.ok(`fingerprint ${page.url} --allow-private`);
    expect(await user.json("fingerprint content")).to.eql(JSON.parse(printed));
    // As PowerShell saves a command's output.
    writeFileSync(join(user.home, "print.json"), `\ufeff${printed}`, "utf16le");
    for (const [content, verdict] of [
      [page.body, "found"],
      [undefined, "gone"],
      [answer(502), "inconclusive"],
    ]) {
      page.set(content);
      const result = await user.json(`probe ${page.url} --fingerprint print.json --allow-private`);
      expect(result).to.include({ verdict }).and.have.property("reason");
    }
  });

  it("takes a setting from its flag, then the environment, then the config file", async () => {
    const HOME = defer.folder();
    const user = role({ HOME, PRIVATE_KEY: net.owner.signer.privateKey });
    const RPC_URL = await deadUrl();
    writeFileSync(join(HOME, "config.json"), `// mine\n{ "rpcUrl": "${net.rpcUrl}" }`);
    const { contract } = await user.json("deploy");
    expect(readFileSync(join(HOME, "config.json"), "utf8"))
      .to.include("// mine")
      .and.include(contract);
    expect(await user.ok("list")).to.match(/no items/);
    await user.with({ RPC_URL }).refuses("list", 1, /cannot be reached/);
    await user
      .with({ RPC_URL, DATABASE_URL: "file:elsewhere.db" })
      .ok(`list --rpc-url ${net.rpcUrl}`);
    expect(existsSync(join(HOME, "elsewhere.db"))).to.equal(true);
    writeFileSync(join(HOME, "config.json"), '{"rpcURL": "x"}');
    await user.refuses("list", 1, /config file.*rpcURL/);
  });

  it("lists, shows, hands over again and removes an item", async () => {
    const client = await net.party();
    const owner = roleOn(net, client);
    const { id, page, request } = await net.requested({ by: client });
    const short = id.slice(2, 9);
    expect(await owner.ok("list")).to.match(
      new RegExp(`${id.slice(0, 12)} +waiting for the site +give request .* 0.05 ETH +${page.url}`),
    );
    expect(await owner.ok(`status ${short}`)).to.match(
      /: waiting for the site\.\n[^]*Next:[^]*forgetbond request[^]*state +requested/,
    );
    expect(await owner.json(`request ${short}`)).to.eql(request);
    await roleOn(net, net.provider).ok(
      "provider confirm - --allow-private",
      JSON.stringify(request),
    );
    await owner.refuses(`agree ${short}`, 1, /already active/);
    expect(await owner.json(`remove ${short}`)).to.include({ id, state: "removed" });
  });

  it("takes a provider through a debt and out again", async () => {
    await runOracle(defer, net.oracles[0]);
    const from = await net.party();
    const provider = roleOn(net, from);
    const owner = roleOn(net, net.owner);
    await provider.ok(
      `provider init --committee ${net.committee} --deposit 0.5 --ratio 1% --origin ${net.site.url}`,
    );
    const items = [await net.active({ from }), await net.active({ from }), await net.due({ from })];
    expect(await provider.ok("provider withdraw all")).to.match(/Withdrew 0.44798 ETH/);
    await net.owner.verify(items[0].id, { wait: true });
    expect(await owner.ok(`verify ${items[1].id} --public --wait`)).to.match(
      /still\sowes\s0.05049\sETH\sfor\sthis\sitem/,
    );
    expect(await provider.ok("provider deposit 20000000gwei")).to.match(
      /debt +0.05049 ETH to 1 creditor/,
    );
    expect(await owner.ok(`claim ${items[1].id}`)).to.match(/Collected 0.02 ETH/);
    await from.provider.deposit(10n ** 16n);
    expect(await owner.json(`collect ${items[1].id}`)).to.include({
      id: items[1].id,
      collected: String(10n ** 16n),
    });
    await from.provider.deposit(10n ** 16n);
    expect(await provider.ok("provider repay")).to.match(/Repaid 0.01 ETH[^]*deposit 0.01049 ETH/);
    expect(await provider.ok("provider repay --top-up")).to.match(/Repaid 0.01049 ETH/);
    await owner.ok("devnet advance 93d");
    expect((await provider.json("provider release")).released).to.eql([items[2].id]);
    expect(await owner.json(`provider status ${from.address}`)).to.include({
      exposure: "0",
      debt: "0",
      ratio: 100,
    });
  });

  it("creates a committee once, shows it and trusts it", async () => {
    const user = roleOn(net, await net.party());
    const members = [net.oracles[0].address, net.provider.address];
    const create = (list) =>
      user.json(`committee create --threshold 2 --fee 2gwei ${list.join(" ")}`);
    const { committee } = await create(members);
    expect(await create(members.toReversed())).to.include({
      committee,
      fee: "2000000000",
      trusted: false,
    });
    expect((await user.json(`committee trust ${committee.slice(0, 8)}`)).trusted).to.equal(true);
    expect(await user.ok(`committee show ${committee}`)).to.match(
      /2 of 2[^]*yes[^]*has not run `oracle init`/,
    );
    await user.refuses(
      `committee create --threshold 3 ${members.join(" ")}`,
      2,
      /threshold must be/,
    );
    await user.refuses(
      `committee create --threshold 1 ${members[0]} ${members[0].toLowerCase()}`,
      2,
      /twice/,
    );
  });

  it("takes `collect` for `claim`, with the same output", async () => {
    const owner = roleOn(net, net.owner);
    const { id } = await net.active();
    const outputOf = async (command) => {
      const { code, stdout, stderr } = await owner.run(command);
      return { code, stdout, stderr };
    };
    for (const rest of [`${id} --json`, `${id} --to nobody`, "--help"]) {
      expect(await outputOf(`collect ${rest}`)).to.eql(await outputOf(`claim ${rest}`));
    }
    await owner.refuses(`collect ${id}`, 1, /nothing to claim/);
  });
});
