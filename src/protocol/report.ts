import { Signature } from "ethers";
import { type Deployment, domainOf } from "./deployment";
import type { Signer } from "./signer";

/** In the order of the contract's enum. */
const VERDICTS = ["inconclusive", "gone", "found"] as const;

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
