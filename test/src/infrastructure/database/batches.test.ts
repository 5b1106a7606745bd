import { expect } from "chai";
import {
  batchedAt,
  loadTree,
  requestsOf,
} from "../../../../src/infrastructure/database/tables/batch-items";
import {
  allBatches,
  findBatches,
  finishBatch,
  markScanned,
  saveBatch,
  unfinishedBatches,
} from "../../../../src/infrastructure/database/tables/batches";
import {
  findItems,
  itemsAt,
  itemsThatLeft,
  newestItems,
  saveItem,
} from "../../../../src/infrastructure/database/tables/items";
import { sampleBatch } from "../../../support/batch";
import { cleanups } from "../../../support/cleanup";
import { BACKENDS, openAt } from "../../../support/databases";
import { DEPLOYMENT, sampleRecord } from "../../../support/records";

/** Enough for several pages of items and of the tree. */
const COUNT = 230;

for (const backend of BACKENDS) {
  describe(`batches on ${backend.name}`, () => {
    const defer = cleanups(afterEach);
    let db, whole, records;
    before(async () => ({ whole, records } = await sampleBatch(COUNT)));
    beforeEach(async () => (db = await openAt(defer, await backend.freshUrl(defer))));
    const save = (on = db, onStored = () => {}) => saveBatch(on, whole, onStored);

    it("gives back items with their proofs, by id and by URL, and the whole tree", async () => {
      const stored = await save();
      for (const record of records.filter((_, leaf) => leaf % 19 === 1)) {
        expect(await findItems(db, record.id.slice(0, 11))).to.eql([record]);
        expect(await itemsAt(db, DEPLOYMENT, record.opening.url)).to.eql([record]);
      }
      const found = await batchedAt(
        db,
        DEPLOYMENT,
        records.map(({ opening }) => opening.url),
      );
      expect(found.map(({ id }) => id)).to.have.members(records.map(({ id }) => id));
      expect((await loadTree(db, stored)).equals(whole.nodes)).to.equal(true);
      const ids = [];
      for await (const page of requestsOf(db, stored))
        ids.push(...page.map((it) => JSON.parse(it).id));
      expect(ids).to.eql(records.map(({ id }) => id));
    });

    it("lists a batch among the items saved before and after it, and tracks its end", async () => {
      const earlier = sampleRecord();
      const later = sampleRecord();
      await saveItem(db, earlier);
      const stored = await db.transaction().execute((transaction) => save(transaction));
      await saveItem(db, later);
      expect(stored).to.include({ number: 1, follows: 1 });
      expect(await newestItems(db, DEPLOYMENT, 2)).to.eql({
        items: [later, records.at(-1)],
        total: COUNT + 2,
      });
      await saveItem(db, records[3], { batch: stored.number, hasLeft: true });
      expect(await itemsThatLeft(db, stored.number)).to.eql([records[3]]);
      await markScanned(db, stored.number, 9);
      expect(await unfinishedBatches(db, DEPLOYMENT)).to.eql([{ ...stored, scannedTo: 9 }]);
      await finishBatch(db, stored.number);
      expect(await unfinishedBatches(db, DEPLOYMENT)).to.eql([]);
      expect(await findBatches(db, DEPLOYMENT, whole.id.slice(0, 6))).to.have.length(1);
    });

    it("hides a batch that was interrupted, and keeps one of a batch saved twice", async () => {
      const interrupt = (done, total) => expect(done, "interrupted").to.be.below(total);
      expect(await save(db, interrupt).catch(String)).to.match(/interrupted/);
      expect([await allBatches(db, DEPLOYMENT), await findItems(db, records[0].id)]).to.eql([
        [],
        [],
      ]);
      await save();
      const last = await save();
      expect(await allBatches(db, DEPLOYMENT)).to.eql([last]);
    });
  });
}
