import { z } from "zod";
import { parseWith, versionSchema } from "./schema";

/** What identifies content without revealing it. */
export interface Fingerprint {
  version: 1;
  /** SHA-256 of the body after any content encoding is undone, in lower-case hexadecimal. */
  sha256: string;
  /** The length of that body in bytes. */
  size: number;
}

export const fingerprintSchema: z.ZodType<Fingerprint> = z.strictObject({
  version: versionSchema(1),
  sha256: z
    .string()
    .regex(/^[0-9a-f]{64}$/i, "expected 64 hexadecimal digits")
    .toLowerCase(),
  size: z.int().positive(),
});

export function parseFingerprint(data: unknown): Fingerprint {
  return parseWith(fingerprintSchema, "The fingerprint", data);
}
