import { randomBytes } from "node:crypto";
import { expect } from "chai";
import { readerKey } from "../../../../src";
import * as cipher from "../../../../src/features/degrade/cipher";
import { servedBody } from "../../../../src/features/degrade/holder/wire";
import { fails, until } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { DAY, HOUR, POINT, bytesIn, down, silent, startKeyHolders } from "../../../support/degrade";
import { startNetwork } from "../../../support/network";
import { roleOn } from "../../../support/processes";
import { answer } from "../../../support/servers";

const CITY = { south: -34, west: 18.4, north: -33.9, east: 18.5 };

describe("reading a record that loses precision", () => {
  const defer = cleanups();
  let net, holderSet, records;
  before(async () => {
    net = await startNetwork(defer, { size: 1, threshold: 1 });
    holderSet = await startKeyHolders(defer, net);
  });
  beforeEach(async () => {
    holderSet.heal();
    ({ records } = await holderSet.publish({ records: [{ position: POINT, spent: -12.5 }] }));
  });
  const levelsIn = async ({ read }) =>
    Object.values(await read()).map(({ level, status }) => level ?? status);
  const fallsTo = (grant, levels) => until(async () => `${await levelsIn(grant)}` === `${levels}`);
  const set = (...ways) => holderSet.holders.forEach((it, index) => (it.intercept = ways[index]));
  const garbage = answer(200, servedBody(randomBytes(49)));
  const gone = answer(410);

  it("gives each reader the finest state that is granted and alive", async () => {
    const friend = await holderSet.grant(records, ["exact"]);
    const shop = await holderSet.grant(records, ["position=city"]);
    const { position, spent } = await friend.read();
    expect([position.value, spent.value]).to.eql([POINT, -12.5]);
    const { expiry } = records[0].states[2];
    expect(await shop.read()).to.eql({
      position: { status: "read", level: "city", value: CITY, expiry },
    });
    expect(shop.states.map(({ level }) => level)).to.eql(["city"]);

    await net.advance(4 * HOUR);
    await fallsTo(friend, ["neighbourhood", "100"]);
    expect((await friend.read()).spent.value).to.eql({ from: -100, to: 0 });
    const later = await holderSet.grant(records, ["position=exact"]);
    expect(later.states.map(({ level }) => level)).to.eql(["neighbourhood", "city"]);
    await net.advance(2 * DAY);
    await fallsTo(friend, ["city", "100"]);
    await net.advance(365 * DAY);
    await fallsTo(friend, ["expired", "expired"]);
    await fails(holderSet.grant(records), "REFUSED", /nothing to grant/);
  });

  it("works with any two of five key holders down, silent, busy or wrong", async () => {
    const grant = await holderSet.grant(records, ["position=exact"]);
    const [state] = grant.states;
    const name = { ...state, record: records[0].id };
    /** What a key holder can make with a reader's help: it unwraps, and is no share of the key. */
    const forged = (index) => {
      const slot = cipher.slotOf(state.location, holderSet.holders[index]);
      return answer(200, servedBody(cipher.wrapShare(name, slot, randomBytes(33))));
    };
    const busy = answer(503, "", { "retry-after": "30" });
    const endless = (_request, response) => void response.write("forgetbond");
    const page = answer(200, "<h1>Welcome</h1>");
    for (const ways of [
      [down, down],
      [silent, undefined, endless],
      [garbage, page],
      [gone, gone],
      [busy, answer(404)],
      [forged(0), forged(1)],
      [undefined, forged(1), undefined, undefined, silent],
    ]) {
      set(...ways);
      const { position } = await grant.read();
      expect([position.value, position.reason]).to.eql([POINT, undefined]);
    }
  });

  it('tells "expired" from "unreachable"', async () => {
    const grant = await holderSet.grant(records, ["position=exact"]);
    set(down, garbage, gone);
    const { position } = await grant.read();
    expect(position.status).to.equal("unreachable");
    expect(position.reason).to.match(
      /^2 of the 3 shares.*1 of the key holders say that it is gone/,
    );
    for (const { url } of holderSet.holders.slice(0, 2)) expect(position.reason).to.include(url);

    set();
    for (const [way, pattern] of [
      [down, /host.*cannot be reached/],
      [answer(404, "<h1>Not found</h1>"), /host/],
      [answer(200, '{"states": []}'), /host has lost a state/],
    ]) {
      holderSet.host.intercept = way;
      expect((await grant.read()).position.reason).to.match(pattern);
    }
    set(down, down, down);
    expect(await levelsIn(grant)).to.eql(["unreachable"]);
    await net.advance(366 * DAY);
    set(down, down);
    await fallsTo(grant, ["expired"]);
  });

  it("takes no altered state from the host, and says why it gives a coarser one", async () => {
    const grant = await holderSet.grant(records, ["position=exact"]);
    holderSet.host.rewrite(`/v1/records/${records[0].id}`, (record) => {
      const at = (level) =>
        record.states.find((it) => it.attribute === "position" && it.level === level);
      at("exact").bytes = at("city").bytes;
      return record;
    });
    expect((await grant.read()).position).to.include({
      level: "neighbourhood",
      reason: "The host gives an altered state.",
    });
  });

  it("leaves nothing in anyone's files that every grant together could open after expiry", async () => {
    const { states } = await holderSet.grant(records, ["exact"]);
    const hosted = await (await fetch(`${holderSet.host.url}/v1/records/${records[0].id}`)).json();
    const ciphertextOf = ({ attribute, level }) => {
      const { bytes } = hosted.states.find(
        (it) => it.attribute === attribute && it.level === level,
      );
      return Buffer.from(bytes, "base64");
    };
    const wrappedOf = async (state, holder) => {
      const { address } = cipher.slotOf(state.location, holder);
      const response = await fetch(`${holder.url}/v1/shares/${state.expiry}/${address}`);
      return Buffer.from(await response.arrayBuffer()).subarray(-49);
    };
    const wrapped = await Promise.all(
      states.map((state) => Promise.all(holderSet.holders.map((it) => wrappedOf(state, it)))),
    );
    const homes = [holderSet.host, ...holderSet.holders, net.owner].map(({ home }) => home);
    const isIn = (files, bytes) =>
      [bytes, bytes.toString("base64"), bytes.toString("hex")].some((it) => files.includes(it));

    /** The host is taken to have kept everything. Each state is opened with the shares on any disk. */
    async function recover() {
      const files = Buffer.concat(homes.map(bytesIn));
      expect(files.includes("33.91234")).to.equal(false);
      const opened = states.map(async (state, at) => {
        const name = { ...state, record: records[0].id };
        const shares = holderSet.holders.flatMap((holder, index) => {
          const slot = cipher.slotOf(state.location, holder);
          const bytes = wrapped[at][index];
          return isIn(files, bytes) ? [cipher.unwrapShare(name, slot, bytes)] : [];
        });
        const json = await cipher.decryptState(name, ciphertextOf(state), shares);
        return `${shares.length} ${isIn(files, ciphertextOf(state))} ${json !== undefined}`;
      });
      return `${await Promise.all(opened)}`;
    }
    const whole = "5 true true";
    const nothing = "0 false false";
    expect(await recover()).to.equal(`${states.map(() => whole)}`);
    await net.advance(4 * HOUR);
    await until(async () => (await recover()) === `${[nothing, whole, whole, nothing, whole]}`);
    await net.advance(365 * DAY);
    await until(async () => (await recover()) === `${states.map(() => nothing)}`);
  });

  it("ends for every reader when the owner revokes, level by level or whole", async () => {
    const grant = await holderSet.grant(records);
    const ids = [records[0].id];
    const revoke = (levels) => net.owner.degrade.revoke({ records: ids, levels });
    expect(await revoke(["neighbourhood"])).to.eql({
      records: 1,
      states: 2,
      isUnreadable: true,
      failures: [],
    });
    expect(await levelsIn(grant)).to.eql(["city", "exact"]);
    const again = await holderSet.grant(records, ["position=exact"]);
    expect(again.columns).to.eql(["position.city"]);
    await revoke();
    expect(await levelsIn(grant)).to.eql(["expired", "expired"]);
  });

  it("passes over no record whose ladder lacks the level that is to be revoked", async () => {
    async function publish(position, kind, keep) {
      const ladders = { attributes: { position: { kind, keep } } };
      return (await holderSet.publish({ records: [{ position }], ladders })).records[0];
    }
    const other = await publish(POINT, "coordinates", { exact: "1d", block: "1d", region: "2d" });
    const unlike = await publish("2031-04-03", "time", { day: "1d" });
    const grant = await holderSet.grant([records[0], other], ["position=exact"]);
    const revoke = (more, ...levels) =>
      net.owner.degrade.revoke({ records: [records[0].id, more.id], levels });
    await fails(revoke(unlike, "city"), "INVALID_INPUT", /do not compare.*nothing was erased/);
    expect(await revoke(unlike, "position=exact")).to.include({ records: 1, states: 1 });
    expect(await revoke(other, "Neighborhood", "position=exact")).to.include({ states: 4 });
    const read = await grant.readAll();
    expect(read.map(({ attributes }) => attributes.position.level)).to.eql(["city", "region"]);
    await fails(net.owner.revoke(other.id), "UNKNOWN_ID", /is a published record.*degrade/);
    await roleOn(net, net.owner).refuses(`status ${other.id}`, 1, /is a published record.*degrade/);
  });

  it("names who has not erased, takes nobody's word for it, and asks again", async () => {
    const revoke = () => net.owner.degrade.revoke({ records: [records[0].id] });
    const pretends = (request, response, pass) =>
      request.method === "POST" ? answer(200, '{"done":true}')(request, response) : pass();
    set(pretends, down, down);
    const { isUnreadable, failures } = await revoke();
    expect(isUnreadable).to.equal(false);
    expect(failures.map(({ url }) => url)).to.eql(
      holderSet.holders.slice(0, 3).map((it) => it.url),
    );
    expect(failures[0].reason).to.match(/still serves a share/);
    set(pretends);
    expect(await revoke()).to.include({ isUnreadable: true });
    set();
    expect((await revoke()).failures).to.eql([]);
  });

  it("is granted only by levels and ids that exist", async () => {
    const to = await readerKey(net.provider.signer);
    const grant = (more) =>
      net.owner.degrade.grant({ records: [records[0].id], to, levels: ["city"], ...more });
    await fails(grant({ levels: ["citty"] }), "INVALID_INPUT", /"citty".*"city"/);
    await fails(grant({ levels: ["exact", "city"] }), "INVALID_INPUT", /two levels/);
    await fails(grant({ levels: [] }), "INVALID_INPUT", /level/);
    await fails(grant({ records: [`0x${"ab".repeat(32)}`] }), "UNKNOWN_ID");
    expect((await grant({ levels: ["exact", "position=city"] })).columns).to.have.members([
      "position.city",
      "spent.exact",
      "spent.100",
    ]);
  });
});
