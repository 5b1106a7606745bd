import { randomBytes } from "node:crypto";
import { statSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import Sqlite from "libsql";
import { createRandom } from "../../../../scripts/corpus/random";
import { openShares } from "../../../../src/features/degrade/holder/share-store";
import { fails } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { bytesIn } from "../../../support/degrade";

const ROOM = { inAll: 1e6, forAnOwner: 1e6 };

describe("a key holder's file", () => {
  const defer = cleanups(afterEach);
  const shareFor = (expiry) => ({
    address: randomBytes(32).toString("hex"),
    item: randomBytes(32).toString("hex"),
    expiry,
    closesAt: expiry + 10,
    bytes: randomBytes(49),
  });
  async function open(folder = defer.folder()) {
    const path = join(folder, "shares.db");
    const store = await openShares(path);
    defer(() => store.close());
    return { ...store, folder, path };
  }

  it("holds no piece of an erased share, however rows have come and gone", async () => {
    const store = await open();
    const random = createRandom(8);
    const all = [];
    for (let now = 0; now < 30; now++) {
      const fresh = Array.from({ length: 200 }, () => shareFor(now + random.int(1, 20)));
      expect(await store.put("owner", fresh, ROOM)).to.equal("stored");
      all.push(...fresh);
      const revoked = Array.from({ length: 20 }, () => random.pick(all));
      expect(
        await store.erase(
          "owner",
          revoked.map(({ address }) => address),
        ),
      ).to.equal(true);
      for (const share of revoked) share.isRevoked = true;
      await store.sweep(now);
    }

    const bytes = bytesIn(store.folder);
    const pieces = new Set();
    for (let at = 0; at < bytes.length; at += 8) pieces.add(bytes.toString("latin1", at, at + 8));
    // Any 15 bytes in a row hold one of those pieces.
    const isThere = (share) =>
      [...Array(42).keys()].some((at) => pieces.has(share.bytes.toString("latin1", at, at + 8)));
    const isAlive = ({ expiry, isRevoked }) => expiry > 29 && !isRevoked;
    expect(all.filter(isThere).map(({ address }) => address)).to.eql(
      all.filter(isAlive).map(({ address }) => address),
    );
    expect(all.filter(isAlive).length).to.be.within(1_000, 3_000);
    for (const share of all.filter(isAlive)) {
      expect(await store.get(share.address, share.expiry)).to.eql(share.bytes);
    }
    expect(statSync(store.path).mode & 0o777).to.equal(0o600);
  });

  it("says so while a reader keeps a share in the log, and empties that afterwards", async () => {
    const store = await open();
    const share = shareFor(5);
    await store.put("owner", [share], ROOM);
    const reader = new Sqlite(store.path);
    defer(() => reader.close());
    reader.exec("begin; select count(*) from shares");
    expect(await store.erase("owner", [share.address])).to.equal(false);
    expect([await store.get(share.address, 5), store.isLogDirty()]).to.eql(["erased", true]);
    expect(bytesIn(store.folder).includes(share.bytes)).to.equal(true);
    reader.exec("commit");
    await store.sweep(0);
    expect([store.isLogDirty(), bytesIn(store.folder).includes(share.bytes)]).to.eql([
      false,
      false,
    ]);
  });

  it("lets no address be used twice, and none be erased by another owner", async () => {
    const store = await open();
    const share = shareFor(5);
    const other = shareFor(5);
    await store.put("owner", [share], ROOM);
    expect(await store.put("owner", [share], ROOM)).to.equal("stored");
    expect(await store.put("stranger", [other, { ...share, item: "another" }], ROOM)).to.equal(
      "taken",
    );
    await store.erase("stranger", [share.address]);
    expect(await store.get(share.address, 5)).to.eql(share.bytes);
    expect([await store.get(share.address, 6), await store.get(other.address, 5)]).to.eql([
      undefined,
      undefined,
    ]);
    await store.erase("owner", [share.address]);
    expect(await store.put("owner", [share], ROOM)).to.equal("taken");
  });

  it("counts a share against the quotas until its claim window closes", async () => {
    const store = await open();
    const put = (owner, count) =>
      store.put(
        owner,
        Array.from({ length: count }, () => shareFor(5)),
        { inAll: 3, forAnOwner: 2 },
      );
    expect([await put("a", 3), await put("a", 2), await put("b", 2), await put("b", 1)]).to.eql([
      "forAnOwner",
      "stored",
      "inAll",
      "stored",
    ]);
    await store.sweep(14);
    expect([await store.count(), await put("c", 1)]).to.eql([3, "inAll"]);
    await store.sweep(15);
    expect([await store.count(), await put("a", 2)]).to.eql([0, "stored"]);
  });

  it("refuses a file of a later version", async () => {
    const folder = defer.folder();
    const later = new Sqlite(join(folder, "shares.db"));
    later.exec("pragma user_version = 2");
    later.close();
    await fails(open(folder), "NEWER_VERSION");
  });
});
