/** Asks about many items in one call, through `contracts/ItemStates.sol`. */
import { AbiCoder, getBytes } from "ethers";
import { hasCode } from "../protocol/errors";
import type { Contract } from "./contract";
import { ItemStates__factory } from "./generated";
import type { ChainNode } from "./node";
import { ITEM_STATES } from "./reads";

/** For fewer, the code that is sent along costs more than it saves. */
const LEAST_IDS = 4;
const NONE = ITEM_STATES.indexOf("none");

/**
 * Ids of which the contract has no record. Any other id must be read by itself, since the answer is
 * also empty if the node will not run such a call. Up to 1,000 ids fit into one.
 */
export async function unseenItems(
  { contract, node }: { contract: Contract; node: ChainNode },
  ids: string[],
): Promise<Set<string>> {
  if (ids.length < LEAST_IDS) return new Set();
  const values = [await contract.getAddress(), ids];
  const encoded = AbiCoder.defaultAbiCoder().encode(["address", "bytes32[]"], values);
  const data = ItemStates__factory.bytecode + encoded.slice(2);
  try {
    const states = getBytes(await node.rpc.call({ data }));
    if (states.length !== ids.length) return new Set();
    return new Set(ids.filter((_, index) => states[index] === NONE));
  } catch (error) {
    if (hasCode(error, "NODE_UNREACHABLE")) throw error;
    return new Set();
  }
}
