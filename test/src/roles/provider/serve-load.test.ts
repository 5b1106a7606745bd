import { expect } from "chai";
import { sql } from "kysely";
import { startAgent } from "../../../support/agent";
import { until } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { BACKENDS, openAt } from "../../../support/databases";
import { eth, startNetwork } from "../../../support/network";
import { startSite } from "../../../support/servers";

const YEAR_MS = 365 * 86_400_000;

for (const backend of BACKENDS) {
  describe(`the agent's queue of requests, on ${backend.name}`, () => {
    const defer = cleanups();
    const deferEach = cleanups(afterEach);
    let net, client, db, site;
    before(async () => (net = await startNetwork(defer, { size: 1, threshold: 1 })));
    beforeEach(async () => {
      const databaseUrl = await backend.freshUrl(defer);
      client = await net.party({ databaseUrl });
      site = await startSite(deferEach);
      const origins = [net.site.url, site.url];
      await client.provider.init({ committee: net.committee, deposit: eth(1), origins });
      db = await openAt(defer, databaseUrl);
    });

    const start = (options) => startAgent(deferEach, net, { client, ...options });
    const rowOf = ({ url }, more) => ({ url, owner: net.owner.address, expires: "30d", ...more });
    const requests = () => db.selectFrom("requests").selectAll().execute();
    const answerTo = async (agent, ticket) =>
      (await agent.call(`/forgetbond/v1/requests/${ticket}?wait=30`)).body;
    const sendAll = (agent, rows) => Promise.all(rows.map((row) => agent.upload(row, "")));

    it("answers 503 to what it could not promise in time, and still answers a known ticket", async () => {
      const agent = await start();
      const { request } = await net.requested({
        provider: client.address,
        sign: true,
        grace: 86_400,
      });
      let release;
      const released = new Promise((resolve) => (release = resolve));
      const held = (_request, response) => void released.then(() => response.end("a slow file"));
      // With eight or more ahead of it, this is too short whatever the rate.
      const inHurry = () => rowOf(site.publish(held), { expires: "6s" });
      const known = inHurry();
      const { ticket } = (await agent.upload(known, "")).body;
      const rows = Array.from({ length: 20 }, () => rowOf(site.publish(held)));
      const replies = await sendAll(agent, rows);
      expect(new Set(replies.map(({ status }) => status))).to.eql(new Set([202]));

      const hurried = await agent.upload(inHurry(), "");
      expect(hurried.status).to.equal(503);
      expect(Number(hurried.headers.get("retry-after"))).to.be.within(1, 60);
      expect(await requests()).to.have.length(21);
      const signed = await agent.call("/forgetbond/v1/requests", { request });
      expect(signed.status).to.equal(202);
      expect((await agent.upload(known, "")).body).to.include({ ticket, state: "pending" });
      release();
      expect((await answerTo(agent, signed.body.ticket)).state).to.equal("promised");
    });

    it("does not count requests that wait for money or for their content", async () => {
      const agent = await start({ maxPenalty: eth(2) });
      const dear = Array.from({ length: 20 }, () => rowOf(site.publish(), { penalty: "2" }));
      const absent = Array.from({ length: 20 }, (_, index) =>
        rowOf({ url: `${site.url}/later-${index}` }),
      );
      await sendAll(agent, [...dear, ...absent]);
      await until(async () =>
        (await requests()).every(({ state, refusal }) => state === "waiting" || refusal),
      );
      // With eight or more ahead of it, this is too short whatever the rate.
      const hurried = () => agent.upload(rowOf(site.publish(), { expires: "6s" }), "");
      await until(async () => (await hurried()).status === 202);
      expect((await requests()).filter(({ state }) => state === "refused")).to.eql([]);
    });

    it("promises one URL to one owner once, and lets no bad request spoil its neighbours", async () => {
      const agent = await start();
      const page = site.publish();
      const rows = [
        rowOf(page, { quote: "some words that are nowhere on this page at all" }),
        rowOf(page),
        rowOf(page, { expires: "31d" }),
        rowOf(site.publish(), { owner: net.oracles[0].address }),
        rowOf(site.publish()),
      ];
      const replies = await Promise.all([...rows, rows[4]].map((row) => agent.upload(row, "")));
      const [misquoted, first, second, judge, plain, again] = replies.map(
        ({ body }) => body.ticket,
      );
      expect(again).to.equal(plain);
      expect((await answerTo(agent, plain)).state).to.equal("promised");
      expect((await answerTo(agent, judge)).error.message).to.match(/sits on the committee/);
      const twins = [await answerTo(agent, first), await answerTo(agent, second)];
      expect(twins.map(({ state }) => state)).to.have.members(["promised", "refused"]);
      expect(twins.find(({ error }) => error).error.message).to.match(/already covers/);
      expect((await answerTo(agent, misquoted)).state).to.equal("refused");
    });

    it("refuses an upload of bytes that are a placeholder, or that change with each load", async () => {
      const agent = await start();
      const binary = (response, bytes) =>
        response.setHeader("content-type", "application/zip").end(bytes);
      let loads = 0;
      const changing = site.publish((_request, response) => binary(response, `load ${loads++}`));
      const { ticket } = (await agent.upload(rowOf(changing), "")).body;
      await until(async () => (await requests())[0].refusal);
      expect((await agent.call(`/forgetbond/v1/requests/${ticket}`)).body.state).to.equal(
        "pending",
      );

      site.pages.get = () => (_request, response) => binary(response, "the same for any URL");
      const { body } = await agent.upload(rowOf({ url: `${site.url}/anything.zip` }));
      expect(body.error.message).to.match(/placeholder/);
    });

    it("batches a request that came while the machine's clock was a year ahead", async () => {
      const first = await start({ batchInterval: 3_600 });
      const commitJob = db.selectFrom("jobs").selectAll().where("kind", "=", "commit");
      await until(async () => (await commitJob.executeTakeFirst()).due_at > 0);
      const [online] = await sendAll(first, [
        rowOf(site.publish()),
        rowOf({ url: `${site.url}/never` }),
      ]);
      await until(async () => (await requests()).some(({ state }) => state === "checked"));
      await first.stop();
      await db
        .updateTable("requests")
        .set({ received_at: sql`received_at + ${YEAR_MS}` })
        .execute();
      const state = JSON.stringify({ began: Date.now() + YEAR_MS - 60_000, made: 0 });
      await db.updateTable("jobs").set({ state }).where("kind", "=", "commit").execute();

      const agent = await start();
      expect((await answerTo(agent, online.body.ticket)).state).to.equal("promised");
      // The hour for which the other upload is tried counts from this.
      for (const request of await requests()) expect(request.received_at).to.be.at.most(Date.now());
    });
  });
}
