import { expect } from "chai";
import { TERMINAL_ADVICE } from "../../../../cli/advice";
import { messageWith } from "../../../../src/base/advice";
import { DAY } from "../../../../src/base/time";
import { offeredTimes } from "../../../../src/roles/owner/offered-terms";
import { startAgent } from "../../../support/agent";
import { fails } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { startNetwork } from "../../../support/network";
import { answer, serve } from "../../../support/servers";

const OFFER = "/.well-known/forgetbond.json";

describe("an owner's errors", () => {
  const defer = cleanups();
  let net, agent, offer;
  before(async () => {
    net = await startNetwork(defer, { size: 1, threshold: 1 });
    agent = await startAgent(defer, net);
    offer = (await agent.call(OFFER)).body;
  });
  afterEach(() => net.site.pages.delete(OFFER));

  async function refusalOf(error) {
    const api = await serve(defer, answer(403, JSON.stringify({ error })));
    net.site.pages.set(OFFER, JSON.stringify({ ...offer, endpoint: api.url }));
    return fails(agent.register(), "REFUSED", /^The provider refused.* No\./);
  }

  it("suggests the grace that a site wants, and names the flag only at a terminal", async () => {
    const error = await fails(
      () => offeredTimes({}, { ...offer, minGrace: 10 * DAY }, false),
      "REFUSED",
      /at no cost; to accept that, pass --grace 10d\.$/,
    );
    expect(error).to.include({ reason: "site-wants-long-grace", retryable: false });
    expect(error.details).to.eql({ minGrace: 10 * DAY, suggested: "10d" });
    expect(error.message).not.to.include("--");
  });

  it("says when an item will be due", async () => {
    const { id } = await net.active();
    const { dueAt } = await net.owner.status(id);
    const error = await fails(net.owner.verify(id), "REFUSED");
    expect(error).to.deep.include({ reason: "item-not-due", details: { item: id, dueAt } });
  });

  for (const [serverReason, reason] of [
    ["ownership-token-needed", "site-wants-token"],
    ["owner-not-linked", "site-does-not-know-owner"],
  ]) {
    it(`advises a token if the site says ${serverReason}`, async () => {
      const error = await refusalOf({ message: "No.", reason: serverReason });
      expect(error.reason).to.equal(reason);
      expect(error.details).to.include({ serverReason });
      expect(error.message).not.to.include("--token");
      expect(messageWith(TERMINAL_ADVICE, error)).to.include("--token");
    });
  }

  it("never takes a site's reason for its own", async () => {
    const error = await refusalOf({ message: "No.", reason: "tip-needed" });
    expect(error.reason).to.equal("site-refused-request");
    expect(error.details).to.include({ serverReason: "tip-needed" });
    expect(messageWith(TERMINAL_ADVICE, error)).to.equal(error.message);
  });

  it("reads a refusal whose reason is missing or malformed", async () => {
    for (const reason of [undefined, 7, "see https://example.org/", "x".repeat(100)]) {
      const error = await refusalOf({ message: "No.", reason });
      expect(error.reason).to.equal("site-refused-request");
      expect(error.details).to.have.all.keys("item");
    }
  });
});
