/** A filler spends a nonce on a transfer of nothing to the account itself, to let later ones pass. */
import type { Fees } from "./fees";
import {
  type Account,
  type Intent,
  type Outcome,
  type Version,
  type VersionStore,
  makesCall,
  sign,
  storeAndBroadcast,
} from "./versions";

export interface Filler {
  nonce: number;
  fees: Fees;
  priceLimit: bigint;
  /** The latest version that is stored for the nonce. */
  previous?: Version;
}

function callOf({ from }: Account): Intent {
  return { to: from, data: "0x", value: 0n };
}

export function isFiller(account: Account, version: Version): boolean {
  return makesCall(version, callOf(account));
}

export async function sendFiller(
  account: Account,
  store: VersionStore,
  { nonce, fees, priceLimit, previous }: Filler,
): Promise<Outcome> {
  const call = callOf(account);
  // More than 21,000 on some rollups, and for an EIP-7702 account.
  const estimate = await account.node.rpc.estimateGas({ ...call, from: account.from });
  const draft = { ...call, gasLimit: estimate + estimate / 4n, fees, priceLimit };
  return storeAndBroadcast(account, store, await sign(account, draft, nonce, previous));
}
