/** What to offer for a unit of gas, at first and in a replacement. All amounts are in wei. */
import { z } from "zod";
import { ForgetbondError } from "../../../base/errors";
import { formatAmount, formatRounded, greater, lesser } from "../../../protocol/amounts";
import type { UnsignedTransaction } from "../../../protocol/signer";
import type { ChainNode } from "../rpc/node";
import { NodeRefusal } from "../rpc/replies";

export interface Fees {
  /** The most that a unit can cost: the fee cap, or the gas price on a chain without EIP-1559. */
  cap: bigint;
  /** Only with EIP-1559. */
  tip?: bigint;
}

export interface Market extends Fees {
  /** What a unit costs now. The cap leaves room for the base fee to rise. */
  currentPrice: bigint;
}

type FeeFields = Pick<
  UnsignedTransaction,
  "type" | "gasPrice" | "maxFeePerGas" | "maxPriorityFeePerGas"
>;

const hexWeiSchema = z
  .string()
  .regex(/^0x[0-9a-f]{1,64}$/i)
  .transform(BigInt);
const baseFeeSchema = z.object({ baseFeePerGas: hexWeiSchema.nullish() });

export class OverMaxFee extends ForgetbondError {
  constructor(cost: bigint, maxFee: bigint) {
    super(
      "REFUSED",
      `Gas would cost ${formatRounded(cost, "up")}, more than the ${formatAmount(maxFee)} allowed; try again when it is cheaper.`,
      { reason: "gas-too-expensive", details: { cost, maxFee }, retryable: true },
    );
  }
}

/** `getFeeData` in ethers would offer a tip of 1 gwei, on any chain, when one request is lost. */
export async function readMarket({ rpc }: ChainNode): Promise<Market> {
  const gasPrice = (): Promise<bigint> => rpc.ask(hexWeiSchema, "eth_gasPrice", []);
  const head = await rpc.ask(baseFeeSchema, "eth_getBlockByNumber", ["latest", false]);
  const base = head.baseFeePerGas;
  if (!base) {
    const price = await gasPrice();
    return { cap: price, currentPrice: price };
  }
  const tip = await rpc
    .ask(hexWeiSchema, "eth_maxPriorityFeePerGas", [])
    .catch(async (error: unknown) => {
      if (!(error instanceof NodeRefusal)) throw error;
      return greater((await gasPrice()) - base, 0n);
    });
  return { cap: 2n * base + tip, tip, currentPrice: base + tip };
}

export function within(fees: Fees, limit: bigint): Fees {
  const cap = lesser(fees.cap, limit);
  return fees.tip === undefined ? { cap } : { cap, tip: lesser(fees.tip, cap) };
}

/** Nodes want a replacement's cap and tip both raised by 10%, and round in their own ways. */
export function tenthMore(amount: bigint): bigint {
  return amount + amount / 10n + 1n;
}

/** Fees that can replace `old`, or undefined if the limit leaves no room for any. */
export function raise(old: Fees, market: Fees, limit: bigint): Fees | undefined {
  if (tenthMore(old.cap) > limit) return undefined;
  const cap = greater(tenthMore(old.cap), market.cap);
  if (old.tip === undefined) return within({ cap }, limit);
  return within({ cap, tip: greater(tenthMore(old.tip), market.tip ?? 0n) }, limit);
}

/** Whether these fees, or a replacement within the limit, pay today's base fee and tip. */
export function canMeet(fees: Fees, market: Market, limit: bigint): boolean {
  const { cap, tip } = raise(fees, market, limit) ?? fees;
  return cap >= market.currentPrice && (tip ?? cap) >= (market.tip ?? 0n);
}

/** Whether these fees, or a replacement within the limit, could be in a block at all today. */
export function canBeMined(fees: Fees, market: Market, limit: bigint): boolean {
  const { cap } = raise(fees, market, limit) ?? fees;
  return cap >= market.currentPrice - (market.tip ?? 0n);
}

/** Fees that replace any transaction whose cap is at most today's price, and none with a higher cap. */
export function outbid({ currentPrice, tip }: Market): Fees {
  const cap = tenthMore(currentPrice);
  return tip === undefined ? { cap } : { cap, tip: cap };
}

export function feeFields({ cap, tip }: Fees): FeeFields {
  if (tip === undefined) return { type: 0, gasPrice: cap };
  return { type: 2, maxFeePerGas: cap, maxPriorityFeePerGas: tip };
}

/** The node's price for a unit of gas, to judge what a call is worth. Bids come from `readMarket`. */
export async function readGasPrice({ rpc }: ChainNode): Promise<bigint> {
  return (await rpc.getFeeData()).gasPrice ?? 0n;
}
