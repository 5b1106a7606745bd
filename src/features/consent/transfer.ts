import { refused } from "../../base/errors";
import type { ChainNode } from "../../infrastructure/chain/rpc/node";
import { formatAmount } from "../../protocol/amounts";
import { CLOCK_SKEW } from "../../protocol/rule";

interface Due {
  from?: string;
  to?: string;
  price: bigint;
  grantedAt: number;
}

/** Gives the number of its block, if the node knows it. Refuses one that does not pay the price. */
export async function findTransfer(
  node: ChainNode,
  hash: string,
  { from = "", to = "", price, grantedAt }: Due,
): Promise<number | undefined> {
  const { rpc } = node;
  const [sent, receipt] = await Promise.all([
    rpc.getTransaction(hash),
    rpc.getTransactionReceipt(hash),
  ]);
  if (!sent || !receipt) return undefined;
  if (receipt.status !== 1) {
    throw refused("payment-failed", "The payment's transaction failed.", { transaction: hash });
  }
  if (sent.from !== from || sent.to !== to || sent.value < price) {
    throw refused(
      "payment-does-not-match",
      `The payment's transaction must send ${formatAmount(price)} from ${from} to ${to}.`,
      { transaction: hash, from, to, price },
    );
  }
  // A server's clock that is a little fast must not cost a service its payment.
  if ((await node.block(receipt.blockNumber)).timestamp >= grantedAt - CLOCK_SKEW) {
    return receipt.blockNumber;
  }
  throw refused("payment-older-than-grant", "The payment's transaction is older than the grant.", {
    transaction: hash,
    grantedAt,
  });
}
