import { randomBytes } from "node:crypto";
import { chmodSync, existsSync, readFileSync, readdirSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { expect } from "chai";
import { Webhook } from "standardwebhooks";
import { DAY, HOUR } from "../../src/base/time";
import { newWebhookSecret } from "../../src/infrastructure/http/webhook";
import { API_TOKEN, SECRET } from "../support/agent";
import { until } from "../support/assertions";
import { cleanups } from "../support/cleanup";
import { FEE, eth, runQuietOracle, startNetwork } from "../support/network";
import { ROOT, roleOn, start } from "../support/processes";
import { serve } from "../support/servers";

const EXAMPLE = join(ROOT, "examples", "site");
const NGINX = [...(process.env.PATH ?? "").split(delimiter), "/usr/sbin"]
  .map((folder) => join(folder, "nginx"))
  .find((path) => existsSync(path));
/** The agent's default. */
const PENALTY = eth("0.01");

/** Each is held until all are known, so that no two are the same. */
async function freePorts(defer, names) {
  const servers = await Promise.all(names.map(() => serve(defer, () => {})));
  for (const server of servers) server.stop();
  return Object.fromEntries(names.map((name, index) => [name, servers[index].port]));
}

describe("the example site, behind nginx's cache", () => {
  const defer = cleanups();
  let net, owner, ports, origin, hooksUrl, prefix, data, agent;

  before(async function () {
    if (!NGINX && !process.env.CI) this.skip();
    expect(NGINX, "nginx must be installed").to.be.a("string");
    net = await startNetwork(defer);
    for (const oracle of net.oracles) await runQuietOracle(defer, oracle);
    owner = roleOn(net, net.owner);
    await net.owner.committee.trust(net.committee);

    ports = await freePorts(defer, [8080, 8081, 8700, 8701]);
    const at = (port) => `http://127.0.0.1:${ports[port]}`;
    [origin, hooksUrl, prefix, data] = [
      at(8080),
      `${at(8700)}/hooks`,
      defer.folder(),
      defer.folder(),
    ];
    await net.provider.provider.init({ committee: net.committee, deposit: 0n, origins: [origin] });

    const site = start(process.execPath, [join(EXAMPLE, "server.mjs")], {
      env: {
        SITE_DATA: data,
        SITE_PORT: ports[8700],
        SITE_ORIGIN: origin,
        SITE_REFRESH_URL: at(8081),
        SITE_AGENT_URL: at(8701),
        FORGETBOND_WEBHOOK_SECRET: SECRET,
        FORGETBOND_API_TOKEN: API_TOKEN,
      },
    });
    defer(() => site.stop());

    const config = readFileSync(join(EXAMPLE, "nginx.conf"), "utf8");
    const filledIn = config.replace(/(?<=127\.0\.0\.1:)\d+/g, (port) => ports[port]);
    writeFileSync(join(prefix, "nginx.conf"), filledIn);
    // Under root, the workers are another user.
    chmodSync(prefix, 0o711);
    const nginx = start(NGINX, ["-p", prefix, "-c", "nginx.conf"]);
    defer(() => nginx.stop());
    defer(() => agent?.stop());
    await Promise.all([site.prints(/The site is at/), runAgent("delete", "ownership", "purge")]);
    await until(() => {
      expect(nginx.code, nginx.stderr).to.equal(undefined);
      // It writes this once it listens.
      return existsSync(join(prefix, "nginx.pid"));
    });
  });

  async function runAgent(...hooks) {
    await agent?.stop();
    const flags = hooks.map((hook) => `--${hook}-webhook ${hooksUrl}`).join(" ");
    agent = roleOn(net, net.provider)
      .with({ WEBHOOK_SECRET: SECRET, API_TOKEN })
      .spawn(`provider serve --listen ${ports[8701]} --behind-proxy --allow-private ${flags}`);
    await agent.prints(/is served at/);
  }

  async function upload({ body = randomBytes(300).toString("hex"), type, ...query } = {}) {
    const search = new URLSearchParams({ owner: net.owner.address, ...query });
    const headers = { "content-type": type ?? "application/octet-stream" };
    const response = await fetch(`${origin}/upload?${search}`, { method: "POST", headers, body });
    return { status: response.status, body, ...(await response.json().catch(() => ({}))) };
  }

  async function get(url) {
    const response = await fetch(url);
    const { status, headers } = response;
    return { status, headers, cache: headers.get("x-cache"), body: await response.text() };
  }

  async function callHook(message, secret = SECRET) {
    const body = JSON.stringify(message);
    const time = new Date();
    const headers = {
      "webhook-id": "call",
      "webhook-timestamp": String(Math.floor(time / 1000)),
      "webhook-signature": new Webhook(secret).sign("call", time, body),
    };
    const response = await fetch(hooksUrl, { method: "POST", headers, body });
    return { status: response.status, ...(await response.json()) };
  }

  const cached = ({ url, body }) =>
    until(async () => {
      const answer = await get(url);
      expect(answer).to.include({ status: 200, body });
      return answer.cache === "HIT";
    });

  const isOnDisk = (folder, { body }) =>
    readdirSync(folder, { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile())
      .some(({ parentPath, name }) => readFileSync(join(parentPath, name)).includes(body));

  const reserve = async () => (await net.provider.provider.status()).reserve;

  it("exposes the agent's offer and API uncached, and neither its metrics nor the webhooks", async () => {
    for (const path of ["/.well-known/forgetbond.json", "/forgetbond/openapi.json"]) {
      const answer = await get(origin + path);
      expect(answer.status, path).to.equal(200);
      expect(isOnDisk(join(prefix, "cache"), answer), path).to.equal(false);
    }
    for (const path of ["/metrics", "/health", "/forgetbond/..%2Fmetrics", "/files/..%2Fhooks"]) {
      expect((await get(origin + path)).status, path).to.equal(404);
    }
    expect((await fetch(`${origin}/hooks`, { method: "POST", body: "{}" })).status).to.equal(404);
  });

  it("serves no upload as a page, and keeps none that it refuses", async () => {
    const page = await upload({ body: "<script>alert(1)</script>", type: "text/html" });
    expect(Object.fromEntries((await get(page.url)).headers)).to.include({
      "content-type": "application/octet-stream",
      "content-disposition": "attachment",
      "content-security-policy": "default-src 'none'; sandbox",
      "x-content-type-options": "nosniff",
    });

    const before = readdirSync(data);
    expect((await upload({ owner: "me" })).status).to.equal(400);
    expect((await upload({ body: Buffer.alloc(5 * 1024 * 1024 + 1) })).status).to.equal(413);
    const tooLate = await upload({ expires: "20y" });
    expect(tooLate.status).to.equal(422);
    expect(tooLate.error).to.match(/an expiry at most/);
    expect(readdirSync(data)).to.eql(before);
  });

  it("obeys only signed webhooks, vouches only for the uploader, and hides and restores", async () => {
    const file = await upload();
    const { url } = file;
    expect((await callHook({ type: "delete", url }, newWebhookSecret())).status).to.equal(401);
    expect((await callHook({ type: "delete", url: `${origin}/files/` })).status).to.equal(422);
    const owns = async (more) =>
      (await callHook({ type: "ownership", url, owner: net.owner.address, ...more })).owns;
    expect(await owns()).to.equal(true);
    expect(await owns({ owner: net.provider.address })).to.equal(false);
    expect(await owns({ url: `${url}?again` })).to.equal(false);
    expect(await owns({ prefix: `${origin}/` })).to.equal(false);

    await cached(file);
    for (const [type, status] of Object.entries({ hide: 404, restore: 200 })) {
      expect((await callHook({ type, url })).status).to.equal(200);
      expect((await callHook({ type: "purge", url })).status).to.equal(200);
      expect((await get(url)).status, type).to.equal(status);
    }
  });

  it("pays nothing when the cache is purged", async () => {
    const asked = await upload();
    const offered = await upload({ expires: "1h" });
    const { id } = await owner.json(`register ${asked.url} --expires 1h --allow-private`);
    expect(await net.owner.import(offered.receipt)).to.include({ id: offered.id, state: "active" });
    expect(JSON.parse((await get(offered.receiptUrl)).body).receipt).to.eql(offered.receipt);
    for (const file of [asked, offered]) {
      await cached(file);
      expect(isOnDisk(join(prefix, "cache"), file)).to.equal(true);
    }
    const before = await reserve();

    await net.advance(HOUR + 60);
    for (const item of [id, offered.id]) await agent.prints(RegExp(`${item}","verdict":"gone"`));
    for (const file of [asked, offered]) {
      expect((await get(`${file.url}?again`)).status).to.equal(404);
      expect([isOnDisk(data, file), isOnDisk(join(prefix, "cache"), file)]).to.eql([false, false]);
    }

    await net.advance(2 * DAY);
    expect(await owner.json("watch --once --allow-private")).to.include({ probed: 2, claimed: 0 });
    expect(await net.owner.verify(id, { wait: true })).to.include({ verdict: "gone" });
    expect(await reserve()).to.equal(before);
    expect(agent.stderr).not.to.include("still-online");
  });

  it("without a purge, raises an alert while grace remains, and pays for the stale copy", async () => {
    // With no ownership webhook, only the site's token can vouch for the owner.
    await runAgent("delete");
    const file = await upload();
    const { id } = await owner.json(
      `register ${file.url} --expires 1h --token ${file.token} --allow-private`,
    );
    await cached(file);

    await net.advance(HOUR + DAY);
    const [alert] = await agent.prints(RegExp(`"notice":"still-online","item":"${id}".*\n`));
    expect(alert).to.match(/A cache is serving it.*It is due at/);
    expect(await net.owner.status(id)).to.include({ state: "grace" });
    expect(isOnDisk(data, file)).to.equal(false);
    expect(await get(file.url)).to.include({ status: 200, cache: "HIT", body: file.body });

    await net.advance(DAY + 60);
    const reserveBefore = await reserve();
    const balanceBefore = await net.owner.balance();
    expect(await owner.json("watch --once --quiet --allow-private")).to.include({ claimed: 1 });
    const { transactions } = await net.node.getBlock("latest");
    const { fee: gas } = await net.node.getTransactionReceipt(transactions[0]);
    expect((await net.owner.balance()) - balanceBefore + gas).to.equal(PENALTY);
    expect(reserveBefore - (await reserve())).to.equal(PENALTY + 2n * FEE);
    await agent.prints(/"notice":"penalty-paid"/);
  });
});
