import { getAddress } from "ethers";
import { z } from "zod";
import { ForgetbondError } from "../base/errors";
import { printable, withoutKeys } from "../base/text";
import { MAX_AMOUNT } from "./amounts";

export const bytes32Schema = z
  .string()
  .regex(/^0x[0-9a-f]{64}$/i, "expected 0x and 64 hexadecimal digits")
  .toLowerCase();

const MOST_ADDRESSES = 1_000;
const addresses = new Map<string, string>();

/** A checksum takes a hash, and the same few addresses are in every item. */
function addressOf(text: string): string {
  const address = addresses.get(text) ?? getAddress(text);
  if (addresses.size === MOST_ADDRESSES) addresses.clear();
  addresses.set(text, address);
  return address;
}

export const addressSchema = z.string().transform((text, context) => {
  try {
    if (text.startsWith("0x")) return addressOf(text);
  } catch {
    // It is refused below.
  }
  context.addIssue("expected an address");
  return z.NEVER;
});

export const weiSchema = z
  .string()
  .regex(/^\d{1,29}$/, "expected wei as a string of digits")
  .transform(BigInt)
  .refine((wei) => wei <= MAX_AMOUNT, "too large");

export function uintSchema(bits: number): z.ZodInt {
  return z
    .int()
    .min(0)
    .max(2 ** bits - 1);
}

export const LATER_VERSION = "comes from a later release of forgetbond; upgrade to read it";

/** A format's versions. A higher one is told apart from a damaged file. */
export function versionSchema<Version extends number>(...known: Version[]): z.ZodLiteral<Version> {
  const latest = Math.max(...known);
  return z.literal(known, {
    error: ({ input }) => (typeof input === "number" && input > latest ? LATER_VERSION : undefined),
  });
}

/** Validates outside data. `name` starts the message, as in "The request". */
export function parseWith<Value>(schema: z.ZodType<Value>, name: string, data: unknown): Value {
  const result = schema.safeParse(data);
  if (result.success) return result.data;

  const { issues } = result.error;
  if (issues.some((issue) => issue.message === LATER_VERSION)) throw formatTooNew(name);
  const [issue] = issues;
  const field = issue?.path.length ? issue.path.join(".") : undefined;
  const place = field === undefined ? "" : ` at ${field}`;
  const problem = printable(withoutKeys(issue?.message ?? "")).slice(0, 200);
  throw new ForgetbondError("BAD_FILE", `${name} is not valid${place} (${problem}).`, {
    reason: "malformed-data",
    details: { field, issue: issue?.code },
    cause: result.error,
  });
}

/** `name` starts the message, as in "The request". */
export function formatTooNew(name: string): ForgetbondError {
  return new ForgetbondError("NEWER_VERSION", `${name} ${LATER_VERSION}.`, {
    reason: "format-too-new",
  });
}
