import type { ChainNode } from "../chain/node";
import { formatAmount } from "../protocol/amounts";
import { refused } from "../protocol/errors";

/** Gives the number of its block, if the node knows it. Refuses one that does not pay the price. */
export async function findTransfer(
  { rpc }: ChainNode,
  hash: string,
  { from = "", to = "", price }: { from?: string; to?: string; price: bigint },
): Promise<number | undefined> {
  const [sent, receipt] = await Promise.all([
    rpc.getTransaction(hash),
    rpc.getTransactionReceipt(hash),
  ]);
  if (!sent || !receipt) return undefined;
  if (receipt.status !== 1) throw refused("The payment's transaction failed.");
  if (sent.from === from && sent.to === to && sent.value >= price) return receipt.blockNumber;
  throw refused(
    `The payment's transaction must send ${formatAmount(price)} from ${from} to ${to}.`,
  );
}
