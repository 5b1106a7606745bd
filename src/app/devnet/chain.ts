/** A throw-away chain: anvil on a private port, behind a server that answers as Hardhat does. */
import { once } from "node:events";
import type { Server } from "node:http";
import type { AddressInfo } from "node:net";
import { toQuantity } from "ethers";
import { ForgetbondError, systemCode } from "../../base/errors";
import { startAnvil } from "./anvil";
import { createMethods } from "./methods";
import { BLOCK_GAS_LIMIT } from "./miner";
import { createRpcServer } from "./server";

export interface LocalChain {
  rpcUrl: string;
  /** Sets an account's balance, in wei. */
  fund(address: string, balance: bigint): Promise<void>;
  /** Resolves if the node ends before `stop` is called. */
  crashed: Promise<ForgetbondError>;
  stop(): Promise<void>;
}

export interface LocalChainOptions {
  /** Zero picks a free port. */
  port: number;
  chainId?: number;
  /** Empty blocks keep the head fresh, as oracles require. Zero mines none. */
  blockIntervalMs?: number;
}

/** anvil holds a copy of the state for each of these blocks, so this bounds its memory. */
const STATES_KEPT = 5_000;

const FLAGS = [
  "--hardfork=osaka",
  `--gas-limit=${BLOCK_GAS_LIMIT}`,
  "--enable-tx-gas-limit",
  // The tags "safe" and "finalized" then mean the latest block.
  "--slots-in-an-epoch=0",
  "--disable-default-create2-deployer",
  "--no-request-size-limit",
  "--no-cors",
];

/** Listens on loopback only. A transaction is mined before the request that sends it returns. */
export async function startLocalChain(options: LocalChainOptions): Promise<LocalChain> {
  const { port, chainId = 31337, blockIntervalMs = 10_000 } = options;
  const flags = [...FLAGS, `--chain-id=${chainId}`];
  const anvil = await startAnvil({ statesKept: STATES_KEPT, flags });
  const methods = createMethods(anvil);
  const server = createRpcServer(methods.handle);

  async function stop(): Promise<void> {
    server.close().closeAllConnections();
    methods.stop();
    await anvil.stop();
  }

  try {
    await methods.prepare();
    await listen(server, port);
    await methods.handle("evm_setIntervalMining", [blockIntervalMs]);
  } catch (error) {
    await stop();
    throw error;
  }

  return {
    rpcUrl: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    async fund(address, balance) {
      await methods.handle("hardhat_setBalance", [address, toQuantity(balance)]);
    },
    crashed: anvil.crashed,
    stop,
  };
}

async function listen(server: Server, port: number): Promise<void> {
  try {
    await once(server.listen(port, "127.0.0.1"), "listening");
  } catch (cause) {
    const problem = systemCode(cause) === "EADDRINUSE" ? "is in use" : "cannot be opened";
    throw new ForgetbondError("REFUSED", `Port ${port} ${problem}.`, {
      reason: "devnet-port-unavailable",
      details: { port },
      cause,
    });
  }
}
