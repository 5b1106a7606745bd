import { expect } from "chai";
import { parseSearch } from "../../../../src/infrastructure/database/search-query";
import { saveBatch } from "../../../../src/infrastructure/database/tables/batches";
import {
  countDismissed,
  setDismissed,
} from "../../../../src/infrastructure/database/tables/dismissals";
import { countItems, pageOfItems } from "../../../../src/infrastructure/database/tables/item-pages";
import { newestItems, saveItem } from "../../../../src/infrastructure/database/tables/items";
import { saveLook } from "../../../../src/infrastructure/database/tables/looks";
import { canonicalUrl } from "../../../../src/protocol/url";
import { sampleBatch } from "../../../support/batch";
import { cleanups } from "../../../support/cleanup";
import { BACKENDS, openAt } from "../../../support/databases";
import { DEPLOYMENT, sampleRecord } from "../../../support/records";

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

    const found = async (filter) => idsOf(await walk("older", 4, filter));
    const searched = (text) => found({ search: parseSearch(text) });
    const those = (keep) => singles.filter(keep).map(({ id }) => id);

    it("takes a search as text, and never as a pattern", async () => {
      expect(await searched("oDD_")).to.eql(those(({ terms }) => terms.expiry % 2));
      expect(await searched("%")).to.eql(those(({ terms }) => terms.expiry % 2 === 0));
      for (const text of ["e_en", "!", "' or 1=1 --", "\0"])
        expect(await searched(text)).to.eql([]);
    });

    it("finds every id with a prefix once, in batches too, from either end", async () => {
      const all = await found({});
      for (const digit of "0123456789abcdef") {
        const expected = all.filter((id) => id.startsWith(`0x${digit}`));
        const filter = { search: parseSearch(`0x${digit}`) };
        for (const towards of ["older", "newer"]) {
          expect(idsOf(await walk(towards, 1, filter))).to.eql(expected);
        }
      }
      for (const id of all) expect(await searched(id.slice(2, 20).toUpperCase())).to.eql([id]);
    });

    it("leaves out of the candidates only what cannot need action", async () => {
      const [first, second, third] = singles;
      const candidates = (now, ids = []) => found({ openBusiness: { now, ids } });
      await saveLook(db, first.id, { goneAt: 2000 });
      await saveLook(db, second.id, { goneAt: 2000, foundAt: 2000 });
      await saveLook(db, third.id, { goneAt: 5 });
      expect(await candidates(0)).to.eql(those(() => true));
      expect(await candidates(3000)).to.eql(those((it) => it !== first));
      expect(await candidates(1002 + 86_400)).to.eql(
        those((it) => it !== first && it.terms.expiry > 1002),
      );
      expect(await candidates(10 ** 6, [first.id])).to.eql([first.id]);
    });

    it("lists a dismissed item apart, until it gets a receipt", async () => {
      const [first] = singles;
      await setDismissed(db, first.id, true);
      expect(await found({ isDismissed: true })).to.eql([first.id]);
      expect(await found({ isDismissed: false }))
        .to.have.length(36)
        .and.not.include(first.id);
      expect(await countDismissed(db, DEPLOYMENT)).to.equal(1);
      const { receipt } = (await newestItems(db, DEPLOYMENT, 1)).items[0];
      await saveItem(db, { ...first, receipt });
      expect(await countDismissed(db, DEPLOYMENT)).to.equal(0);
    });

    it("finds a URL as people read and type it", async () => {
      const typed = "https://Bücher.example/Été/my holiday/café.jpg?q=a,b#top";
      const record = sampleRecord({ url: canonicalUrl(typed) });
      await saveItem(db, record);
      const spellings = ["café", "CAFÉ", "cafe", "cafe\u0301", "caf%C3%A9", "été", "bücher"];
      for (const text of [...spellings, "my holiday", "holiday  my", typed, record.opening.url]) {
        expect(await searched(text), text).to.eql([record.id]);
      }
      expect(await searched("my birthday")).to.eql([]);
    });
  });
}
