import { expect } from "chai";
import { saveBatch } from "../../../src/store/batches";
import { countItems, pageOfItems } from "../../../src/store/item-pages";
import { newestItems, saveItem } from "../../../src/store/items";
import { lastProbeOf, saveProbe } from "../../../src/store/probes";
import { sampleBatch } from "../../support/batch";
import { cleanups } from "../../support/cleanup";
import { BACKENDS, openAt } from "../../support/databases";
import { DEPLOYMENT, sampleRecord } from "../../support/records";

for (const backend of BACKENDS) {
  describe(`pages of items on ${backend.name}`, () => {
    const defer = cleanups();
    const singles = [];
    let db;

    before(async () => {
      db = await openAt(defer, await backend.freshUrl(defer));
      // A positive number is a batch of that size, and a negative one that many single items.
      for (const run of [7, -3, 1, 12, -9, 5]) {
        for (let count = 0; count < -run; count++) {
          const url = `https://example.org/${singles.length % 2 ? "Odd_" : "even%25"}${singles.length}`;
          singles.unshift(sampleRecord({ url, expiry: 1000 + singles.length }));
          await saveItem(db, singles[0]);
        }
        if (run < 0) continue;
        const { whole, records } = await sampleBatch(run);
        const { number } = await saveBatch(db, whole, () => {});
        await saveItem(db, records[0], { batch: number });
      }
      await saveItem(db, { ...sampleRecord(), chainId: 1 });
    });

    async function walk(towards, size, filter = {}) {
      const pages = [];
      for (let from; ;) {
        const page = await pageOfItems(db, DEPLOYMENT, { from, towards, size, filter });
        expect(page[towards === "older" ? "newer" : "older"] === undefined).to.equal(!from);
        pages.push(page);
        if (!(from = page[towards])) break;
        expect(page.records).to.have.length(size);
      }
      return towards === "older" ? pages : pages.reverse();
    }
    const idsOf = (pages) => pages.flatMap(({ records }) => records.map(({ id }) => id));

    it("gives every item once, in the order of `list`, from either end", async () => {
      const { items, total } = await newestItems(db, DEPLOYMENT, 100);
      expect([total, await countItems(db, DEPLOYMENT)]).to.eql([37, 37]);
      const inOrder = idsOf(await walk("older", 100));
      expect(inOrder).to.have.members(items.map(({ id }) => id));
      expect(inOrder.slice(5, 14)).to.eql(singles.slice(0, 9).map(({ id }) => id));
      for (const size of [1, 5, 37]) {
        for (const towards of ["older", "newer"])
          expect(idsOf(await walk(towards, size))).to.eql(inOrder);
      }
    });

    it("goes back to the very page that it came from", async () => {
      const pages = await walk("older", 4);
      for (const [index, { newer }] of [...pages.entries()].slice(1)) {
        const back = await pageOfItems(db, DEPLOYMENT, {
          from: newer,
          towards: "newer",
          size: 4,
          filter: {},
        });
        expect(back).to.eql(pages[index - 1]);
      }
    });

    it("filters by text as it was typed, by expiry and by the last probe", async () => {
      const found = async (filter) => idsOf(await walk("older", 4, filter));
      const those = (keep) => singles.filter(keep).map(({ id }) => id);
      expect(await found({ text: "oDD_" })).to.eql(those(({ terms }) => terms.expiry % 2));
      expect(await found({ text: "%" })).to.eql(those(({ terms }) => terms.expiry % 2 === 0));
      for (const text of ["e_en", "!", "' or 1=1 --"]) expect(await found({ text })).to.eql([]);
      expect(await found({ expiredBy: 1002 })).to.eql(those(({ terms }) => terms.expiry <= 1002));

      const [first, second] = singles;
      const probe = { at: 5, verdict: "found", reason: "There." };
      for (const { id } of [first, second]) await saveProbe(db, id, probe);
      await saveProbe(db, first.id, { ...probe, verdict: "gone" });
      expect(await found({ wasFound: true })).to.eql([second.id]);
      expect(await lastProbeOf(db, second.id)).to.eql(probe);
    });
  });
}
