/**
 * Lets `hardhat_mine` pass a million blocks at once. anvil is given only the last block of such a
 * run, and the empty blocks before it are made up when somebody asks for them.
 */
import { hexlify, id, toQuantity, toUtf8Bytes } from "ethers";

type Call = <Result>(method: string, params?: unknown[]) => Promise<Result>;

interface Header {
  number: string;
  hash: string;
  parentHash: string;
  timestamp: string;
  miner: string;
  gasLimit: string;
  baseFeePerGas: string;
  mixHash: string;
}

/** anvil has no block between `before` and the one numbered `end`, nor the state of `before`. */
interface Gap {
  before: Header;
  end: number;
  /** The seconds from one block to the next. */
  interval: number;
}

/** Where the block number stands among a method's parameters. */
const BLOCK_POSITIONS = new Map([
  ["eth_getBlockByNumber", 0],
  ["eth_getBlockReceipts", 0],
  ["eth_getBlockTransactionCountByNumber", 0],
  ["eth_call", 1],
  ["eth_getBalance", 1],
  ["eth_getCode", 1],
  ["eth_getTransactionCount", 1],
  ["eth_getStorageAt", 2],
]);

export class Gaps {
  readonly #call: Call;
  #gaps: Gap[] = [];

  constructor(call: Call) {
    this.#call = call;
  }

  /** Moves the head on by `count` blocks. The latest block must be empty, since they copy it. */
  async skip(count: number, interval: number): Promise<void> {
    const before = await this.#call<Header>("eth_getBlockByNumber", ["latest", false]);
    const gap = { before, end: Number(before.number) + count, interval };
    const state = stateEndingIn(headerAt(gap, gap.end));
    await this.#call("anvil_loadState", [hexlify(toUtf8Bytes(JSON.stringify(state)))]);
    this.#gaps.push(gap);
  }

  /** Call it when the chain has gone back to the block with this number. */
  forgetAfter(head: number): void {
    this.#gaps = this.#gaps.filter(({ end }) => end <= head);
  }

  /** Passes a request on to anvil, unless it is about a block that anvil lacks. */
  async read(method: string, params: unknown[]): Promise<unknown> {
    const position = BLOCK_POSITIONS.get(method);
    if (position === undefined) return this.#call(method, params);
    const number = Number(params[position]);
    const gap = this.#gaps.find(
      ({ before, end }) => number >= Number(before.number) && number < end,
    );
    if (!gap) return this.#call(method, params);
    if (method === "eth_getBlockByNumber") return headerAt(gap, number);
    // Nothing happens in a gap, so the block at its end gives the same answer.
    return this.#call(method, params.with(position, toQuantity(gap.end)));
  }
}

function headerAt(gap: Gap, number: number): Header {
  const { before, interval } = gap;
  const distance = number - Number(before.number);
  if (distance === 0) return before;
  return {
    ...before,
    number: toQuantity(number),
    timestamp: toQuantity(BigInt(before.timestamp) + BigInt(distance) * BigInt(interval)),
    hash: hashAt(gap, distance),
    parentHash: hashAt(gap, distance - 1),
  };
}

function hashAt({ before }: Gap, distance: number): string {
  return distance === 0 ? before.hash : id(`${before.hash} ${distance}`);
}

/** In the format of anvil's state files. Loading it adds the block, and changes no account. */
function stateEndingIn(header: Header): object {
  return {
    block: {
      number: header.number,
      beneficiary: header.miner,
      timestamp: header.timestamp,
      gas_limit: Number(header.gasLimit),
      basefee: Number(header.baseFeePerGas),
      difficulty: "0x0",
      prevrandao: header.mixHash,
      blob_excess_gas_and_price: { excess_blob_gas: 0, blob_gasprice: 1 },
      slot_num: 0,
    },
    best_block_number: Number(header.number),
    blocks: [{ header, transactions: [], ommers: [] }],
    accounts: {},
    transactions: [],
  };
}
