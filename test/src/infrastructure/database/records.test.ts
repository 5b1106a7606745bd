import { randomBytes } from "node:crypto";
import { expect } from "chai";
import { createCheckStore } from "../../../../src/infrastructure/database/tables/checks";
import {
  isTrusted,
  knownCommittees,
  saveCommittee,
} from "../../../../src/infrastructure/database/tables/committees";
import {
  chainsOf,
  rememberDeployment,
} from "../../../../src/infrastructure/database/tables/deployments";
import {
  findItems,
  itemsAt,
  newestItems,
  releaseCandidates,
  saveItem,
  savedItemsAt,
} from "../../../../src/infrastructure/database/tables/items";
import { saveSites, sitesOf } from "../../../../src/infrastructure/database/tables/sites";
import { cleanups } from "../../../support/cleanup";
import { BACKENDS, openAt } from "../../../support/databases";
import { DEPLOYMENT, sampleRecord } from "../../../support/records";

/** Random, so that no database can compress it. */
const longUrl = () => `https://example.org/${randomBytes(4000).toString("hex")}`;

for (const backend of BACKENDS) {
  describe(`records on ${backend.name}`, () => {
    const defer = cleanups();
    let db;
    before(async () => (db = await openAt(defer, await backend.freshUrl(defer))));
    beforeEach(() => db.deleteFrom("items").execute());

    it("finds items by prefix, by age and by expiry, across pages", async () => {
      const records = Array.from({ length: 520 }, (_, i) => sampleRecord({ expiry: 1000 + i }));
      await db.transaction().execute(async (transaction) => {
        for (const record of [...records, records[0]]) await saveItem(transaction, record);
      });
      expect(await findItems(db, records[7].id.slice(0, 14))).to.eql([records[7]]);
      expect(await newestItems(db, DEPLOYMENT, 1)).to.eql({ items: [records[519]], total: 520 });
      expect((await newestItems(db, { ...DEPLOYMENT, chainId: 1 }, 1)).total).to.equal(0);
      const expired = [];
      for await (const { id } of releaseCandidates(db, DEPLOYMENT, 1509)) expired.push(id);
      expect(expired).to.eql(records.slice(0, 510).map(({ id }) => id));
    });

    it("finds an item by every prefix of its id, whatever digits follow", async () => {
      const records = Array.from({ length: 12 }, () => sampleRecord());
      for (const record of records) await saveItem(db, record);
      for (const record of records) {
        for (const length of [12, 13, 14, 15, 66]) {
          expect(await findItems(db, record.id.slice(0, length))).to.eql([record]);
        }
      }
      expect(await findItems(db, "0x")).to.have.length(2);
    });

    it("keeps the longest URLs and the latest times", async () => {
      const record = sampleRecord({ url: longUrl(), expiry: 2 ** 39 });
      await saveItem(db, record);
      expect(await itemsAt(db, DEPLOYMENT, record.opening.url)).to.eql([record]);
      expect(await savedItemsAt(db, DEPLOYMENT, [record.opening.url, "other"])).to.eql([record]);
      expect(await db.selectFrom("items").select("expiry").execute()).to.eql([{ expiry: 2 ** 39 }]);
    });

    it("changes the trust in a committee only when told to", async () => {
      await saveCommittee(db, "0x9a", true);
      await saveCommittee(db, "0x9a");
      await saveCommittee(db, "0x10", true);
      await saveCommittee(db, "0x10", false);
      expect(await knownCommittees(db)).to.eql([
        { id: "0x10", trusted: false },
        { id: "0x9a", trusted: true },
      ]);
      expect([await isTrusted(db, "0x9a"), await isTrusted(db, "0x77")]).to.eql([true, false]);
    });

    it("replaces a provider's lists whole, and sorts them bytewise", async () => {
      const tombstones = [longUrl()];
      await saveSites(db, "p", { origins: ["old"], tombstones });
      await saveSites(db, "p", { origins: ["a", "B", "a"] });
      expect(await sitesOf(db, "p")).to.eql({ origins: ["B", "a"], tombstones, prefixes: [] });
      await Promise.all([..."cdefgh"].map((name) => saveSites(db, "p", { origins: [name] })));
      expect((await sitesOf(db, "p")).origins).to.have.length(1);
    });

    it("remembers each deployment once", async () => {
      for (const chainId of [2 ** 40, 1, 1])
        await rememberDeployment(db, { ...DEPLOYMENT, chainId });
      expect(await chainsOf(db, DEPLOYMENT.contract)).to.eql([1, 2 ** 40]);
    });

    it("keeps an oracle's check until it is removed, and its opening until it is erased", async () => {
      const store = createCheckStore(db, DEPLOYMENT, "oracle");
      const { id, terms } = sampleRecord();
      const key = { item: id, requester: "r" };
      const first = { ...key, event: "e", deadline: 9, terms, sealed: "0x01" };
      const second = { ...first, event: "f" };
      await store.save([first, second], db, "new");
      await store.save([{ ...first, deadline: 8 }], db, "old");
      await store.remove(first);
      expect([await store.all(), await store.find(key)]).to.eql([
        [{ ...key, deadline: 9 }],
        second,
      ]);
      await store.eraseOpening(second);
      await store.save([second], db, "old");
      expect(await store.find(key)).to.eql({ ...second, sealed: "" });
      await store.remove(second);
      expect(await store.all()).to.eql([]);
    });
  });
}
