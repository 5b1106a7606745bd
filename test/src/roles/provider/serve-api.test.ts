import { expect } from "chai";
import { z } from "zod";
import { wallClock } from "../../../../src/base/time";
import { parseWebhookSecret } from "../../../../src/infrastructure/http/webhook";
import { signAgreement } from "../../../../src/protocol/agreement";
import { issueToken } from "../../../../src/roles/provider/ownership-token";
import { SECRET, startAgent } from "../../../support/agent";
import { fails, until } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { eth, startNetwork } from "../../../support/network";
import { rewritten } from "../../../support/records";
import { answer, startSite } from "../../../support/servers";

const REQUESTS = "/forgetbond/v1/requests";

describe("the provider's API", () => {
  const defer = cleanups();
  let net, agent;
  before(async () => {
    net = await startNetwork(defer, { size: 1, threshold: 1 });
    agent = await startAgent(defer, net);
  });
  beforeEach(() => (agent.hooks.on.ownership = () => ({ owns: true })));
  const signed = async (overrides) =>
    (await net.requested({ sign: true, grace: 86_400, ...overrides })).request;
  const rowOf = (page, more) => ({
    url: page.url,
    owner: net.owner.address,
    expires: "30d",
    ...more,
  });
  async function refuses(body, status, pattern) {
    const reply = await agent.call(`${REQUESTS}?wait=30`, body);
    expect(reply.body.error?.message, JSON.stringify(reply.body)).to.match(pattern);
    expect(reply.status).to.equal(status);
    expect(reply.body.error).to.have.keys("code", "message", "reason", "details", "retryable");
    expect(reply.body.error.message).not.to.match(/ --[a-z]|`forgetbond /);
    return reply.body.error;
  }

  it("promises to an owner with no ether who gives only a URL and an expiry", async () => {
    const owner = await net.party({ signer: await net.fundedKey(0n) });
    const item = await agent.register({ by: owner });
    expect(item).to.include({
      state: "active",
      penalty: eth(0.01),
      provider: net.provider.address,
      grace: 172_800,
    });
    expect((await owner.status(item.id)).batch).to.match(/^0x\w{64}$/);
    expect(agent.hooks.of("ownership").at(-1)).to.include({ url: item.url, owner: owner.address });
    expect(owner.notes.join("\n")).to.match(/reserve of 1 ETH[^]*0 proven violations/);
  });

  it("publishes its offer", async () => {
    const { body } = await agent.call("/.well-known/forgetbond.json");
    expect(body).to.deep.include({
      chainId: 31337,
      contract: net.contract,
      provider: net.provider.address,
      committees: [net.committee],
      endpoint: "/forgetbond",
      defaultPenalty: String(eth(0.01)),
      maxPenalty: String(eth(0.05)),
    });
  });

  it("refuses unless the site says yes in so many words", async () => {
    const request = await signed();
    for (const reply of [{}, { owns: false }, { owns: "true" }, "yes"]) {
      agent.hooks.on.ownership = () => reply;
      const error = await refuses({ request }, 403, /does not know 0x\w+ as the owner.*"token"/);
      expect(error.reason).to.equal("owner-not-linked");
    }
    agent.hooks.on.ownership = () => Promise.reject();
    await refuses({ request }, 503, /cannot answer now/);
  });

  it("takes a token only for its own URL, its own owner and its own time", async () => {
    agent.hooks.on.ownership = () => ({});
    const page = net.site.publish();
    const claim = { url: page.url, owner: net.owner.address };
    const key = parseWebhookSecret(SECRET);
    const later = wallClock() + 600;
    const request = await signed({ page });
    const good = issueToken(key, claim, later);
    for (const token of [
      issueToken(key, { ...claim, url: `${page.url}x` }, later),
      issueToken(key, { ...claim, owner: net.provider.address }, later),
      issueToken(Buffer.alloc(32), claim, later),
      good.replace(/^\d+/, String(later + 1)),
      "é".repeat(75),
    ]) {
      await refuses({ request, token }, 403, /not one that the site issued/);
    }
    await refuses({ request, token: issueToken(key, claim, wallClock() - 1) }, 403, /lapsed/);
    expect((await agent.register({ page, token: ` ${good}\n` })).state).to.equal("active");
  });

  it("refuses a request in somebody else's name, which that one has not signed", async () => {
    const request = await signed();
    const other = await signed({ by: await net.party() });
    const asked = agent.hooks.of("ownership").length;
    await refuses({ request: { ...request, agreement: undefined } }, 403, /signed by its owner/);
    await refuses(
      { request: { ...request, agreement: other.agreement } },
      403,
      /signature is not one/,
    );
    expect(agent.hooks.of("ownership").length).to.equal(asked);
  });

  it("refuses other sites, other parties and terms beyond its limits", async () => {
    const elsewhere = await startSite(defer);
    const { committee } = await net.owner.committee.create({
      members: [net.oracles[0].address],
      threshold: 1,
      fee: 1n,
    });
    for (const [overrides, pattern] of [
      [{ page: elsewhere.publish() }, /answers only for/],
      [{ provider: (await net.newProvider()).address }, /provider here is/],
      [{ committee }, /does not accept that committee/],
      [{ prefix: net.site.url }, /no site-wide promises/],
      [{ penalty: eth(0.05) + 1n }, /penalty of at most 0.05 ETH/],
      [{ maxPayouts: 2 }, /at most 1 payout/],
      [{ grace: 86_399 }, /grace of at least/],
      [{ claimWindow: 366 * 86_400 }, /claim window of at most/],
      [{ expires: { after: 11 * 365 * 86_400 } }, /expiry at most/],
      [{ grace: 11 * 365 * 86_400 }, /expiry at most/],
    ]) {
      await refuses({ request: await signed(overrides) }, 422, pattern);
    }
    await fails(agent.register({ penalty: eth(1) }), "REFUSED", /penalty of at most/);
  });

  it("refuses terms that the contract would not take, which could hold up a whole batch", async () => {
    for (const field of ["penalty", "maxPayouts", "claimWindow"]) {
      const request = rewritten(await signed(), { [field]: field === "penalty" ? 0n : 0 });
      const { deadline } = (await signed()).agreement;
      const signature = await signAgreement(net.owner.signer, net, request.terms, deadline);
      const agreement = { by: "owner", deadline, signature };
      await refuses(
        { request: { ...request, agreement } },
        422,
        new RegExp(`"${field}" cannot be zero`),
      );
    }
  });

  it("does not let a long-lived item tie up the reserve behind others", async () => {
    const replies = await Promise.all(
      ["30d", "5y", "40d"].map((expires) => agent.upload(rowOf(net.site.publish(), { expires }))),
    );
    const days = replies.map(
      ({ body: { receipt } }) => (receipt.receipt.batch.closesAt - receipt.terms.expiry) / 86_400,
    );
    expect(Math.max(...days)).to.be.below(92 + 11);
  });

  it("refuses content that is not live, and takes the same request once it is", async () => {
    const { page, request } = await net.requested({ sign: true, grace: 86_400 });
    page.remove();
    expect(await refuses({ request }, 422, /^The URL answers with an error page/)).to.deep.include({
      code: "CONTENT_UNAVAILABLE",
      reason: "content-is-error-page",
      details: { status: 404 },
    });
    page.set(page.body);
    expect((await agent.call(`${REQUESTS}?wait=30`, { request })).body.state).to.equal("promised");
  });

  it("refuses a redirect to another site, and an owner who sits on the committee", async () => {
    const target = (await startSite(defer)).publish();
    await fails(
      agent.register({ page: net.site.publish(answer(302, "", { location: target.url })) }),
      "REFUSED",
      /redirects to .* only for [^;]*$/,
    );
    await fails(agent.register({ by: net.oracles[0] }), "REFUSED", /judge its own case/);
  });

  it("promises a URL to one owner once, even if two requests come together", async () => {
    const page = net.site.publish();
    const requests = [await signed({ page }), await signed({ page })];
    const post = (request) => agent.call(`${REQUESTS}?wait=30`, { request });
    const replies = await Promise.all([...requests, ...requests].map(post));
    expect(replies.map(({ status }) => status).sort()).to.eql([200, 200, 422, 422]);
    await fails(agent.register({ page }), "REFUSED", /already covers this URL/);
  });

  it("gives the backend a receipt for an upload, and the same one if it asks again", async () => {
    const row = rowOf(net.site.publish(), { onDemand: true, quote: null });
    const first = await agent.upload(row, "");
    expect([first.status, first.body.state]).to.eql([202, "pending"]);
    const { body } = await agent.upload(Object.fromEntries(Object.entries(row).reverse()));
    expect(body).to.include({ ticket: first.body.ticket, state: "promised" });
    expect((await agent.call(`${REQUESTS}/${body.ticket}`)).body).to.eql(body);
    expect(await net.owner.import(body.receipt)).to.include({
      id: body.id,
      state: "active",
      penalty: eth(0.01),
    });

    // An id becomes public, and must not lead to the salt.
    expect((await agent.call(`${REQUESTS}/${body.id}`)).status).to.equal(404);
    const secrets = [body.ticket, body.receipt.opening.salt.slice(2), new URL(row.url).pathname];
    for (const secret of secrets) expect(agent.lines.join()).not.to.include(secret);
  });

  it("waits for an upload that is not online yet", async () => {
    const page = net.site.publish();
    page.remove();
    const reply = agent.upload(rowOf(page));
    await until(() => net.site.requests.filter(({ url }) => url === page.path).length > 2);
    page.set(page.body);
    expect((await reply).body.state).to.equal("promised");
  });

  it("takes no upload without the token, or beyond its limits", async () => {
    const row = rowOf(net.site.publish());
    for (const headers of [{}, { authorization: "Bearer wrong" }, { authorization: "Bearer " }]) {
      expect((await agent.call("/forgetbond/v1/uploads", row, headers)).status).to.equal(401);
    }
    expect((await agent.upload({ ...row, penalty: "1" })).status).to.equal(422);
    expect((await agent.upload({ ...row, url: "https://example.org/a" })).status).to.equal(422);
    for (const bad of [
      [],
      "null",
      { ...row, expires: "soon" },
      { ...row, colour: 1 },
      { url: row.url },
    ]) {
      expect((await agent.upload(bad)).status, JSON.stringify(bad)).to.equal(400);
    }
  });

  it("names what is wrong with a body, and never shows a stack", async () => {
    const request = await signed();
    await refuses("{not json", 400, /not JSON/);
    await refuses("[".repeat(40_000) + "]".repeat(40_000), 400, /body is not valid/);
    await refuses({ request: { ...request, id: request.terms.subject } }, 400, /altered/);
    await refuses({ request: { ...request, version: 9 } }, 400, /later release/);
    await refuses({ request, token: "x".repeat(100_000) }, 400, /not valid at token/);
    await refuses({ request, token: "x".repeat(2 ** 20) }, 413, /limit of 1024 kB/);
    const plain = await agent.call(REQUESTS, "{}", { "content-type": "text/plain" });
    expect([plain.status, (await agent.call(`${REQUESTS}/x?wait=soon`)).status]).to.eql([415, 400]);
  });

  it("has a valid OpenAPI description, which its requests and answers fit", async () => {
    const { Validator } = await import("@seriousme/openapi-schema-validator");
    const { body: description } = await agent.call("/forgetbond/openapi.json");
    expect(await new Validator().validate(structuredClone(description))).to.eql({ valid: true });

    const fits = (name, value) => {
      const $defs = JSON.stringify(description.components.schemas).replaceAll(
        "#/components/schemas/",
        "#/$defs/",
      );
      return z
        .fromJSONSchema({ $ref: `#/$defs/${name}`, $defs: JSON.parse($defs) })
        .safeParse(value).success;
    };
    const row = rowOf(net.site.publish(), { penalty: "20gwei" });
    const pending = (await agent.upload(row, "")).body;
    const samples = [
      ["Request", await signed()],
      ["Upload", row],
      ["Answer", pending],
      ["Answer", (await agent.upload(row)).body],
      ["Failure", (await agent.upload({})).body],
    ];
    for (const [name, value] of samples)
      expect([name, fits(name, value), fits(name, { url: 1 })]).to.eql([name, true, false]);
  });
});
