import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect } from "chai";
import { stringify } from "yaml";
import { parsePolicy } from "../../../../src";
import { servedBody } from "../../../../src/features/degrade/holder/wire";
import { fails, until } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { BACKENDS, openAt } from "../../../support/databases";
import {
  LADDERS,
  POINT,
  down,
  silent,
  startHolder,
  startKeyHolders,
} from "../../../support/degrade";
import { eth, startNetwork } from "../../../support/network";
import { roleOn } from "../../../support/processes";
import { answer } from "../../../support/servers";
import { backUp, restore } from "../../tools/backup/fixture";

describe("publishing a record that loses precision", () => {
  const defer = cleanups();
  const deferEach = cleanups(afterEach);
  let net, holderSet, owner;
  before(async () => {
    net = await startNetwork(defer, { size: 1, threshold: 1 });
    holderSet = await startKeyHolders(defer, net, {
      count: 3,
      hosting: { lifetimes: { "Home.neighborhood": 3600 } },
    });
  });
  beforeEach(async () => {
    holderSet.heal();
    owner = await net.party();
  });
  const publish = (more) => holderSet.publish({ by: owner, ...more });
  const posts = (gate, route = "") => gate.asked.filter((it) => it.startsWith(`POST ${route}`));
  const on = (route, way) => (request, response, pass) =>
    request.url.startsWith(route) ? way(request, response) : pass();
  /** What a key holder says now to each request for a share that it has had. */
  async function statusesAt({ asked, target }) {
    const paths = new Set(asked.flatMap((it) => /^GET (\/v1\/shares\/.*)/.exec(it)?.[1] ?? []));
    return Promise.all([...paths].map(async (path) => (await fetch(target + path)).status));
  }
  async function leavesNothing(work, code, pattern) {
    const { message } = await fails(work, code, pattern);
    expect(message).to.match(/Nothing was published\.$/);
    expect(posts(holderSet.host, "/v1/records")).to.eql([]);
    expect(await statusesAt(holderSet.holders[0])).to.eql([410, 410, 410]);
  }

  it("needs no ether, and gives each share a receipt that the contract accepts", async () => {
    owner = await net.party({ signer: await net.fundedKey(0n) });
    await publish({ penalty: eth("0.02") });
    const { items } = await owner.list();
    expect(items.map(({ state }) => state)).to.eql(Array(9).fill("active"));
    expect(new Set(items.map(({ penalty }) => penalty))).to.eql(new Set([eth("0.02")]));
    const addresses = holderSet.holders.flatMap(({ asked }) =>
      asked.flatMap((it) => /\w{64}$/.exec(it) ?? []),
    );
    expect(new Set(addresses).size).to.equal(9);
  });

  it("sends nothing if a record, a key holder or a term is not in order", async () => {
    const [first, second] = holderSet.holders;
    for (const [more, code, pattern] of [
      [{ records: [{ position: POINT }, { position: "91, 0" }] }, "BAD_FILE", /Record 2/],
      [{ threshold: 1 }, "INVALID_INPUT", /from 2 to/],
      [{ holders: [first.url, `${first.url}/`] }, "INVALID_INPUT", /named twice/],
      [{ holders: [first.url, `${second.url}#${first.address}`] }, "REFUSED", /is run by/],
      [{ holders: [first.url, second.target] }, "REFUSED", /name it by that URL/],
      [{ penalty: eth(1) }, "REFUSED", /penalty/],
    ]) {
      await fails(publish(more), code, pattern);
    }
    second.rewrite("/v1/keyholder", (offer) => ({ ...offer, holder: first.address }));
    await fails(publish(), "REFUSED", /same key/);
    second.intercept = down;
    await fails(publish(), "SERVER_ERROR", /cannot be reached/);
    expect([holderSet.host, ...holderSet.holders].flatMap((gate) => posts(gate))).to.eql([]);
  });

  it("sends no share to anyone if one key holder would refuse its own", async () => {
    for (const [options, pattern] of [
      [{ maxShares: 2 }, /quota of 2/],
      [{ owners: [net.owner.address] }, /takes no shares from/],
      [{ deposit: eth("0.005") }, /reserve does not cover/],
    ]) {
      const holders = [...holderSet.holders, await startHolder(deferEach, net, options)];
      await fails(publish({ holders: holders.map(({ url }) => url) }), "REFUSED", pattern);
      expect(holders.flatMap((gate) => posts(gate, "/v1/shares"))).to.eql([]);
    }
  });

  it("ends a state, with its key and the finer ones, when the host would purge it", async () => {
    const ladder = { kind: "coordinates", keep: { exact: "4h", neighbourhood: "2d", city: "2d" } };
    const { records } = await publish({
      records: [{ home: POINT }],
      ladders: { attributes: { home: ladder } },
    });
    const [exact, fine, coarse] = records[0].states.map(({ expiry }) => expiry);
    expect([exact, coarse]).to.eql([fine, fine + 47 * 3600]);
    expect(owner.notes.join()).to.match(/"home.neighbourhood" is kept for 1h only/);
  });

  it("takes the penalty from the preferences, and asks for the consent that they require", async () => {
    const rule = { id: "here", effect: "permit", data: "coordinates", retention: "7d" };
    const terms = {
      purposes: ["publishing"],
      recipients: ["provider"],
      penalty: 0.04,
      consent: "explicit",
    };
    const preferences = parsePolicy(stringify({ role: "owner", rules: [{ ...rule, ...terms }] }));
    const records = [{ coordinates: POINT }];
    const asked = [];
    const options = { records, preferences, purposes: ["publishing"], ladders: undefined };
    await fails(publish({ ...options, penalty: eth("0.01") }), "REFUSED", /below 0.04 ETH/);
    for (const consent of [undefined, () => false]) {
      await fails(publish({ ...options, consent }), "NOT_APPROVED", /consent for coordinates/);
    }
    expect(posts(holderSet.holders[0])).to.eql([]);
    await publish({ ...options, consent: (types) => asked.push(...types) > 0 });
    expect(asked).to.include("coordinates");
    const { items } = await owner.list();
    expect(new Set(items.map(({ penalty }) => penalty))).to.eql(new Set([eth("0.04")]));
  });

  it("does not finish a record that is revoked meanwhile, and leaves nothing of it", async () => {
    let id;
    holderSet.host.intercept = async (request, _response, pass) => {
      if (request.url === "/v1/records") {
        [{ id }] = (await owner.degrade.list()).records;
        await owner.degrade.revoke({ records: "all" });
      }
      pass();
    };
    await fails(publish(), "REFUSED", /revoked these records.*Nothing was published/);
    expect(await (await fetch(`${holderSet.host.url}/v1/records/${id}`)).json()).to.eql({
      states: [],
    });
  });

  it("lets runs on the same input go on side by side", async () => {
    const runs = await Promise.all([publish(), publish()]);
    const { readAll } = await holderSet.grant(
      runs.flatMap(({ records }) => records),
      ["exact"],
      owner,
    );
    expect((await readAll()).map(({ attributes }) => attributes.position.value)).to.eql([
      POINT,
      POINT,
    ]);
  });

  it("keeps nothing of an interrupted run that depends on its values", async () => {
    async function marksOf(position) {
      const by = await net.party({ signer: owner.signer });
      await fails(publish({ by, records: [{ position }] }), "SERVER_ERROR");
      const db = await openAt(deferEach, pathToFileURL(join(by.home, "forgetbond.db")).href);
      const rows = await db.selectFrom("publications").select(["source", "place"]).execute();
      return { by, marks: [rows, readdirSync(by.home, { recursive: true }).sort()] };
    }
    const isEarly = ({ url }) => ["/v1/keyholder", "/v1/room"].includes(url);
    holderSet.holders[2].intercept = (request, response, pass) =>
      isEarly(request) ? pass() : down(request, response);
    const first = await marksOf(POINT);
    const second = await marksOf("1, 2");
    expect([first.marks[0].length, first.marks]).to.eql([1, second.marks]);

    await publish({ by: first.by, holders: holderSet.holders.slice(0, 2).map(({ url }) => url) });
    expect(first.by.notes.join()).to.match(/not all shares of 1 unfinished record could be erased/);
    holderSet.heal();
    expect(
      await roleOn(net, first.by).json("degrade revoke --unfinished --allow-private"),
    ).to.include({ records: 1 });
    expect((await first.by.degrade.list()).records.map((it) => it.isFinished)).to.eql([true]);
  });

  it("stops at a key holder that serves something else for a share", async () => {
    holderSet.holders[2].intercept = on("/v1/shares/", answer(200, servedBody(Buffer.alloc(49))));
    await leavesNothing(publish(), "REFUSED", /does not serve a share as it was given/);
  });

  it("stops at a key holder that gives the receipt of something else", async () => {
    const cheat = holderSet.holders[2];
    let genuine;
    cheat.rewrite("/v1/receipts", (reply) => ((genuine = reply.batches[0] ?? genuine), reply));
    await publish({ by: net.owner });
    holderSet.heal();
    const proofs = Object.values(genuine.proofs);
    cheat.rewrite("/v1/receipts", (_reply, { body: { items } }) => ({
      batches: [
        { ...genuine, proofs: Object.fromEntries(items.map((id, at) => [id, proofs[at]])) },
      ],
      refused: [],
    }));
    await leavesNothing(publish(), "REFUSED", /receipt that does not cover the share/);
    expect((await owner.degrade.list()).total).to.equal(0);
  });

  it("stops at a key holder whose batch is not on chain", async () => {
    const raise = (it) => ({ ...it, batch: { ...it.batch, closesAt: it.batch.closesAt + 1 } });
    holderSet.holders[2].rewrite("/v1/receipts", (it) => ({
      ...it,
      batches: it.batches.map(raise),
    }));
    await leavesNothing(publish({ timeout: 3 }), "TIMEOUT", /no promise on chain/);
  });

  it("stops at a key holder that has declined an item, which can void its receipt", async () => {
    const cheat = holderSet.holders[2];
    let declining;
    cheat.rewrite("/v1/receipts", async (reply, { body }) => {
      // The shares go into several batches. After the last, all are known and the key is idle.
      const promised = reply.batches.flatMap(({ proofs }) => Object.keys(proofs));
      if (promised.length < body.items.length) return { ...reply, batches: [] };
      const { terms } = JSON.parse(await cheat.client.request(body.items[0]));
      await (declining ??= cheat.client.raw.declineItem(terms));
      return reply;
    });
    await leavesNothing(publish(), "REFUSED", /has declined a share's item/);
  });

  it("leaves nothing to read or grant after kill -9, and erases the leftovers when run again", async () => {
    const cli = roleOn(net, owner).with({
      HOST: holderSet.host.url,
      KEYHOLDERS: holderSet.holders.map(({ url }) => url).join(),
    });
    writeFileSync(join(owner.home, "ladders.json"), JSON.stringify(LADDERS));
    writeFileSync(join(owner.home, "in.json"), JSON.stringify({ position: POINT }));
    const command = `degrade publish in.json --ladders ladders.json --committee ${net.committee} --allow-private`;
    holderSet.holders[2].intercept = on("/v1/receipts", silent);
    const running = cli.spawn(command);
    await until(() => holderSet.holders.every((it) => posts(it, "/v1/receipts").length > 0));
    await running.stop("SIGKILL");

    const left = (await owner.degrade.list()).records;
    expect(left.map(({ isFinished }) => isFinished)).to.eql([false]);
    await fails(holderSet.grant(left, ["exact"], owner), "REFUSED", /never published in full/);
    expect(posts(holderSet.host)).to.eql([]);
    const earlier = holderSet.holders.map(({ asked, target }) => ({ asked, target }));
    expect(await statusesAt(earlier[0])).to.eql([200, 200, 200]);

    holderSet.heal();
    const { records } = await cli.json(command);
    for (const gate of earlier) expect(await statusesAt(gate)).to.eql([410, 410, 410]);
    expect((await owner.degrade.list()).records).to.eql(records);
    const { read } = await holderSet.grant(records, ["exact"], owner);
    expect((await read()).position.value).to.eql(POINT);
  });

  it("keeps the rounds that were finished, and publishes each record once", async () => {
    // 5,000 states make a round.
    const keep = Object.fromEntries(
      Array.from({ length: 8 }, (_, at) => [2 ** at, at === 0 ? "1h" : "1d"]),
    );
    const ladders = { attributes: { count: { kind: "number", keep } } };
    const records = Array.from({ length: 626 }, (_, count) => ({ count }));
    const options = {
      records,
      ladders,
      penalty: 1n,
      holders: holderSet.holders.slice(0, 2).map((it) => it.url),
    };
    holderSet.host.intercept = (request, response, pass) =>
      Number(request.headers["content-length"]) < 10_000 ? answer(400)(request, response) : pass();
    const rest = /625 of the 626 records are published; run the same command again/;
    await fails(publish(options), "REFUSED", rest);

    holderSet.heal();
    await net.advance(3600);
    const published = await publish(options);
    expect([published.resumed, (await owner.degrade.list()).total]).to.eql([625, 626]);
    const ends = [0, 624, 625].map((at) => published.records[at]);
    const read = await (await holderSet.grant(ends, ["1"], owner)).readAll();
    expect(read.map(({ attributes }) => attributes.count.value)).to.eql([
      { from: 0, to: 2 },
      { from: 624, to: 626 },
      { from: 625, to: 626 },
    ]);
    expect(owner.notes.join()).to.match(/some states of the earlier run have expired/);
  });

  for (const { name, freshUrl } of BACKENDS) {
    it(`is restored into ${name} as its newest backup has it, in whatever order`, async () => {
      let during;
      holderSet.host.intercept = async (request, _response, pass) => {
        if (request.method === "POST") during ??= await backUp(defer, { home: owner.home });
        pass();
      };
      const { records } = await publish();
      await owner.degrade.revoke({ records: "all", levels: ["exact"] });
      const after = await backUp(defer, { home: owner.home });
      const place = { home: defer.folder(), databaseUrl: await freshUrl(defer) };
      for (const { out } of [during, after, during]) await restore(out, place);

      const again = await net.party({ ...place, signer: owner.signer });
      expect((await again.degrade.list()).records).to.eql((await owner.degrade.list()).records);
      expect((await again.list()).total).to.equal(9);
      const { read } = await holderSet.grant(records, ["exact"], again);
      expect((await read()).position.level).to.equal("neighbourhood");
      await again.degrade.revoke({ records: "all" });
      expect((await read()).position.status).to.equal("expired");
    });
  }
});
