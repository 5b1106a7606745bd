/** Turns the ETHERSCAN_ variables into the settings of `hardhat verify`. */
import { type Environment, SettingError, readUrl, readVariable } from "./environment";

export interface Explorer {
  apiKey: string | Record<string, string>;
  customChains: {
    network: string;
    chainId: number;
    urls: { apiURL: string; browserURL: string };
  }[];
}

const ETHERSCAN_API = "https://api.etherscan.io/v2/api";

export function readExplorer(network: string, chainId: number, env: Environment): Explorer {
  const apiKey = readVariable(env, "ETHERSCAN_API_KEY");
  const api = readUrl(env, "ETHERSCAN_API_URL");
  const browser = readUrl(env, "ETHERSCAN_BROWSER_URL");

  if (!api) {
    // The plugin refuses a chain for which it knows no site, even if Etherscan serves that chain.
    const urls = browser && { apiURL: ETHERSCAN_API, browserURL: browser.href };
    return { apiKey: apiKey ?? "", customChains: urls ? [{ network, chainId, urls }] : [] };
  }
  if (api.search !== "") {
    throw new SettingError("ETHERSCAN_API_URL must have no query, since Hardhat would drop it.");
  }
  const urls = { apiURL: api.href, browserURL: browser?.href ?? api.origin };
  return {
    // Given a plain string, the plugin ignores `apiURL` and sends everything to Etherscan.
    // It insists on a key even for an explorer that needs none.
    apiKey: { [network]: apiKey ?? "none" },
    customChains: [{ network, chainId, urls }],
  };
}
