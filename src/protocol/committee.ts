import { AbiCoder, keccak256 } from "ethers";

export const MAX_MEMBERS = 32;

/** An M-of-N set of oracles that can never change. */
export interface Committee {
  /** In ascending order. A member's index is its seat. */
  members: string[];
  /** How many must say "found" for a penalty to be paid. */
  threshold: number;
  /** Wei for each report. */
  fee: bigint;
}

export function sortMembers(members: string[]): string[] {
  return members.toSorted((a, b) => (BigInt(a) < BigInt(b) ? -1 : 1));
}

export function committeeId({ members, threshold, fee }: Committee): string {
  const types = ["address[]", "uint8", "uint96"];
  return keccak256(AbiCoder.defaultAbiCoder().encode(types, [members, threshold, fee]));
}

/** The most that one payout of this penalty can cost the provider. */
export function payoutCost(penalty: bigint, committee: Committee): bigint {
  return penalty + allFees(committee);
}

/** One fee for every member: a check's escrow, and the most that one proof can cost. */
export function allFees(committee: Committee): bigint {
  return committee.fee * BigInt(committee.members.length);
}
