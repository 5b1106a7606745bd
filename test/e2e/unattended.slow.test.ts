import { existsSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { until } from "../support/assertions";
import { cleanups } from "../support/cleanup";
import { eth, startNetwork } from "../support/network";
import { role, roleOn } from "../support/processes";

describe("the unattended commands", () => {
  const defer = cleanups();

  it("take a site from a URL and an expiry to a deletion, or to a payout", async () => {
    const net = await startNetwork(defer, { size: 1, threshold: 1 });
    const [provider, oracle] = [net.provider, net.oracles[0]].map((party) => roleOn(net, party));
    async function daemon(who, command) {
      const running = who.spawn(`${command} --listen 0 --allow-private --json`);
      defer(() => running.stop("SIGKILL"));
      const [, url] = await running.prints(/"url": "(.*)"/);
      return Object.assign(running, { url });
    }
    const folder = defer.folder();
    const [served, cached] = ["served", "cached"].map((name) => {
      const page = net.site.publish(`the private content that is ${name}`);
      const file = join(folder, page.path);
      writeFileSync(file, page.body);
      return { ...page, file };
    });
    served.set((_request, response) =>
      response.end(existsSync(served.file) ? served.body : "gone"),
    );
    await provider.refuses(`provider token ${served.url} ${net.owner.address}`, 1, /no secret in/);
    const [agent, reporter] = await Promise.all([
      daemon(provider, `provider serve --directory ${folder}`),
      daemon(oracle, "oracle run"),
    ]);
    net.site.passOn(agent.url);
    expect((await oracle.json(`oracle init --endpoint ${reporter.url}/`)).endpoint).to.equal(
      reporter.url,
    );
    for (const name of ["webhook-secret", "api-token"])
      expect(statSync(join(provider.home, name)).mode & 0o777).to.equal(0o600);

    // The owner has a key and a node: no ether, no contract and no committee.
    const key = await net.fundedKey(0n);
    const owner = role({ HOME: defer.folder(), PRIVATE_KEY: key.privateKey, RPC_URL: net.rpcUrl });
    const tokenFor = async ({ url }) =>
      (await provider.ok(`provider token ${url} ${key.address}`)).trim();
    const register = ({ url }) => `register ${url} --expires 30d --allow-private`;
    await owner.refuses(register(served), 1, /site names 0x\w+ on chain 31337.*--yes/);
    expect((await owner.run(`${register(served)} --yes`)).stderr).to.match(
      /set FORGETBOND_CONTRACT[^]*Error: .*--token/,
    );
    expect(existsSync(join(owner.home, "config.json"))).to.equal(false);
    const asking = owner.onTerminal(`${register(served)} --token ${await tokenFor(served)}`);
    await asking.prints(/own making[^]*\[y\/N\]/);
    asking.child.stdin.write("y\n");
    await asking.prints(
      /reserve of 1 ETH[^]*0 proven violations[^]*members[^]*puppets[^]*\[y\/N\]/,
    );
    asking.child.stdin.end("y\n");
    expect((await asking.done).stdout, asking.stderr).to.match(
      /has promised to delete[^]*forgetbond watch/,
    );
    expect((await owner.run(register(cached))).stderr).to.match(
      /Error: The provider refused.*--token/,
    );
    const { id } = await owner.with({ TOKEN: await tokenFor(cached) }).json(register(cached));

    const friend = roleOn(net, await net.party());
    await friend.ok("import - --allow-private", await owner.ok(`hand-over ${id}`));
    await net.advance(33 * 86_400);
    await until(() => !existsSync(served.file) && !existsSync(cached.file));
    expect(await friend.json("watch --once --allow-private")).to.include({ probed: 1, claimed: 1 });
    expect(await net.node.getBalance(key)).to.equal(eth(0.01));
    expect(await owner.ok("watch --once --allow-private")).to.match(/Looked at 1 URL, proved 0/);

    await agent.prints(/"notice":"penalty-paid"/);
    const secrets = [
      served.path,
      cached.path,
      readFileSync(join(provider.home, "api-token"), "utf8").trim(),
    ];
    for (const running of [agent, reporter]) {
      const { code, stderr } = await running.stop();
      expect(code).to.equal(0);
      const lines = stderr.split("\n").filter((line) => line && !line.startsWith("Made a secret"));
      for (const line of lines) expect(JSON.parse(line)).to.include.keys("level", "time", "msg");
      for (const secret of secrets) expect(stderr).not.to.include(secret);
    }
  });
});
