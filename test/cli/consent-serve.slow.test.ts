import { expect } from "chai";
import { SECRET, startHooks } from "../support/agent";
import { fails, until } from "../support/assertions";
import { cleanups } from "../support/cleanup";
import { partiesAt, startStorage } from "../support/consent";
import { startNetwork } from "../support/network";
import { roleOn } from "../support/processes";

describe("the flags of `consent serve`", () => {
  const defer = cleanups();
  let net, operator, hooks, url, parties, owner;
  const anchors = () => net.node.getTransactionCount(operator.address);

  before(async () => {
    net = await startNetwork(defer, { size: 1, threshold: 1 });
    const host = await startStorage(defer);
    [operator, hooks] = [await net.party(), await startHooks(defer)];
    const flags = `--anchor-interval 5s --suspend-after 1 --max-size 1 --webhook ${hooks.url}`;
    const server = roleOn(net, operator)
      .with({ WEBHOOK_SECRET: SECRET })
      .spawn(`consent serve --host ${host.url} --listen 0 ${flags}`);
    defer(() => server.stop());
    [, url] = await server.prints(/--consent-server (\S+)\n/);
    parties = await partiesAt(defer, net, operator.home, url);
    owner = await parties.owner();
  });

  it("keep anchors apart, suspend a service that probes, and tell a webhook of that", async () => {
    const shop = await parties.service();
    const { pseudonym } = await owner.grants(shop, "email");
    await until(async () => (await anchors()) === 1);
    await owner.grants(shop, "phone");

    for (const purpose of ["resale", "marketing", "statistics"]) {
      await shop.check({ pseudonym, data: "email", purpose });
    }
    await fails(owner.askedBy(shop, "gender"), "REFUSED", /is suspended/);
    await until(() => hooks.of("service-suspended").length > 0);

    await until(async () => (await anchors()) === 2);
    const { timestamp: last, number } = await net.node.getBlock("latest");
    const earlier = await Promise.all([...Array(number).keys()].map((at) => net.node.getBlock(at)));
    const first = earlier.findLast(({ transactions }) => transactions.length > 0);
    expect(last - first.timestamp).to.be.at.least(5);
  });

  it("limit the server's size, in megabytes", async () => {
    const rules = Array(50).fill({ effect: "deny", data: "photo", description: "x".repeat(900) });
    let taken = 0;
    await fails(
      async () => {
        for (; taken < 40; taken++) await owner.prefer(rules);
      },
      "REFUSED",
      /is full/,
    );
    expect(taken).to.be.above(5);
    expect((await (await fetch(`${url}/health`)).json()).failing).to.eql(["room"]);
  });
});
