import { randomBytes } from "node:crypto";
import { expect } from "chai";
import { startHost } from "../../../../src";
import { wallClock } from "../../../../src/base/time";
import { randomKey } from "../../../../src/features/degrade/cipher";
import {
  fetchRecord,
  purgeRecords,
  storeRecords,
} from "../../../../src/features/degrade/host/client";
import { recordId } from "../../../../src/features/degrade/host/wire";
import { fails, until } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { DAY, HOUR, bytesIn } from "../../../support/degrade";
import { runDaemon } from "../../../support/network";

const CALL = { allowPrivate: true };

describe("the host", () => {
  const defer = cleanups(afterEach);
  const stateOf = (level, life, size = 145) => ({
    attribute: "position",
    level,
    bytes: randomBytes(size).toString("base64"),
    expiry: life && wallClock() + life,
  });

  async function run({ home = defer.folder(), time = { ahead: 0 }, ...options } = {}) {
    const clock = () => wallClock() + time.ahead;
    const host = await runDaemon(defer, startHost, { home, clock, ...options });
    async function store(states, call) {
      const token = randomKey();
      await storeRecords(host.url, [{ token, states }], { ...CALL, ...call });
      return token;
    }
    const columns = async (token) =>
      [...(await fetchRecord(host.url, recordId(token), CALL)).keys()].sort();
    const has = ({ bytes }) => bytesIn(home).includes(Buffer.from(bytes, "base64"));
    return { ...host, home, time, store, columns, has };
  }

  it("purges a state at its owner's expiry or its column's lifetime, whichever is first", async () => {
    const host = await run({
      lifetimes: { "position.exact": HOUR, "position.block": DAY },
      maxLifetime: 2 * DAY,
    });
    const states = [stateOf("exact", DAY), stateOf("block", 2 * HOUR), stateOf("city")];
    const token = await host.store(states);
    for (const [index, ahead] of [HOUR, 2 * HOUR, 2 * DAY].entries()) {
      const alive = states.slice(index).map(({ level }) => `position.${level}`);
      host.time.ahead = ahead - 300;
      expect([await host.columns(token), host.has(states[index])]).to.eql([alive.toSorted(), true]);
      host.time.ahead = ahead;
      expect(await host.columns(token)).to.eql(alive.slice(1).sort());
      await until(() => !host.has(states[index]));
    }
  });

  it("keeps its records across a restart, and purges before it listens again", async () => {
    const first = await run();
    const states = [stateOf("exact", HOUR), stateOf("city", DAY)];
    const token = await first.store(states);
    await first.stop();
    const second = await run({ home: first.home, time: { ahead: HOUR } });
    expect(states.map(second.has)).to.eql([false, true]);
    expect(await second.columns(token)).to.eql(["position.city"]);
  });

  it("lets a record be changed with its token, and not with the id that readers have", async () => {
    const host = await run();
    const states = [stateOf("exact"), stateOf("city")];
    const token = await host.store(states);
    await purgeRecords(host.url, [{ token: recordId(token) }], CALL);
    expect(await host.columns(token)).to.have.length(2);
    await purgeRecords(
      host.url,
      [{ token, columns: [{ attribute: "position", level: "exact" }] }],
      CALL,
    );
    expect([await host.columns(token), host.has(states[0])]).to.eql([["position.city"], false]);
    await purgeRecords(host.url, [{ token }], CALL);
    expect(await host.columns(token)).to.eql([]);
    expect((await fetch(`${host.url}/v1/records`)).status).to.equal(404);
  });

  it("stores only with its token, and only as much as it may", async () => {
    const token = "the-hosts-token-for-these-tests";
    const host = await run({ token, maxBytes: 200_000 });
    await fails(host.store([stateOf("exact")]), "REFUSED", /only for those who have its token/);
    const first = await host.store([stateOf("exact", HOUR, 100_000)], { token });
    await fails(host.store([stateOf("exact", HOUR, 100_000)], { token }), "REFUSED", /It is full/);
    await fails(
      host.store([stateOf("exact", HOUR, 2 ** 20)], { token }),
      "REFUSED",
      /limit of 1024 kB/,
    );
    await fails(
      host.store([stateOf("exact"), stateOf("exact")], { token }),
      "REFUSED",
      /each column once/,
    );
    expect(await host.columns(first)).to.eql(["position.exact"]);
    expect(host.lines.join()).not.to.include(token);
  });

  it("refuses settings that would not do what was meant", async () => {
    await fails(run({ lifetimes: { exact: HOUR } }), "INVALID_INPUT", /like position.exact/);
    await fails(run({ token: "short" }), "INVALID_INPUT", /at least 24/);
    await fails(run({ maxBytes: 0 }), "INVALID_INPUT", /from 1 up/);
  });
});
