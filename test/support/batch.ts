import { createBatchDraft } from "../../src/infrastructure/database/tables/batch-draft";
import { batchId } from "../../src/protocol/batch";
import { loadKeccak } from "../../src/protocol/crypto/keccak";
import { formatRequest } from "../../src/protocol/request";
import { NODE_LENGTH, buildTree, proofOf, writeLeaf } from "../../src/protocol/tree";
import { DEPLOYMENT, addressOf, sampleRecord } from "./records";

/** A well-formed batch that is on no chain, and its items with their receipts. */
export async function sampleBatch(count) {
  const records = Array.from({ length: count }, (_, i) =>
    sampleRecord({ url: `https://example.org/${i}` }),
  );
  const leaves = Buffer.alloc(count * NODE_LENGTH);
  records.forEach(({ id }, leaf) => writeLeaf(leaves, leaf, id, 1n));
  const { nodes, root } = buildTree(leaves, await loadKeccak());
  const draft = createBatchDraft();
  const lineOf = (record) => `${JSON.stringify(JSON.parse(formatRequest(record)))}\n`;
  await draft.add(records.map((it) => ({ ...it, url: it.opening.url, request: lineOf(it) })));
  const batch = {
    provider: addressOf("provider"),
    root: root.digest,
    count,
    exposure: root.exposure,
    largestPayout: 1n,
    quietAt: 1,
    closesAt: 2,
  };
  const id = batchId(DEPLOYMENT, batch);
  return {
    whole: { ...DEPLOYMENT, ...(await draft.finish()), id, batch, nodes, scannedTo: 5 },
    records: records.map((record, leaf) => ({
      ...record,
      receipt: { batch, proof: proofOf(nodes, leaf, count) },
    })),
  };
}
