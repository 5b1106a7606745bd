import { expect } from "chai";
import { randomKey } from "../../src/keys/keystores";
import { DESK, expectAccessible, startBrowser } from "../support/browser";
import { cleanups } from "../support/cleanup";
import { startExchange } from "../support/consent";
import { runDashboard, visit } from "../support/dashboard";
import { DAY } from "../support/degrade";
import { eth, startNetwork } from "../support/network";

const HOSTILE = '<img src=x onerror="alert(1)">';

describe("consents in the dashboard", () => {
  const defer = cleanups();
  let net, exchange, shop, owner, page;
  before(async () => {
    net = await startNetwork(defer, { size: 1, threshold: 1 });
    exchange = await startExchange(defer, net);
    shop = await exchange.service({ name: HOSTILE, wallet: net.provider.address });
    owner = await exchange.owner();
    const { url } = await runDashboard(defer, net, owner.party, { consentServer: exchange.url });
    page = await (await startBrowser(defer)).newPage({ viewport: DESK });
    await page.goto(url);
  });
  const open = () => page.getByRole("link", { name: "Consents" }).click();
  async function press(within, name, expected) {
    await within.getByRole("button", { name }).click();
    await page.getByText(expected).first().waitFor();
  }
  const card = (data) => page.locator("section", { hasText: `your ${data}` });
  const bonded = (consent) =>
    net.active({ by: owner.party, condition: owner.conditionFor(consent), grace: DAY });

  it("shows what waits, accessibly and with a service's words as text, and grants or refuses it", async () => {
    await open();
    await page.getByText("No request waits").waitFor();
    const place = await owner.askedBy(shop, "coordinates", "research", {
      price: eth("0.01"),
      recipients: [HOSTILE],
    });
    const health = await owner.askedBy(shop, "health", "research", { price: 1n });
    await bonded(await owner.grants(shop, "photo", "marketing"));
    await open();
    await expectAccessible(page, "consents");
    expect(await card("coordinates").innerText())
      .to.include(`${HOSTILE} asks for your coordinates`)
      .and.include("0.01 ETH");
    expect(await page.locator("main img").count()).to.equal(0);

    const cause = randomKey().address;
    await card("coordinates").getByLabel("Who gets the price").selectOption("cause");
    await press(card("coordinates"), "Grant", "is not an address");
    await card("coordinates").getByLabel("Detail to give").selectOption("city");
    await card("coordinates").getByLabel("For at most").fill("7d");
    await card("coordinates").getByLabel("Who gets the price").selectOption("cause");
    await card("coordinates").getByLabel("A cause's address").fill(cause);
    await press(card("coordinates"), "Grant", "stands once");
    await press(card("health"), "Refuse", "is refused");
    const granted = await owner.find(place);
    expect(granted).to.include({ state: "unpaid", precision: "city", payee: cause });
    expect(granted.until - granted.askedAt).to.be.within(7 * DAY, 7 * DAY + 600);
    expect((await owner.find(health)).state).to.equal("refused");
  });

  it("withdraws with one click, on chain too, and even while the server is down", async () => {
    const [first, second] = [await owner.grants(shop, "post"), await owner.grants(shop, "video")];
    const items = [await bonded(first), await bonded(second)];
    const row = ({ id }) => page.locator("tr", { hasText: id.slice(0, 12) });
    await open();
    await press(row(first), "Withdraw", "was withdrawn on chain");
    expect([(await shop.check(first)).allowed, await row(first).count()]).to.eql([false, 0]);

    await exchange.stop();
    await open();
    await page.getByText("cannot be reached").waitFor();
    await expectAccessible(page, "consents-offline");
    await press(row(second), "Withdraw", "The server was not told");
    for (const { id } of items) expect((await owner.party.status(id)).state).to.equal("grace");
  });

  it("has no such page without a server or without a key", async () => {
    for (const options of [{}, { consentServer: exchange.url, signer: undefined }]) {
      const visitor = await visit(await runDashboard(defer, net, owner.party, options));
      const { status, body } = await visitor.open("consents");
      expect([status, body.includes(">Consents<")]).to.eql([404, false]);
    }
  });
});
