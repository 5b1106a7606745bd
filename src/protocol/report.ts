import { Signature, ZeroHash, verifyTypedData } from "ethers";
import { type Deployment, domainOf } from "./deployment";
import type { Signer } from "./signer";

/** In the order of the contract's enum. */
export const VERDICTS = ["inconclusive", "gone", "found"] as const;

export type Verdict = (typeof VERDICTS)[number];

export interface Report {
  item: string;
  verdict: Verdict;
  /** The timestamp of the head block, read just before the probe. */
  observedAt: number;
  /** Salted, and zero if no whole body arrived. */
  contentHash: string;
}

/** A report as the contract takes it. The item follows from the terms passed beside it. */
export interface SignedReport {
  verdict: number;
  observedAt: number;
  contentHash: string;
  r: string;
  vs: string;
}

const REPORT_TYPES = {
  Report: [
    { name: "item", type: "bytes32" },
    { name: "verdict", type: "uint8" },
    { name: "observedAt", type: "uint40" },
    { name: "contentHash", type: "bytes32" },
  ],
};

/** Half the order of the curve. The contract refuses a signature whose `s` is above it. */
const MAX_S = 0x7fffffffffffffffffffffffffffffff5d576e7357a4501ddfe92f46681b20a0n;

/** The report's verdict, if `oracle` signed it for this item in a form that the contract takes. */
export function verdictBy(
  oracle: string,
  { id: item, ...deployment }: Deployment & { id: string },
  { r, vs, ...fields }: SignedReport,
): Verdict | undefined {
  const verdict = VERDICTS[fields.verdict];
  if (BigInt.asUintN(255, BigInt(vs)) > MAX_S) return undefined;
  if (verdict === "found" && fields.contentHash === ZeroHash) return undefined;
  try {
    const signature = { r, yParityAndS: vs };
    const signer = verifyTypedData(
      domainOf(deployment),
      REPORT_TYPES,
      { item, ...fields },
      signature,
    );
    return signer === oracle ? verdict : undefined;
  } catch {
    return undefined;
  }
}

export async function signReport(
  signer: Signer,
  deployment: Deployment,
  { item, verdict, observedAt, contentHash }: Report,
): Promise<SignedReport> {
  const fields = { verdict: VERDICTS.indexOf(verdict), observedAt, contentHash };
  const signature = Signature.from(
    await signer.signTypedData(domainOf(deployment), REPORT_TYPES, { item, ...fields }),
  );
  return { ...fields, r: signature.r, vs: signature.yParityAndS };
}
