import { expect } from "chai";
import { SettingError, redact } from "../../scripts/hardhat/environment";
import { readExplorer } from "../../scripts/hardhat/explorer";
import { readNetwork, selectedNetwork } from "../../scripts/hardhat/network";

const KEY = `0x${"12".repeat(32)}`;
const RPC_URL = "https://node.example/v2/secret-api-key";
const ENV = { FORGETBOND_RPC_URL: RPC_URL, FORGETBOND_PRIVATE_KEY: KEY };

describe("Hardhat's network", () => {
  it("is named by the flag, or else by HARDHAT_NETWORK", () => {
    const env = { HARDHAT_NETWORK: "base" };
    expect(selectedNetwork(["verify", "--network", "sepolia"], env)).to.equal("sepolia");
    expect(selectedNetwork(["verify"], env)).to.equal("base");
    expect(selectedNetwork(["compile"], {})).to.equal("hardhat");
  });

  it("takes the chain from a known name, however it is spelt", () => {
    for (const name of ["baseSepolia", "base-sepolia", "BASE_SEPOLIA"]) {
      expect(readNetwork(name, ENV)).to.eql({ url: RPC_URL, chainId: 84532, accounts: [KEY] });
    }
  });

  it("takes the first endpoint of a list, and a key without 0x", () => {
    const network = readNetwork("mine", {
      FORGETBOND_RPC_URL: ` ${RPC_URL},a, https://two.example`,
      FORGETBOND_PRIVATE_KEY: `${KEY.slice(2)}\n`,
      FORGETBOND_CHAIN_ID: "7",
    });
    expect(network).to.eql({ url: `${RPC_URL},a`, chainId: 7, accounts: [KEY] });
  });

  it("keeps localhost on this machine, and a public chain's key away from it", () => {
    const node = { url: "http://127.0.0.1:8545", chainId: 31337, accounts: "remote" };
    expect(readNetwork("localhost", {})).to.eql(node);
    expect(readNetwork("localhost", { ...ENV, FORGETBOND_CHAIN_ID: "1" })).to.eql(node);
    const url = "http://127.0.0.1:9000/";
    const local = readNetwork("localhost", { ...ENV, FORGETBOND_RPC_URL: url });
    expect(local).to.eql({ url, chainId: 31337, accounts: [KEY] });
  });

  for (const [what, name, variable, value] of [
    ["no URL", "sepolia", "FORGETBOND_RPC_URL", ""],
    ["a URL without a scheme", "sepolia", "FORGETBOND_RPC_URL", "node.example/secret"],
    ["a WebSocket URL", "sepolia", "FORGETBOND_RPC_URL", "wss://node.example/secret"],
    ["a short key", "sepolia", "FORGETBOND_PRIVATE_KEY", KEY.slice(0, -2)],
    ["a key beyond the curve", "sepolia", "FORGETBOND_PRIVATE_KEY", "f".repeat(64)],
    ["a key as the chain id", "sepolia", "FORGETBOND_CHAIN_ID", KEY],
    ["a chain id that contradicts the name", "sepolia", "FORGETBOND_CHAIN_ID", "1"],
    ["an unknown name without a chain id", "sepola", "FORGETBOND_CHAIN_ID", undefined],
  ]) {
    it(`refuses ${what}, and quotes no secret`, () => {
      expect(() => readNetwork(name, { ...ENV, [variable]: value }))
        .to.throw(SettingError, variable)
        .with.property("message")
        .that.does.not.match(/secret|1212|ffff/);
    });
  }

  it("has its API keys taken out of a message", () => {
    const env = {
      FORGETBOND_RPC_URL: "https://me:pw@node.example/v2/in-the-path?key=in-the-query",
      ETHERSCAN_API_KEY: "EXPLORER",
    };
    const message = "pw /v2/in-the-path?key=in-the-query apikey=EXPLORER";
    expect(redact(env, message)).to.equal("… /v2/…?key=… apikey=…");
  });
});

describe("Hardhat's explorer", () => {
  const read = (env) => readExplorer("mine", 7, env);

  it("is Etherscan unless another is named", () => {
    expect(read({ ETHERSCAN_API_KEY: "K" })).to.eql({ apiKey: "K", customChains: [] });
  });

  it("is Etherscan for a chain that the plugin does not list, given its site", () => {
    const explorer = read({ ETHERSCAN_API_KEY: "K", ETHERSCAN_BROWSER_URL: "https://a.example" });
    expect(explorer.apiKey).to.equal("K");
    expect(explorer.customChains[0].chainId).to.equal(7);
  });

  it("needs no key if it is another", () => {
    const urls = { apiURL: "https://a.example/api", browserURL: "https://a.example" };
    expect(read({ ETHERSCAN_API_URL: urls.apiURL })).to.eql({
      apiKey: { mine: "none" },
      customChains: [{ network: "mine", chainId: 7, urls }],
    });
  });

  it("refuses a URL that would not work", () => {
    for (const url of ["a.example/api", "https://a.example/api?chainid=7"]) {
      expect(() => read({ ETHERSCAN_API_URL: url })).to.throw(SettingError, "ETHERSCAN_API_URL");
    }
  });
});
