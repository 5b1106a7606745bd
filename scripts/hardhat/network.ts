/** Turns the name after `--network` and the FORGETBOND_ variables into a network for Hardhat. */
import { computeAddress } from "ethers";
import { type Environment, SettingError, readUrl, readVariable } from "./environment";

export interface Network {
  url: string;
  /** Hardhat refuses a node that is on another chain. */
  chainId: number;
  /** Private keys, or `remote` for the node's own accounts. */
  accounts: string[] | "remote";
}

const HARDHAT_NODE: Network = { url: "http://127.0.0.1:8545", chainId: 31337, accounts: "remote" };
const LOOPBACK = /^(localhost|127(\.\d+){3}|\[::1\])$/;

/** In lower case and without separators, so that `baseSepolia` and `base-sepolia` are one name. */
const KNOWN_CHAINS = new Map([
  ["mainnet", 1],
  ["ethereum", 1],
  ["sepolia", 11155111],
  ["holesky", 17000],
  ["hoodi", 560048],
  ["arbitrum", 42161],
  ["arbitrumone", 42161],
  ["arbitrumsepolia", 421614],
  ["avalanche", 43114],
  ["base", 8453],
  ["basesepolia", 84532],
  ["bsc", 56],
  ["gnosis", 100],
  ["linea", 59144],
  ["optimism", 10],
  ["optimisticethereum", 10],
  ["optimismsepolia", 11155420],
  ["polygon", 137],
  ["polygonamoy", 80002],
]);

/** Hardhat reads the config before it says which network it was asked for. */
export function selectedNetwork(argv: string[], env: Environment): string {
  const flag = argv.lastIndexOf("--network");
  // `hardhat run` passes the flag on to its script in this variable.
  return (flag < 0 ? readVariable(env, "HARDHAT_NETWORK") : argv[flag + 1]) ?? "hardhat";
}

export function readNetwork(name: string, env: Environment): Network {
  const url = readUrl(env, "FORGETBOND_RPC_URL");
  if (name === "localhost") return localNetwork(url, env);
  if (!url) {
    throw new SettingError(`Set FORGETBOND_RPC_URL to a node of the network "${name}".`);
  }
  // Verifying needs no key.
  return { url: url.href, chainId: chainIdOf(name, env), accounts: readKeys(env) ?? [] };
}

/** Variables that a shell holds for a public chain must not reach a local one, nor redirect it. */
function localNetwork(url: URL | undefined, env: Environment): Network {
  if (!url || !LOOPBACK.test(url.hostname)) return HARDHAT_NODE;
  return { ...HARDHAT_NODE, url: url.href, accounts: readKeys(env) ?? "remote" };
}

function chainIdOf(name: string, env: Environment): number {
  const known = KNOWN_CHAINS.get(name.toLowerCase().replace(/[-_]/g, ""));
  const given = readChainId(env);
  if (known !== undefined && given !== undefined && known !== given) {
    throw new SettingError(
      `The network "${name}" is chain ${known}, but FORGETBOND_CHAIN_ID is ${given}.`,
    );
  }
  // Without this, a misspelt name would deploy to whichever chain the node is on.
  const chainId = known ?? given;
  if (chainId === undefined) {
    throw new SettingError(`Set FORGETBOND_CHAIN_ID to the chain id of the network "${name}".`);
  }
  return chainId;
}

function readChainId(env: Environment): number | undefined {
  const text = readVariable(env, "FORGETBOND_CHAIN_ID");
  if (text === undefined) return undefined;
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw new SettingError("FORGETBOND_CHAIN_ID must be a whole number.");
}

function readKeys(env: Environment): string[] | undefined {
  const text = readVariable(env, "FORGETBOND_PRIVATE_KEY");
  if (text === undefined) return undefined;
  const key = `0x${text.replace(/^0x/i, "")}`;
  if (isPrivateKey(key)) return [key];
  throw new SettingError(
    "FORGETBOND_PRIVATE_KEY is not a private key, which is 64 hexadecimal digits.",
  );
}

function isPrivateKey(key: string): boolean {
  if (!/^0x[0-9a-f]{64}$/i.test(key)) return false;
  try {
    // Zero and numbers beyond the curve's order have no address.
    computeAddress(key);
    return true;
  } catch {
    return false;
  }
}
