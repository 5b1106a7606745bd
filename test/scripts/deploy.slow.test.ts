import { expect } from "chai";
import { Wallet, parseEther } from "ethers";
import { startLocalChain } from "../../src/app/devnet/chain";
import { Revocation__factory } from "../../src/infrastructure/chain/generated";
import { cleanups } from "../support/cleanup";
import { NODES, ROOT, start } from "../support/processes";
import { callRpc, serve } from "../support/servers";
import { FAIL, startExplorer } from "./explorer";

const SEPOLIA = 11155111;
const RPC_SECRET = "secret-of-the-node";
const EXPLORER_SECRET = "SECRETOFTHEEXPLORER";
/** Nothing in the developer's shell may send a request elsewhere, and npm asks no registry. */
const ISOLATED = {
  ETHERSCAN_API_KEY: undefined,
  ETHERSCAN_API_URL: undefined,
  ETHERSCAN_BROWSER_URL: undefined,
  HARDHAT_NETWORK: undefined,
  http_proxy: undefined,
  npm_config_offline: "true",
  npm_config_update_notifier: "false",
};

describe("deploying and verifying with Hardhat", function () {
  // The explorer compiles the whole contract, beside other tests.
  this.timeout(600_000);
  const defer = cleanups();
  const wallet = Wallet.createRandom();
  let chain, explorer, settings, deployment, verifyCommands;

  const rpc = (method, ...params) => callRpc(chain.rpcUrl, method, ...params);
  const nonce = () => rpc("eth_getTransactionCount", wallet.address, "pending");
  const deployTo = (name) => `npx hardhat run --no-compile scripts/deploy.ts --network ${name}`;
  const addressIn = (command) => command.split(" ").at(-1);

  function launch(command, changes = {}) {
    const [program, ...args] = command.split(" ");
    return start(program, args, { cwd: ROOT, env: { ...ISOLATED, ...settings, ...changes } });
  }

  async function finish(running, exitCode) {
    const { code, stdout, stderr } = await running.done;
    const output = stdout + stderr;
    expect(code, output).to.equal(exitCode);
    for (const secret of [wallet.privateKey.slice(4, -2), RPC_SECRET, EXPLORER_SECRET]) {
      expect(output).not.to.include(secret);
    }
    expect(output, "a stack trace").not.to.match(/^\s+at /m);
    return output;
  }
  const succeeds = (command, changes) => finish(launch(command, changes), 0);
  const fails = (command, changes) => finish(launch(command, changes), 1);

  before(async () => {
    chain = await startLocalChain({ port: 0, chainId: SEPOLIA, blockIntervalMs: 0 });
    defer(() => chain.stop());
    await chain.fund(wallet.address, parseEther("1"));
    explorer = await startExplorer(defer, chain.rpcUrl, EXPLORER_SECRET);
    settings = {
      FORGETBOND_RPC_URL: `${chain.rpcUrl}/?key=${RPC_SECRET}`,
      FORGETBOND_PRIVATE_KEY: wallet.privateKey,
      ETHERSCAN_API_URL: explorer.apiUrl,
      ETHERSCAN_API_KEY: EXPLORER_SECRET,
    };

    // As on a public chain, the transaction waits for a block.
    await rpc("evm_setAutomine", false);
    const running = launch("npx hardhat run scripts/deploy.ts --network sepolia");
    defer(() => running.stop());
    await Promise.race([
      running.done,
      new Promise((resolve) => {
        running.child.stdout.on("data", () => running.stdout.includes("Waiting") && resolve());
      }),
    ]);
    const beforeBlock = running.stdout;
    await rpc("evm_mine");
    await rpc("evm_setAutomine", true);
    deployment = { beforeBlock, output: await finish(running, 0) };
    verifyCommands = deployment.output.match(/npx hardhat verify .*/g);
  });

  describe("scripts/deploy.ts", () => {
    it("deploys the command line's bytecode, and prints the address once it is mined", async () => {
      const [hash] = /0x[0-9a-f]{64}/.exec(deployment.beforeBlock);
      const { input } = await rpc("eth_getTransactionByHash", hash);
      expect(input === Revocation__factory.bytecode, "the same bytecode").to.equal(true);

      const { contractAddress } = await rpc("eth_getTransactionReceipt", hash);
      expect(deployment.beforeBlock).not.to.include("Deployed");
      expect(deployment.output.toLowerCase())
        .to.include(`deployed the contract at ${contractAddress} on chain ${SEPOLIA}.`)
        .and.include(`export forgetbond_contract=${contractAddress}`);
    });

    it("takes any name, given the chain id", async () => {
      const output = await succeeds(deployTo("staging"), { FORGETBOND_CHAIN_ID: `${SEPOLIA}` });
      expect(output).to.include(`on chain ${SEPOLIA}.`).and.include("verify --network staging 0x");
    });

    it("deploys to Hardhat's own chain, whatever the variables hold", async () => {
      const names = [...Object.keys(settings), "FORGETBOND_CHAIN_ID"];
      const malformed = Object.fromEntries(names.map((name) => [name, "nonsense"]));
      expect(await succeeds(deployTo("hardhat"), malformed)).to.include("on chain 31337.");
    });

    it("deploys to `hardhat node` with that node's first account", async () => {
      const url = await NODES["Hardhat's node"](defer);
      const changes = { FORGETBOND_RPC_URL: url, FORGETBOND_PRIVATE_KEY: undefined };
      const output = await succeeds(deployTo("localhost"), changes);
      const [, address] = /at (0x\w{40}) on chain 31337\./.exec(output);
      expect(await callRpc(url, "eth_getCode", address, "latest")).not.to.equal("0x");
    });

    for (const [what, name, changes, message] of [
      ["a node on another chain than the name's", "base", {}, /chain id 8453.* id 11155111/],
      ["a public chain as localhost", "localhost", {}, /chain id 31337.* id 11155111/],
      ["a missing key", "sepolia", { FORGETBOND_PRIVATE_KEY: "" }, /Set FORGETBOND_PRIVATE_KEY/],
      [
        "a malformed key",
        "sepolia",
        { FORGETBOND_PRIVATE_KEY: wallet.privateKey.slice(0, -1) },
        /FORGETBOND_PRIVATE_KEY is not a private key/,
      ],
      [
        "an account without ether",
        "sepolia",
        { FORGETBOND_PRIVATE_KEY: Wallet.createRandom().privateKey },
        /has no ether on chain 11155111/,
      ],
    ]) {
      it(`refuses ${what}`, async () => {
        const sent = await nonce();
        expect(await fails(deployTo(name), changes)).to.match(message);
        expect(await nonce()).to.equal(sent);
      });
    }

    it("hides the API key when a node quotes the request", async () => {
      const node = await serve(defer, ({ url }, response) => response.end(`No route ${url}`));
      const changes = { FORGETBOND_RPC_URL: `${node.url}/v2/${RPC_SECRET}` };
      expect(await fails(deployTo("sepolia"), changes)).to.include("No route /v2/…");
    });
  });

  describe("hardhat verify", () => {
    beforeEach(() => {
      explorer.verified.clear();
      explorer.alter = () => {};
    });

    it("verifies the contract and its parts with the printed commands, and no key", async () => {
      for (const command of verifyCommands) {
        const output = await succeeds(command, { FORGETBOND_PRIVATE_KEY: undefined });
        expect(output).to.include("Successfully verified").and.not.include("Sourcify");
      }
      const submissions = verifyCommands.map((command) =>
        explorer.verified.get(addressIn(command)),
      );
      expect(submissions.map(({ contractname }) => contractname.split(":")[1])).to.eql([
        "Revocation",
        "OnDemand",
        "AttestedEvent",
        "Extension",
        "WeeklyHours",
        "Inactivity",
      ]);
      for (const { sourceCode } of submissions)
        expect(sourceCode).not.to.include("contracts/test/");
    });

    const inInput = (change) => (submission) => {
      const input = JSON.parse(submission.sourceCode);
      change(input, input.sources[submission.contractname.split(":")[0]]);
      submission.sourceCode = JSON.stringify(input);
    };
    const addFunction = (_input, source) => {
      source.content = source.content.replace(/}\s*$/, "function added() external {} }");
    };

    // These use a condition, which compiles in a moment.
    for (const [what, alter, message] of [
      ["other source", inInput(addFunction), FAIL],
      ["other settings", inInput(({ settings }) => (settings.viaIR = false)), FAIL],
      [
        "another compiler",
        (submission) => (submission.compilerversion = "v0.8.28+commit.7893614a"),
        "not supported solc version",
      ],
    ]) {
      it(`fails if the explorer gets ${what}`, async () => {
        explorer.alter = alter;
        expect(await fails(verifyCommands[1])).to.include(message);
        expect(explorer.verified.size).to.equal(0);
      });
    }

    it("hides the API key when the explorer turns it away", async () => {
      const output = await fails(verifyCommands[1], { ETHERSCAN_API_KEY: `${EXPLORER_SECRET}2` });
      expect(output).to.include("Invalid API Key").and.include("apikey=…");
    });
  });
});
