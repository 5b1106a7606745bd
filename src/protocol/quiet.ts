/** A quiet claim's call to an oracle, and its answer. */
import { concat, keccak256, toUtf8Bytes } from "ethers";
import { z } from "zod";
import { receiptSchema } from "./batch";
import { keeperShareSchema } from "./mandate";
import { addressSchema, bytes32Schema, uintSchema, versionSchema } from "./schema";
import { termsSchema } from "./terms";

/** Under the endpoint that the oracle lists. */
export const REPORTS_PATH = "/v1/reports";

const MAX_SEALED_BYTES = 32_768;

export const reportRequestSchema = z.object({
  version: versionSchema(1),
  chainId: z.int().positive(),
  contract: addressSchema,
  terms: termsSchema,
  receipt: receiptSchema.optional(),
  /** For a keeper's claim. An oracle that ignores it gives a report that pays no share. */
  keeper: keeperShareSchema.optional(),
  sealed: z
    .string()
    .max(2 + 2 * MAX_SEALED_BYTES)
    .regex(/^0x(?:[0-9a-f]{2})*$/i, "expected 0x and hexadecimal digits"),
});

export const reportAnswerSchema = z.object({
  report: z.object({
    verdict: z.int().min(0).max(2),
    observedAt: uintSchema(40),
    contentHash: bytes32Schema,
    r: bytes32Schema,
    vs: bytes32Schema,
  }),
});

/** A quiet claim seals its opening under this, not the id, so one copied from the chain is useless. */
export function quietContext(item: string): string {
  return keccak256(concat([toUtf8Bytes("forgetbond quiet claim\n"), item]));
}
