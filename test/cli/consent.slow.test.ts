import { readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { connectService } from "../../src";
import { fails, until } from "../support/assertions";
import { cleanups } from "../support/cleanup";
import { CELL, POINT, startStorage } from "../support/consent";
import { DAY } from "../support/degrade";
import { startNetwork } from "../support/network";
import { roleOn } from "../support/processes";
import { answer, deadUrl, serve } from "../support/servers";

const SHOP =
  "--name Shop --type shop --contact a@shop.example --address Lyon --country fr --notice https://shop.example/p";

describe("the consent commands", () => {
  const defer = cleanups();
  let net, operator, owner, url, shop, pseudonym;
  const save = (name, content) => writeFileSync(join(owner.home, name), JSON.stringify(content));
  const ask = async (data, more) =>
    (
      await shop.ask({ pseudonym, data: [data], purpose: "research", retention: 30 * DAY, ...more })
    )[0];

  before(async () => {
    net = await startNetwork(defer, { size: 1, threshold: 1 });
    const host = await startStorage(defer);
    const party = await net.party();
    operator = roleOn(net, party);
    const token = await serve(
      defer,
      answer(200, '{"access_token": "t", "token_type": "bearer"}', {
        "content-type": "application/json",
      }),
    );
    const data = await serve(defer, answer(200, '{"phone": "555"}'));
    const network = {
      authorizationUrl: "https://network.example/auth",
      tokenUrl: token.url,
      dataUrl: data.url,
      clientId: "us",
    };
    writeFileSync(
      join(party.home, "partners.json"),
      JSON.stringify({ version: 1, partners: { network } }),
    );
    const server = operator.spawn(
      `consent serve --host ${host.url} --listen 0 --partners partners.json --allow-private --keep-attempts 2d`,
    );
    defer(() => server.stop());
    [, url] = await server.prints(/--consent-server (\S+)\n/);
    const { clientId, secret } = await operator.json(`consent service add shop ${SHOP}`);
    shop = connectService({ url, clientId, secret, timeout: 60 });
    owner = roleOn(net, net.owner).with({ CONSENT_SERVER: url });
    ({ pseudonym } = await owner.json("consent link shop"));
  });

  it("import, export and erase an owner's data", async () => {
    save("site.json", { email: "a@b.example", home: POINT, theme: "dark" });
    const offline = owner.with({ RPC_URL: await deadUrl(), CONSENT_SERVER: "" });
    expect(await offline.ok("consent import site.json --dry-run")).to.match(
      /Would import "site": email\.\n.*home, theme/,
    );
    await offline.refuses("consent import site.json", 2, /No consent server is set/);
    await owner.ok("consent import site.json --map home=coordinates");
    await owner.refuses("consent import site.json", 1, /pass --replace/);
    await owner.refuses("consent import", 2, /a file, or --from/);

    const pulling = owner.spawn("consent import --from network");
    const { searchParams } = new URL((await pulling.prints(/https:\S+(?=\n)/))[0]);
    const back = `${searchParams.get("redirect_uri")}?code=c&state=`;
    expect([
      (await fetch(`${back}guess`)).status,
      (await fetch(back + searchParams.get("state"))).status,
    ]).to.eql([404, 200]);
    expect((await pulling.done).stdout).to.equal('Imported "partner:network": phone.\n');

    await owner.ok("consent export --out mine.json");
    const { data } = JSON.parse(readFileSync(join(owner.home, "mine.json"), "utf8"));
    expect([data.site.coordinates, statSync(join(owner.home, "mine.json")).mode & 0o777]).to.eql([
      [POINT],
      0o600,
    ]);
    await owner.refuses("consent erase", 1, /for good.*--yes/);
    expect(await owner.json("consent erase --yes")).to.eql({ erased: 4, standing: 0 });
    expect(await owner.ok("consent status")).to.match(
      /^Data: none\.\nPreferences: none\.\nServices:\n +shop +Shop \(shop\) .* owner-/,
    );
    await owner.ok("consent import mine.json");
    expect((await owner.json("consent export")).data).to.eql(data);
  });

  it("show what waits, and grant, refuse and withdraw it", async () => {
    const place = await ask("coordinates", { recipients: ["a lab"] });
    const health = await ask("health");
    const [id, other] = [place, health].map((it) => it.id.slice(0, 12));
    expect(await owner.ok("consent list")).to.match(
      new RegExp(`${id} +waiting +shop +coordinates +research +a lab +asks for 30d`),
    );
    await owner.refuses(
      `consent grant ${id} --precision city --for 7d`,
      1,
      /coordinates, as city only, for research, for 7 days.*a lab.*--yes/,
    );
    await owner.ok(`consent grant ${id} --precision city --for 7d --yes`);
    expect(await owner.ok(`consent refuse ${other}`)).to.equal(
      `Consent ${other} is refused, so it does not let shop use your health for research.\n`,
    );
    expect((await shop.read(place)).values).to.eql([CELL]);
    expect(await owner.ok("consent log")).to.match(/shop +read +coordinates +research +yes/);

    const { url: page } = net.site.publish();
    const terms = `--penalty 0.05 --provider ${net.provider.address} --committee ${net.committee} --allow-private`;
    await owner.refuses(
      `register ${page} --consent ${other} ${terms}`,
      1,
      /is refused; an item needs one that stands/,
    );
    const item = await owner.json(`register ${page} --consent ${id} ${terms}`);
    expect(item.expiry).to.equal((await shop.read(place)).until);
    await net.provider.provider.confirm(JSON.parse(await net.owner.request(item.id)));

    await net.advance(3_600);
    const alone = owner.with({ CONSENT_SERVER: await deadUrl() });
    await alone.refuses(
      `consent withdraw ${id.slice(0, 6)}`,
      1,
      new RegExp(`more of the id: ${id}`),
    );
    const { code, stdout, stderr } = await alone.run(`consent withdraw ${id}`);
    expect([code, stderr]).to.satisfy(([it, text]) => it === 1 && /server was not told/.test(text));
    expect(stdout).to.match(/was withdrawn on chain at .* The grace of 1 item/s);
    await until(async () => !(await shop.check(place)).precision);
    expect((await net.owner.status(item.id)).state).to.equal("grace");
    expect((await owner.json("consent list --all")).consents.map(({ state }) => state)).to.eql([
      "refused",
      "withdrawn",
    ]);

    const time = new Date((place.askedAt + 600) * 1000).toISOString();
    expect(await owner.ok(`consent stood ${id} ${time}`)).to.match(/stood, for city, at/);
    expect(await owner.ok(`consent stood ${id} now`)).to.match(/did not stand/);
    await until(async () => JSON.parse(await shop.receipt(place.id)).register.entries[1].path);
    await owner.ok(`consent receipt ${id} --out receipt.jsonld`);
    const stranger = alone.with({ PRIVATE_KEY: "" });
    expect(await stranger.ok("consent verify receipt.jsonld")).to.match(
      /grant of city for 7d +signed by the owner\n.*withdrawal +on chain/,
    );
    await net.advance(2 * DAY);
    await until(async () => (await owner.json("consent log")).attempts.length === 0);
  });

  it("sign preferences, and withdraw everything", async () => {
    const waiting = await ask("email");
    const rule = {
      id: "mail",
      effect: "permit",
      data: "email",
      purposes: ["research"],
      recipients: ["provider"],
      retention: "1y",
    };
    save("own.json", { role: "owner", rules: [rule] });
    save("theirs.json", { role: "provider", service: "shop", rules: [rule] });
    await owner.refuses("consent prefer theirs.json", 2, /role owner is needed/);
    expect(await owner.ok("consent prefer own.json --service shop")).to.match(
      /now answer shop[^]*granted +shop +email/,
    );
    await owner.refuses(
      "consent prefer own.json --pay-to me",
      1,
      /paid or not, any service can learn the address.*--yes/,
    );
    const gender = await ask("gender");
    await owner
      .with({ RPC_URL: await deadUrl(), CONSENT_SERVER: await deadUrl() })
      .refuses(
        `consent withdraw ${gender.id}`,
        1,
        /not start the clock.*node.*server was not told/,
      );
    await owner
      .with({ RPC_URL: await deadUrl() })
      .refuses("consent withdraw 0xdeadbeef00", 1, /^Error: You have no consent whose id/);
    const { code, stderr } = await owner
      .with({ CHAIN_ID: "1" })
      .run(`consent withdraw ${gender.id.slice(0, 8)}`);
    expect([code, /did not start the clock of any items/.test(stderr)]).to.eql([1, true]);
    expect((await shop.list()).consents[0]).to.include({ id: gender.id, state: "withdrawn" });
    await owner.refuses("consent withdraw", 2, /an id, or --all/);
    expect((await owner.json("consent withdraw --all")).withdrawals).to.deep.include({
      consent: waiting.id,
      state: "withdrawn",
      items: [],
    });
    await fails(shop.read(waiting), "NO_CONSENT");
  });

  it("let the operator suspend a service and rotate its secret while the server runs", async () => {
    await operator.refuses(`consent service add shop ${SHOP}`, 1, /already/);
    await operator.refuses(`consent service add Shop2 ${SHOP}`, 1, /at id .*small letters/);
    await operator.refuses(
      `consent service add b ${SHOP} --storage-country qq`,
      2,
      /no country's code/,
    );
    await owner.refuses(`consent service add b ${SHOP}`, 1, /no consent server's home/);
    await owner.refuses("consent service suspend shop", 1, /no consent server's home/);
    await operator.with({ RPC_URL: await deadUrl() }).ok("consent service suspend shop");
    await fails(ask("phone"), "REFUSED", /suspended/);
    expect(await operator.ok("consent service list")).to.match(/shop +shop +suspended +0 /);
    await operator.ok("consent service resume shop");
    await operator.ok("consent service rotate shop");
    expect((await ask("phone")).state).to.equal("waiting");
    const { secret } = await operator.json("consent service rotate shop --now");
    await fails(shop.list(), "REFUSED", /does not accept the credentials/);
    expect(
      (await connectService({ url, clientId: "shop", secret }).list({ open: true })).consents,
    ).to.have.length(1);
  });
});
