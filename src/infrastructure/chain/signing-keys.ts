/** The keys that oracles have named to sign for them. An older contract has none. */
import { ZeroAddress } from "ethers";
import type { Contract } from "./contract";
import { readRules } from "./rules";

/** The key that a member has named, if any. Its own key is valid too. */
export async function readSigningKey(
  contract: Contract,
  member: string,
): Promise<string | undefined> {
  if (!(await readRules(contract)).has("signing keys")) return undefined;
  const key = await contract.signingKeyOf(member);
  return key === ZeroAddress ? undefined : key;
}

/** The member that has named a key, if any. */
export async function readMemberOf(contract: Contract, key: string): Promise<string | undefined> {
  if (!(await readRules(contract)).has("signing keys")) return undefined;
  const member = await contract.memberOf(key);
  return member === ZeroAddress ? undefined : member;
}
