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
