/** Answers the `evm_` and `hardhat_` test methods as Hardhat does, where anvil differs. */
import { randomInt } from "node:crypto";
import { Mutex } from "async-mutex";
import type { Anvil } from "./anvil";
import { Miner } from "./miner";
import { type Handler, INVALID_PARAMS, METHOD_NOT_FOUND, RpcError } from "./server";

export interface Methods {
  /** Must finish before the first request. */
  prepare(): Promise<void>;
  handle: Handler;
  /** Ends the mining at intervals. */
  stop(): void;
}

/** anvil's own methods for mining and sending would bypass the miner, or wait for it forever. */
const UNSUPPORTED = /^anvil_|^eth_send\w+Sync$|^eth_sendUnsigned|^evm_mine_detailed$/;

/** These work as they are, but answer null where Hardhat answers true. */
const SETTERS = /^hardhat_(set|impersonate|stopImpersonating)/;

const MAX_TIMER_MS = 2 ** 31 - 1;

export function createMethods(anvil: Anvil): Methods {
  const miner = new Miner(anvil);
  // One request runs at a time, so that none sees a block that is half mined.
  const mutex = new Mutex();
  let timer: NodeJS.Timeout | undefined;
  let isStopped = false;

  function mineEvery(shortestMs: number, longestMs: number): void {
    clearTimeout(timer);
    timer = undefined;
    if (longestMs === 0 || isStopped) return;
    const own = setTimeout(() => void tick(), randomInt(shortestMs, longestMs + 1));
    timer = own;
    function tick(): Promise<void> {
      return mutex.runExclusive(async () => {
        // The interval may have been set again while this waited for its turn.
        if (timer !== own) return;
        // Only the end of anvil makes this fail, and that is reported elsewhere.
        await miner.mine().catch(() => {});
        mineEvery(shortestMs, longestMs);
      });
    }
  }

  async function dispatch(method: string, params: unknown[]): Promise<unknown> {
    if (method !== "evm_setIntervalMining") return answer(miner, method, params);
    const [shortestMs, longestMs] = parseInterval(params[0]);
    mineEvery(shortestMs, longestMs);
    return true;
  }

  return {
    prepare: () => miner.prepare(),
    handle: (method, params) => mutex.runExclusive(() => dispatch(method, params)),
    stop() {
      isStopped = true;
      clearTimeout(timer);
    },
  };
}

async function answer(miner: Miner, method: string, params: unknown[]): Promise<unknown> {
  const [first, second] = params;
  switch (method) {
    case "eth_sendRawTransaction":
    case "eth_sendTransaction":
      return miner.send({ method, params });
    case "evm_mine":
      await miner.mine(first === undefined || first === null ? undefined : parseWhole(first));
      return "0";
    case "hardhat_mine":
      await miner.mineMany(parseWhole(first ?? 1), parseWhole(second ?? 1));
      return true;
    case "evm_increaseTime":
      return String(await miner.call<number>(method, [parseWhole(first)]));
    case "evm_setNextBlockTimestamp":
      await miner.setNextTimestamp(parseWhole(first));
      return String(parseWhole(first));
    case "evm_snapshot":
      return miner.snapshot();
    case "evm_revert":
      return miner.revert(parseWhole(first));
    case "evm_setAutomine":
      if (typeof first !== "boolean") throw invalidParams("Expected true or false.");
      miner.automine = first;
      return true;
    case "hardhat_getAutomine":
      return miner.automine;
    case "hardhat_dropTransaction":
      if (await miner.call("eth_getTransactionReceipt", params)) {
        throw invalidParams("The transaction cannot be dropped, because it is already mined.");
      }
      return miner.drop(String(first));
    case "hardhat_reset":
      await miner.reset(params);
      return true;
    default:
      return passOn(miner, method, params);
  }
}

async function passOn(miner: Miner, method: string, params: unknown[]): Promise<unknown> {
  if (UNSUPPORTED.test(method)) {
    throw new RpcError({ code: METHOD_NOT_FOUND, message: `Method ${method} is not supported.` });
  }
  const result = await miner.gaps.read(method, params);
  return SETTERS.test(method) ? true : result;
}

/** Milliseconds, or a range of them from which each pause is drawn. */
function parseInterval(value: unknown): [number, number] {
  const range: unknown[] = Array.isArray(value) ? value : [value, value];
  const shortestMs = parseWhole(range[0]);
  const longestMs = parseWhole(range[1]);
  if (shortestMs > longestMs) throw invalidParams("The range ends before it starts.");
  return [Math.min(shortestMs, MAX_TIMER_MS), Math.min(longestMs, MAX_TIMER_MS)];
}

/** Takes a number, or one written as a decimal or hexadecimal string. */
function parseWhole(value: unknown): number {
  const isWritten = typeof value === "string" && /^(\d+|0x[\da-f]+)$/i.test(value);
  const number = isWritten ? Number(value) : value;
  if (typeof number === "number" && Number.isSafeInteger(number) && number >= 0) return number;
  throw invalidParams("Expected a whole number that is not negative.");
}

function invalidParams(message: string): RpcError {
  return new RpcError({ code: INVALID_PARAMS, message });
}
