import { expect } from "chai";
import { batchId } from "../../../src/protocol/batch";
import { loadKeccak } from "../../../src/protocol/keccak";
import { formatRequest } from "../../../src/protocol/request";
import { NODE_LENGTH, buildTree, proofOf, writeLeaf } from "../../../src/protocol/tree";
import { createBatchDraft } from "../../../src/store/batch-draft";
import { batchedAt, loadTree, requestsOf } from "../../../src/store/batch-items";
import {
  allBatches,
  findBatches,
  finishBatch,
  markScanned,
  saveBatch,
  unfinishedBatches,
} from "../../../src/store/batches";
import { findItems, itemsAt, itemsThatLeft, newestItems, saveItem } from "../../../src/store/items";
import { cleanups } from "../../support/cleanup";
import { BACKENDS, openAt } from "../../support/databases";
import { DEPLOYMENT, addressOf, sampleRecord } from "../../support/records";

/** Enough for several pages of items and of the tree. */
const COUNT = 230;

async function sampleBatch() {
  const records = Array.from({ length: COUNT }, (_, i) =>
    sampleRecord({ url: `https://example.org/${i}` }),
  );
  const leaves = Buffer.alloc(COUNT * NODE_LENGTH);
  records.forEach(({ id }, leaf) => writeLeaf(leaves, leaf, id, 1n));
  const { nodes, root } = buildTree(leaves, await loadKeccak());
  const draft = createBatchDraft();
  const lineOf = (record) => `${JSON.stringify(JSON.parse(formatRequest(record)))}\n`;
  await draft.add(records.map((it) => ({ ...it, url: it.opening.url, request: lineOf(it) })));
  const batch = {
    ...{ provider: addressOf("provider"), root: root.digest, count: COUNT },
    ...{ exposure: root.exposure, largestPayout: 1n, quietAt: 1, closesAt: 2 },
  };
  const id = batchId(DEPLOYMENT, batch);
  return {
    whole: { ...DEPLOYMENT, ...(await draft.finish()), id, batch, nodes, scannedTo: 5 },
    records: records.map((record, leaf) => ({
      ...record,
      receipt: { batch, proof: proofOf(nodes, leaf, COUNT) },
    })),
  };
}

for (const backend of BACKENDS) {
  describe(`batches on ${backend.name}`, () => {
    const defer = cleanups(afterEach);
    let db, whole, records;
    before(async () => ({ whole, records } = await sampleBatch()));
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
      const [earlier, later] = [sampleRecord(), sampleRecord()];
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
