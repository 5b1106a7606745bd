import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { parsePolicy } from "../../src";
import { PREFIXES, shipped } from "../src/features/policy/fixture";
import { cleanups } from "../support/cleanup";
import { eth, runQuietOracle, startNetwork } from "../support/network";
import { ROOT, role, roleOn } from "../support/processes";

describe("the policy commands", () => {
  const defer = cleanups();

  it("take two policy files to a paid violation, with the rule in the evidence", async () => {
    const net = await startNetwork(defer, { size: 1, threshold: 1 });
    await runQuietOracle(defer, net.oracles[0]);
    const [owner, provider] = [net.owner, net.provider].map((party) => roleOn(net, party));
    const folder = defer.folder();
    // The agent deletes its file, and the site goes on serving a cached copy.
    const page = net.site.publish("the bytes of a private photo");
    writeFileSync(join(folder, page.path), page.body);
    await provider.ok("policy init policy.yaml --role provider");
    const agent = provider.spawn(
      `provider serve --policy policy.yaml --directory ${folder} --listen 0 --allow-private --json`,
    );
    defer(() => agent.stop("SIGKILL"));
    net.site.passOn((await agent.prints(/"url": "(.*)"/))[1]);

    const token = (await provider.ok(`provider token ${page.url} ${net.owner.address}`)).trim();
    const register = `register ${page.url} --token ${token} --allow-private --type`;
    await owner.refuses(`${register} photo`, 1, /no preferences.*policy init/);
    await owner.ok("policy init");
    await net.owner.committee.trust(net.committee);
    await owner.refuses(`${register} foto`, 2, /did you mean "photo"/);
    await owner.refuses(`${register} video`, 1, /no deal for video.*"no-selling"/);
    const match = await owner.json(
      `policy match preferences.yaml ${net.site.url} --type photo --allow-private`,
    );
    const item = await owner.json(`${register} photo`);
    expect([item.state, item.penalty, match.deal.penalty]).to.eql([
      "active",
      `${eth(0.02)}`,
      `${eth(0.02)}`,
    ]);
    expect(await owner.ok(`status ${item.id}`)).to.match(
      /privacy rule:[^]*purposes +moderation, publishing/,
    );

    await net.advance(31 * 86_400);
    expect(await owner.json("watch --once --allow-private")).to.include({ claimed: 0 });
    await net.advance(2 * 86_400);
    expect(await owner.json("watch --once --allow-private")).to.include({ claimed: 1 });
    const exported = await owner.json(`evidence export ${item.id} --out case.json`);
    expect([exported.state, exported.payouts[0].covered, exported.rule]).to.eql([
      "paid",
      `${eth(0.02)}`,
      item.rule,
    ]);
    const read = (name) => readFileSync(join(owner.home, name), "utf8");
    expect(read("case.html"))
      .to.include(item.rule.hash)
      .and.match(/Privacy rule[^]*<code>moderation<\/code>/);
    const bundle = JSON.parse(read("case.json"));
    expect([bundle.version, bundle.opening.rule]).to.eql([3, item.rule.hash]);

    const judge = role({ HOME: defer.folder(), RPC_URL: net.rpcUrl });
    expect(await judge.ok(["evidence", "verify", join(owner.home, "case.json")])).to.include(
      item.rule.hash,
    );
    for (const rule of [{ ...bundle.rule, purposes: ["publishing"] }, undefined]) {
      const { code, stdout } = await judge.run(
        "evidence verify - --json",
        JSON.stringify({ ...bundle, rule }),
      );
      expect([code, JSON.parse(stdout).tampered[0].field]).to.eql([1, "rule"]);
    }
  });

  it("give what the manual's example shows", async () => {
    const user = role({ HOME: defer.folder() });
    const manual = readFileSync(join(ROOT, "docs", "reference", "policies.md"), "utf8");
    const [commands, mine, theirs, answer] = [...manual.matchAll(/```\w+\n([^]*?)```/g)].map(
      (block) => block[1],
    );
    let output;
    for (const line of commands.trim().split("\n"))
      output = await user.ok(line.replace(/^forgetbond | +#.*/g, ""));
    expect(output.split("\n")).to.include.members(answer.trimEnd().split("\n"));
    const { deal } = parsePolicy(mine).match(parsePolicy(theirs), "photo");
    expect(deal).to.include({ retention: 30 * 86_400, penalty: eth(0.02) });
    await user.refuses("policy init policy.yaml", 1, /already exists/);
  });

  it("exit 1 for a denial, a finding or no deal, with the answer on stdout", async () => {
    const user = role({ HOME: defer.folder() });
    async function refusal(command, input) {
      const { code, stdout } = await user.run([...command.split(" "), "--json"], input);
      expect(code, stdout).to.equal(1);
      return JSON.parse(stdout);
    }
    const mine = readFileSync(shipped("owner.yaml"), "utf8");
    writeFileSync(join(user.home, "theirs.yaml"), readFileSync(shipped("provider.yaml")));
    const decision = await refusal(
      "policy decide - --data photo --purpose publishing,moderation --retention 1y",
      mine,
    );
    expect(decision.offer).to.eql({ data: "photo", retention: 30 * 86_400, rules: ["my-photos"] });
    expect((await refusal("policy match - theirs.yaml --type video", mine)).outcome).to.equal(
      "none",
    );
    const { findings } = await refusal("policy check -", mine.replace("retention: 30d", ""));
    expect(findings[0]).to.include({
      rule: "my-photos",
      line: 14,
      article: "GDPR Article 5(1)(e)",
    });
  });

  it("convert a policy into another folder, from which it still finds its ontology", async () => {
    const user = role({ HOME: defer.folder() });
    const write = (name, text) => writeFileSync(join(user.home, name), text);
    write("my.ttl", `${PREFIXES} my:Pet fb:inheritsFromData fb:photo .`);
    write("a.yaml", "role: owner\nontology: my.ttl\nrules: [{id: a, effect: deny, data: pet}]");
    mkdirSync(join(user.home, "out"));
    await user.ok("policy convert a.yaml --to xml --out out/a.xml");
    expect(await user.ok("policy convert out/a.xml --to yaml")).to.match(
      /ontology: \[..\/my.ttl\][^]*data: my:Pet/,
    );
    await user.ok("policy ontology my.ttl --out all.ttl");
    expect(await user.ok("policy ontology all.ttl")).to.match(/my:Pet +inherits from photo/);
    expect(
      (await user.json("policy schema --ontology my.ttl")).definitions.data.anyOf[0].enum,
    ).to.include("my:Pet");
  });
});
