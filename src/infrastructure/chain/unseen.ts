/** Asks about many items in one call, through `contracts/ItemStates.sol`. */
import { AbiCoder, getBytes } from "ethers";
import { monotonicNow } from "../../base/monotonic-time";
import type { Contract } from "./contract";
import { ItemStates__factory } from "./generated";
import type { ChainNode } from "./rpc/node";
import { ITEM_STATES } from "./states";

/** True if the contract has no record of the item. Otherwise it must be read by itself. */
export type UnseenCheck = (id: string) => Promise<boolean>;

interface Reader {
  contract: Contract;
  node: ChainNode;
}

/** How long an answer is used. An owner can cancel while its item is still queued. */
export const FRESH_MS = 1_000;
/** A gateway may refuse or drop every call that names no address. */
const PAUSE_AFTER_FAILURE_MS = 600_000;
/** For fewer, the code that is sent along costs more than it saves. */
const LEAST_IDS = 4;
const NONE = ITEM_STATES.indexOf("none");

const failedAt = new WeakMap<ChainNode["rpc"], number>();

/** For up to 1,000 ids, each of which is asked about once. */
export function createUnseenCheck(reader: Reader, ids: string[]): UnseenCheck {
  const waiting = new Set(ids);
  let unseen = Promise.resolve(new Set<string>());
  let freshUntil = -Infinity;

  return async (id) => {
    if (monotonicNow() >= freshUntil) {
      // Whoever comes while the node is asked shares its answer.
      freshUntil = Infinity;
      unseen = readUnseen(reader, [...waiting]).finally(() => {
        freshUntil = monotonicNow() + FRESH_MS;
      });
    }
    waiting.delete(id);
    return (await unseen).has(id);
  };
}

/** Empty if the node will not say. */
async function readUnseen({ contract, node }: Reader, ids: string[]): Promise<Set<string>> {
  const sinceFailure = monotonicNow() - (failedAt.get(node.rpc) ?? -Infinity);
  if (ids.length < LEAST_IDS || sinceFailure < PAUSE_AFTER_FAILURE_MS) return new Set();

  const values = [await contract.getAddress(), ids];
  const encoded = AbiCoder.defaultAbiCoder().encode(["address", "bytes32[]"], values);
  const data = ItemStates__factory.bytecode + encoded.slice(2);
  const states = await node.rpc
    .call({ data })
    .then((answer) => getBytes(answer))
    .catch(() => undefined);
  if (states?.length !== ids.length) {
    failedAt.set(node.rpc, monotonicNow());
    return new Set();
  }
  return new Set(ids.filter((_, index) => states[index] === NONE));
}
