import { z } from "zod";
import { type Deployment, createTypedHasher } from "./deployment";
import { addressSchema, bytes32Schema, uintSchema, weiSchema } from "./schema";
import { NODE_LENGTH, type TreeNode, readNode } from "./tree";

/** What a provider commits to. `IBatches.sol` has the details. */
export interface Batch {
  provider: string;
  root: string;
  count: number;
  exposure: bigint;
  largestPayout: bigint;
  quietAt: number;
  closesAt: number;
}

/** Shows that an item is in a batch. */
export interface Receipt {
  batch: Batch;
  /** The siblings from the leaf to the root, as the tree stores them, in base64. */
  proof: string;
}

/** Enough for any count. A longer proof could be made too expensive to send. */
const MAX_DEPTH = 32;

const BATCH_TYPES = {
  Batch: [
    { name: "provider", type: "address" },
    { name: "root", type: "bytes32" },
    { name: "count", type: "uint32" },
    { name: "exposure", type: "uint96" },
    { name: "largestPayout", type: "uint96" },
    { name: "quietAt", type: "uint40" },
    { name: "closesAt", type: "uint40" },
  ],
};

export const batchSchema: z.ZodType<Batch> = z.strictObject({
  provider: addressSchema,
  root: bytes32Schema,
  count: uintSchema(32),
  exposure: weiSchema,
  largestPayout: weiSchema,
  quietAt: uintSchema(40),
  closesAt: uintSchema(40),
});

export const proofSchema = z.base64().refine((proof) => {
  const depth = Buffer.byteLength(proof, "base64") / NODE_LENGTH;
  return Number.isInteger(depth) && depth <= MAX_DEPTH;
}, `expected up to ${MAX_DEPTH} whole nodes`);

export const receiptSchema: z.ZodType<Receipt> = z.strictObject({
  batch: batchSchema,
  proof: proofSchema,
});

const hashBatch = createTypedHasher(BATCH_TYPES);

export function batchId(deployment: Deployment, batch: Batch): string {
  return hashBatch(deployment, batch);
}

/** A receipt as the contract takes it. */
export function unpackReceipt({ batch, proof }: Receipt): { batch: Batch; proof: TreeNode[] } {
  const nodes = Buffer.from(proof, "base64");
  const length = nodes.length / NODE_LENGTH;
  return { batch, proof: Array.from({ length }, (_, position) => readNode(nodes, position)) };
}
