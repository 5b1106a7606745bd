/**
 * Finds signatures in a transaction's input. A wallet or a relayer wraps the call in its own, so
 * they can be at any offset.
 */
import { Signature, TypedDataEncoder, recoverAddress } from "ethers";
import { revocationInterface } from "../../infrastructure/chain/reverts";
import { AGREEMENT_TYPES, type Agreement } from "../../protocol/agreement";
import { domainOf } from "../../protocol/deployment";
import type { SignedReport } from "../../protocol/report";
import type { ItemRecord } from "../../protocol/request";

export type Countersignature = Omit<Agreement, "by">;

const WORD = 64;
/** The selector and the twelve fields of the terms, with `0x` before them. */
const CALL_HEAD = 2 + 8 + 12 * WORD;
const FOUND = 2;
/** Five words: the verdict "found", a time of 40 bits, the content hash, `r` and `vs`. */
const FOUND_REPORT = /(?=0{63}20{54}(\w{10})(\w{64})(\w{64})(\w{64}))/g;

/** All that looks like a report of "found". Who signed each, and for what, is yet to be seen. */
export function foundReportsIn(input: string): SignedReport[] {
  return [...input.matchAll(FOUND_REPORT)].map(([, time = "", hash = "", r = "", vs = ""]) => ({
    verdict: FOUND,
    observedAt: parseInt(time, 16),
    contentHash: `0x${hash}`,
    r: `0x${r}`,
    vs: `0x${vs}`,
  }));
}

/** The arguments of each call to `countersignItem` with these terms. */
export function countersignaturesIn(input: string, { terms }: ItemRecord): Countersignature[] {
  const call = revocationInterface.encodeFunctionData("countersignItem", [terms, 0, "0x"]);
  const head = call.slice(2, CALL_HEAD);
  const found: Countersignature[] = [];
  for (let at = input.indexOf(head); at >= 0; at = input.indexOf(head, at + 1)) {
    try {
      const args = revocationInterface.decodeFunctionData(
        "countersignItem",
        `0x${input.slice(at)}`,
      );
      found.push({ deadline: Number(args[1]), signature: args[2] as string });
    } catch {
      // It only began like one.
    }
  }
  return found;
}

export function agreementDigest(record: ItemRecord, deadline: number): string {
  return TypedDataEncoder.hash(domainOf(record), AGREEMENT_TYPES, {
    terms: record.terms,
    deadline,
  });
}

/** The key that made a signature on the terms, if it is a key's, in the form that the contract takes. */
export function keyBehind(
  record: ItemRecord,
  { deadline, signature }: Countersignature,
): string | undefined {
  try {
    if (Signature.from(signature).serialized !== signature) return undefined;
    return recoverAddress(agreementDigest(record, deadline), signature);
  } catch {
    return undefined;
  }
}
