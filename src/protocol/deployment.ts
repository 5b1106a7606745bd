import { TypedDataEncoder, concat, keccak256 } from "ethers";
import type { Domain } from "./signer";

/** One contract on one chain. Ids and signatures are valid there alone. */
export interface Deployment {
  chainId: number;
  contract: string;
}

export const DOMAIN_NAME = "forgetbond";
export const DOMAIN_VERSION = "1";

export function domainOf({ chainId, contract }: Deployment): Domain {
  return { name: DOMAIN_NAME, version: DOMAIN_VERSION, chainId, verifyingContract: contract };
}

/** A faster `TypedDataEncoder.hash` for one type: it parses the type and hashes the domain once. */
export function createTypedHasher(
  types: Parameters<typeof TypedDataEncoder.from>[0],
): (deployment: Deployment, value: object) => string {
  const encoder = TypedDataEncoder.from(types);
  let last: (Deployment & { separator: string }) | undefined;
  return ({ chainId, contract }, value) => {
    if (last?.chainId !== chainId || last.contract !== contract) {
      const separator = TypedDataEncoder.hashDomain(domainOf({ chainId, contract }));
      last = { chainId, contract, separator };
    }
    return keccak256(concat(["0x1901", last.separator, encoder.hash(value)]));
  };
}
