/** The one module in the product that depends on Hardhat, whose version is pinned for its sake. */
import { createServer } from "node:http";
import { once } from "node:events";
import type { AddressInfo } from "node:net";
import { resolveConfig } from "hardhat/internal/core/config/config-resolution";
import { createProvider } from "hardhat/internal/core/providers/construction";
import { JsonRpcHandler } from "hardhat/internal/hardhat-network/jsonrpc/handler";
import { ForgetbondError, systemCode } from "../../base/errors";

export interface LocalChain {
  rpcUrl: string;
  /** Sets an account's balance, in wei. */
  fund(address: string, balance: bigint): Promise<void>;
  stop(): Promise<void>;
}

export interface LocalChainOptions {
  /** Zero picks a free port. */
  port: number;
  chainId?: number;
  /** Empty blocks keep the head fresh, as oracles require. Zero mines none. */
  blockIntervalMs?: number;
}

export class PortUnavailable extends ForgetbondError {}

/** Runs a throw-away chain in this process, on loopback only. */
export async function startLocalChain(options: LocalChainOptions): Promise<LocalChain> {
  const { port, chainId = 31337, blockIntervalMs = 10_000 } = options;
  const mining = { auto: true, interval: blockIntervalMs };
  // Hardhat estimates gas by searching up to the block's limit, and fails above a transaction's.
  const blocks = { blockGasLimit: 2 ** 24, allowBlocksWithSameTimestamp: true };
  const config = resolveConfig(__filename, {
    networks: { hardhat: { chainId, mining, accounts: [], ...blocks } },
  });
  const provider = await createProvider(config, "hardhat");
  const handler = new JsonRpcHandler(provider);
  const server = createServer((request, response) => void handler.handleHttp(request, response));
  const stopMining = (): Promise<unknown> => provider.send("evm_setIntervalMining", [0]);

  try {
    await once(server.listen(port, "127.0.0.1"), "listening");
  } catch (error) {
    await stopMining();
    const cause = systemCode(error) === "EADDRINUSE" ? "is in use" : "cannot be opened";
    throw new PortUnavailable("REFUSED", `Port ${port} ${cause}; choose another with --port.`);
  }

  return {
    rpcUrl: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    async fund(address, balance) {
      await provider.send("hardhat_setBalance", [address, `0x${balance.toString(16)}`]);
    },
    async stop() {
      server.close().closeAllConnections();
      await stopMining();
    },
  };
}
