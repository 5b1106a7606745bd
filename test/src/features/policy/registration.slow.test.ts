import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { makeImage } from "../../../../scripts/corpus/images";
import { readPolicy } from "../../../../src";
import { signAgreement } from "../../../../src/protocol/agreement";
import { subjectOf } from "../../../../src/protocol/opening";
import { formatRequest, parseRequest } from "../../../../src/protocol/request";
import { ruleHash } from "../../../../src/protocol/rule";
import { itemId } from "../../../../src/protocol/terms";
import { startAgent } from "../../../support/agent";
import { fails } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { runDashboard, visit } from "../../../support/dashboard";
import { eth, startNetwork } from "../../../support/network";
import { answer } from "../../../support/servers";
import { POST, article, framed, html, json } from "../../../support/web";
import { backUp, filesIn, restore, writeFiles } from "../../tools/backup/fixture";
import { DAY, owner, permit, provider, shipped } from "./fixture";

const [preferences, policy] = ["owner.yaml", "provider.yaml"].map((name) =>
  readPolicy(shipped(name)),
);
const typed = (more) => ({ type: "photo", preferences, expires: undefined, ...more });

describe("registering by type", () => {
  const defer = cleanups();
  const deferEach = cleanups(afterEach);
  let net;
  before(async () => (net = await startNetwork(defer, { size: 1, threshold: 1 })));
  const lifeOf = async ({ expiry }) => expiry - (await net.node.getBlock("latest")).timestamp;

  /** A request as an honest owner drafts it, which nobody has sent. */
  async function drafted(more) {
    const asked = typed({
      providerPolicy: policy,
      penalty: undefined,
      grace: undefined,
      sign: true,
      ...more,
    });
    return (await net.requested(asked)).request;
  }

  /** The same after a change, with every hash and the signature made good again. */
  async function altered(request, { rule: ruleChange, ...termsChange }) {
    const record = parseRequest(request);
    const rule = { ...record.rule, ...ruleChange };
    const opening = { ...record.opening, rule: ruleHash(rule) };
    const terms = { ...record.terms, ...termsChange, subject: subjectOf(opening) };
    const { deadline } = record.agreement;
    const signature = await signAgreement(net.owner.signer, record, terms, deadline);
    const agreement = { by: "owner", deadline, signature };
    return JSON.parse(
      formatRequest({ ...record, id: itemId(record, terms), terms, opening, rule, agreement }),
    );
  }

  describe("with an agent that has a policy", () => {
    const deferAgent = cleanups();
    let agent;
    before(async () => (agent = await startAgent(deferAgent, net, { policy })));

    it("derives the terms, and both homes keep the rule through a backup", async () => {
      const item = await agent.register(typed());
      expect(item).to.include({ state: "active", penalty: eth(0.02) });
      expect(await lifeOf(item)).to.be.closeTo(30 * DAY, 60);
      const { hash, ...rule } = item.rule;
      expect(rule).to.eql({
        version: 1,
        data: "photo",
        service: "social-network",
        retention: 30 * DAY,
        purposes: ["moderation", "publishing"],
        recipients: ["provider", "public"],
        modification: true,
        notification: false,
        consent: "no",
        penalty: `${eth(0.02)}`,
      });
      const request = JSON.parse(await net.owner.request(item.id));
      expect([request.version, request.opening.version, request.opening.rule]).to.eql([3, 3, hash]);
      expect(JSON.stringify(request)).not.to.include("my-photos");
      expect(agent.lines.join()).not.to.match(/photo|social-network/);

      writeFiles(net.owner.home, { "preferences.yaml": "role: owner\n" });
      for (const party of [net.owner, net.provider]) {
        const home = deferEach.folder();
        await restore((await backUp(deferEach, party)).out, { home });
        expect(filesIn(home)).to.eql(filesIn(party.home));
        expect((await (await net.party({ home })).status(item.id)).rule).to.eql(item.rule);
      }
      const dashboard = await visit(await runDashboard(deferEach, net, net.owner));
      expect((await dashboard.open(`item?id=${item.id}`)).text)
        .to.include("Privacy rule Data photo Service social-network")
        .and.include(hash);
      const friend = await net.party();
      expect((await friend.import(JSON.parse(await net.owner.handOver(item.id)))).rule).to.eql(
        item.rule,
      );
      expect(friend.notes.join()).to.match(
        /privacy rule that was not matched in this home \(data: photo/,
      );
    });

    it("takes an expiry and a penalty that both sides allow, and no other", async () => {
      const item = await agent.register(typed({ expires: { after: DAY }, penalty: eth(0.05) }));
      expect([item.penalty, item.rule.penalty]).to.eql([eth(0.05), `${eth(0.05)}`]);
      expect(await lifeOf(item)).to.be.closeTo(DAY, 60);
      const refused = (more, message) => fails(agent.register(typed(more)), "REFUSED", message);
      await refused({ expires: { after: 30 * DAY + 1 } }, /at most 30d/);
      await refused({ penalty: eth(0.019) }, /want a penalty of at least 0.02 ETH/);
      await refused({ penalty: eth(0.051) }, /pays at most 0.05 ETH for photo/);
    });

    it("explains why there is no deal, and saves nothing", async () => {
      const { total } = await net.owner.list();
      await fails(
        agent.register(typed({ type: "video" })),
        "REFUSED",
        /no deal for video. Owner: Rule "no-selling" denies/,
      );
      await fails(
        agent.register(typed({ type: "coordinates" })),
        "REFUSED",
        /register it with --type city/,
      );
      expect((await net.owner.list()).total).to.equal(total);
      expect((await agent.register(typed({ type: "city" }))).penalty).to.equal(eth(0.01));
    });

    it("asks for consent where the preferences require it", async () => {
      const asking = { consent: "yes" };
      const more = typed({
        preferences: owner([permit("a", "photo", asking)]),
        providerPolicy: provider([permit("b", "photo", asking)]),
      });
      await fails(net.requested(more), "NOT_APPROVED", /want your consent for photo/);
      await fails(net.requested({ ...more, consent: () => false }), "NOT_APPROVED");
      const shown = [];
      const { request } = await net.requested({ ...more, consent: (rule) => shown.push(rule) > 0 });
      expect(shown).to.eql([request.rule]);
      net.owner.notes.length = 0;
      const page = net.site.publish();
      await fails(net.requested({ ...more, page, grace: 31 * DAY }), "NOT_APPROVED");
      expect(net.owner.notes.join("\n"))
        .to.match(/grace adds 31 days without a penalty[^]*has a reserve of/)
        .and.include(`would promise to delete ${page.url} by`);
    });

    it("matches a post's images as photos", async () => {
      const image = net.site.publish(await makeImage("texture", 1));
      const page = net.site.publish(html(framed(article(`${POST}<img src="${image.path}">`))));
      const { media, ...post } = await agent.register(
        typed({ page, type: "post", withMedia: true }),
      );
      const termsOf = ({ rule, penalty }) => [rule.data, rule.retention / DAY, penalty];
      expect([post, ...media].map(termsOf)).to.eql([
        ["post", 180, eth(0.01)],
        ["photo", 30, eth(0.02)],
      ]);
    });

    it("refuses a signed request that goes beyond the policy, or beyond its own rule", async () => {
      const request = await drafted({ type: "post" });
      const { expiry } = request.terms;
      const send = (body) => agent.call("/forgetbond/v1/requests?wait=30", { request: body });
      const changes = [
        [{ rule: { retention: 181 * DAY } }, /a retention of at most 180d/],
        [
          { rule: { penalty: `${eth(0.02)}` }, penalty: eth(0.02) },
          /a penalty of at most 0.01 ETH/,
        ],
        [{ rule: { notification: true } }, /notification: no/],
        [{ penalty: eth(0.02) }, /penalty is not that of the request's rule/],
        [{ expiry: expiry + 3600 }, /further away than the 180d/],
      ];
      for (const [change, message] of changes) {
        const { status, body } = await send(await altered(request, change));
        expect([status, message.test(body.error.message)], body.error.message).to.eql([422, true]);
      }
      for (const rule of [undefined, { ...request.rule, consent: "yes" }]) {
        expect((await send({ ...request, rule })).body.error.message).to.match(
          /rule does not match its opening/,
        );
      }
      expect((await send(await altered(request, {}))).body.state).to.equal("promised");
    });

    it("still takes a request or an upload without a rule, up to the most that the policy offers", async () => {
      const item = await agent.register();
      expect([item.state, item.rule]).to.eql(["active", undefined]);
      expect(JSON.parse(await net.owner.request(item.id)).opening.version).to.equal(1);
      await fails(
        agent.register({ expires: { after: 366 * DAY } }),
        "REFUSED",
        /keeps nothing for more than 1y/,
      );
      const upload = (expires) =>
        agent.upload({ url: net.site.publish().url, owner: net.owner.address, expires });
      expect([(await upload("366d")).status, (await upload("1y")).status]).to.eql([422, 200]);
    });

    it("says what is wrong with a site's policy", async () => {
      const path = "/forgetbond/v1/policy";
      const published = (await agent.call(path)).body;
      deferEach(() => net.site.pages.delete(path));
      const cycle = "fb:content fb:inheritsFromData fb:photo.";
      const answers = [
        [answer(404), "SERVER_ERROR", /cannot be read \(HTTP 404\)/],
        [json({ ...published, padding: " ".repeat(4 * 2 ** 20) }), "SERVER_ERROR", /up to 4 MB/],
        [json({ ...published, version: 2 }), "NEWER_VERSION", /upgrade/],
        [json({ ...published, ontology: published.ontology + cycle }), "BAD_FILE", /has a cycle/],
        [json({ ...published, policy: { role: "owner" } }), "BAD_FILE", /policy.role/],
      ];
      for (const [page, code, message] of answers) {
        net.site.pages.set(path, page);
        await fails(agent.register(typed()), code, message);
      }
    });
  });

  it("can be required, and the agent's limits follow the policy unless a flag is lower", async () => {
    const generous = provider([permit("a", "photo", { retention: "20y", penalty: "0.2" })]);
    const open = owner([permit("b", "photo", { retention: "indefinite" })]);
    const agent = await startAgent(deferEach, net, { policy: generous, requireType: true });
    expect((await agent.call("/.well-known/forgetbond.json")).body).to.deep.include({
      maxPenalty: `${eth(0.2)}`,
      maxExpiry: 7330 * DAY,
      policy: { url: "/forgetbond/v1/policy", isRequired: true },
    });
    await fails(agent.register(), "REFUSED", /only under its privacy policy.*--type/);
    const { request } = await net.requested({ sign: true, grace: undefined });
    expect((await agent.call("/forgetbond/v1/requests", { request })).body.error.message).to.match(
      /with a type/,
    );
    await agent.stop();

    const lower = await startAgent(deferEach, net, {
      policy: generous,
      maxPenalty: eth(0.03),
      maxExpiry: 10 * DAY,
    });
    const item = await lower.register(typed({ preferences: open }));
    expect(item.penalty).to.equal(eth(0.03));
    expect(await lifeOf(item)).to.be.within(7.9 * DAY, 8 * DAY);
  });

  it("is refused by an agent that has no policy, and an agent does not start on a bad one", async () => {
    const start = (options) => startAgent(deferEach, net, options);
    await fails(
      start({ policy: provider([permit("a", "health")]) }),
      "REFUSED",
      /Article 9\(2\)\(a\)/,
    );
    await fails(start({ policy: preferences }), "INVALID_INPUT", /role provider is needed/);
    await fails(start({ requireType: true }), "INVALID_INPUT", /needs --policy/);
    const agent = await start();
    await fails(agent.register(typed()), "REFUSED", /publishes no privacy policy/);
    const { body } = await agent.call("/forgetbond/v1/requests", { request: await drafted() });
    expect(body.error.message).to.match(/has no privacy policy, and takes no rule/);
    expect((await agent.call("/forgetbond/v1/policy")).status).to.equal(404);
  });

  it("binds a provider by hand only to a rule that it has checked or waved through", async () => {
    const { confirm, batch } = net.provider.provider;
    const request = await drafted();
    await fails(confirm(request), "REFUSED", /binds you to a privacy rule \(data: photo.*--policy/);
    await fails(batch({ entries: [request] }), "REFUSED", /binds you to a privacy rule/);
    await fails(
      confirm(request, { policy: provider([permit("a", "post")]), anyTerms: true }),
      "REFUSED",
      /No rule permits photo/,
    );
    await fails(
      confirm(await altered(request, { penalty: 1n }), { anyTerms: true }),
      "REFUSED",
      /not that of the request's rule/,
    );
    expect((await confirm(request, { policy })).state).to.equal("active");

    const out = deferEach.folder();
    const other = await drafted();
    const row = {
      url: net.site.publish().url,
      owner: net.owner.address,
      expires: "1d",
      penalty: "0.06",
    };
    await fails(batch({ entries: [row], policy }), "REFUSED", /no penalty above 0.05 ETH/);
    await batch({ entries: [other], policy, out });
    const receipt = JSON.parse(readFileSync(join(out, `${other.id}.json`), "utf8"));
    expect(await net.owner.import(receipt)).to.deep.include({
      state: "active",
      rule: { ...other.rule, hash: other.opening.rule },
    });
  });

  it("warns of preferences or ontologies that a backup cannot hold, and makes it", async () => {
    const { home } = await net.party();
    writeFileSync(join(home, "preferences.yaml"), "role: owner\nontology: mine.ttl");
    expect((await backUp(deferEach, { home })).warnings.join()).to.match(
      /ontologies .* not in the backup/,
    );
    writeFileSync(join(home, "preferences.yaml"), Buffer.alloc(300_000, "#"));
    expect((await backUp(deferEach, { home })).warnings.join()).to.match(
      /preferences.yaml is not text of up to 256 kB/,
    );
  });
});
