import { expect } from "chai";
import { cleanups } from "../../../support/cleanup";
import { runDashboard, visit } from "../../../support/dashboard";
import { FEE, PENALTY, eth, runQuietOracle, startNetwork } from "../../../support/network";
import { releasedCode } from "../../../support/revisions";

const DAY = 86_400;

describe("the dashboard on what is guaranteed", () => {
  const defer = cleanups();
  let net, visitor;
  const itemPage = ({ id }) => visitor.open(`item?id=${id}`);

  before(async () => {
    net = await startNetwork(defer, { size: 1, threshold: 1 });
    await runQuietOracle(defer, net.oracles[0]);
    visitor = await visit(await runDashboard(defer, net, net.owner));
  });

  it("refuses less than the least guarantee, and tells of a ratio that was lowered", async () => {
    const provider = await net.newProvider({ ratio: 5000 });
    const fields = {
      url: net.site.publish().url,
      expires: "300d",
      penalty: "0.05",
      provider: provider.address,
      "other-committee": net.committee,
    };
    const form = await visitor.open("register");
    const refused = await form.press("Register", { ...fields, "min-guarantee": "0.03" });
    expect(refused.text).to.include("To accept that, enter 0.025 under “Least guarantee”.");
    const made = await refused.press("Register", { "min-guarantee": "0.025" });
    expect((await visitor.open("items")).rows[0]).to.include("0.025 ETH guaranteed once promised");

    await provider.raw.setRatio(100);
    const request = JSON.parse((await made.press("Download the request")).body);
    const item = await provider.provider.confirm(request, { anyTerms: true });
    expect((await itemPage(item)).text).to.match(
      /lowered its ratio to 1%.*Penalty 0.05 ETH Guaranteed 0.0005 ETH of the penalty/,
    );
    expect((await visitor.open("items")).rows[0]).to.include("lowered 0.0005 ETH guaranteed");
  });

  it("warns of a committee with a flaw, in the question and on the item", async () => {
    const members = [net.oracles[0].address, (await net.fundedKey()).address];
    const { committee } = await net.provider.committee.create({ members, threshold: 1 });
    const question = await (
      await visitor.open("register")
    ).press("Register", {
      url: net.site.publish().url,
      expires: "300d",
      penalty: "0.05",
      provider: net.provider.address,
      committee,
    });
    const warning = /may not judge well\..*majority/;
    expect(question.text).to.match(warning);
    expect((await question.press("Go ahead")).text)
      .to.match(/Registered\./)
      .and.match(warning);
  });

  it("lists an item whose reports can still be filed, until that is too late", async () => {
    const item = await net.due({ claimWindow: DAY });
    await (await itemPage(item)).press("Check now");
    await net.advance(DAY);
    const isListed = async () =>
      (await visitor.open("items?show=action")).rows.some((row) => row.includes(item.page.url));
    expect(await isListed()).to.equal(true);
    const page = await itemPage(item);
    expect(page.texts("button")).to.include("File the reports");
    expect(page.text).to.match(/claim window closes.*Now.*can no longer be filed/);
    await net.advance(2 * DAY);
    expect(await isListed()).to.equal(false);
    expect((await itemPage(item)).texts("button")).not.to.include("File the reports");
  });

  it("shows the floor and the queue, and lets a stranger free the reserve for the debts", async () => {
    const payout = PENALTY + FEE;
    const from = await net.newProvider({ ratio: 5000, deposit: (5n * payout) / 2n });
    const ended = await net.active({ from, claimWindow: DAY });
    const broken = [await net.active({ from }), await net.active({ from })];
    await net.due({ from });
    for (const { id } of broken) await net.owner.verify(id);
    expect((await itemPage(broken[1])).text).to.include("can pay none of its debt now");

    const stranger = await visit(await runDashboard(defer, net, await net.party()));
    const page = await stranger.open(`provider?address=${from.address}`);
    expect(page.text).to.match(/Floor 0.051 ETH.*Guaranteed 50% of each penalty.*and 12.5% after/);
    expect(page.rows.slice(-2).map((row) => row.split(" ").at(-2))).to.eql(["0.0245", "0.001"]);
    expect((await page.press("Get its debts paid")).text).to.include("can pay nothing");

    await net.advance(3 * DAY);
    const before = await net.owner.balance();
    const later = await stranger.open(`provider?address=${from.address}`);
    const paid = await later.press("Get its debts paid");
    expect(paid.text).to.include("Released 1 ended promise. Its debts are paid.");
    expect(paid.text).not.to.match(/oldest first|do not add up/);
    expect((await net.owner.balance()) - before).to.equal(eth("0.0245"));
    expect((await itemPage(ended)).text).to.include("freed for the provider's creditors");
  });

  it("says that a contract of revision 2 guarantees nothing, and has no time for filing", async () => {
    const old = await startNetwork(defer, { size: 1, threshold: 1, bytecode: releasedCode(2) });
    const { id } = await old.active();
    const { open } = await visit(await runDashboard(defer, old, old.owner));
    expect((await open("items")).rows[0]).to.include("0.05 ETH nothing guaranteed");
    expect((await open(`item?id=${id}`)).text).not.to.include("filed");
    const { text } = await open(`provider?address=${old.provider.address}`);
    expect(text).to.include("Guaranteed Nothing").and.not.include("Floor");
  });
});
