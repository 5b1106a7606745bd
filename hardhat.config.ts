import "@nomicfoundation/hardhat-toolbox";
import {
  TASK_COMPILE_SOLIDITY_GET_SOLC_BUILD,
  TASK_COMPILE_SOLIDITY_LOG_COMPILATION_ERRORS,
} from "hardhat/builtin-tasks/task-names";
import { type HardhatUserConfig, extendProvider, subtask } from "hardhat/config";
import { HardhatPluginError, ProviderWrapper } from "hardhat/plugins";
import type { RequestArguments, SolcBuild } from "hardhat/types";
import { SettingError, redact } from "./scripts/hardhat/environment";
import { readExplorer } from "./scripts/hardhat/explorer";
import { readNetwork, selectedNetwork } from "./scripts/hardhat/network";

const SOLC_VERSION = "0.8.39";

// The compiler comes from the `solc` package, so that a build downloads nothing.
subtask(TASK_COMPILE_SOLIDITY_GET_SOLC_BUILD, async (): Promise<SolcBuild> => {
  const solc = require("solc") as { version(): string };
  const longVersion = solc.version().replace(".Emscripten.clang", "");
  if (!longVersion.startsWith(`${SOLC_VERSION}+`)) {
    throw new Error(`Expected solc ${SOLC_VERSION}, found ${longVersion}. Run npm ci.`);
  }
  const compilerPath = require.resolve("solc/soljson.js");
  return { version: SOLC_VERSION, longVersion, compilerPath, isSolcJs: true };
});

interface Diagnostic {
  severity: string;
  sourceLocation?: { file: string };
}

// Warnings about dependencies would bury the ones that we can act on.
subtask(
  TASK_COMPILE_SOLIDITY_LOG_COMPILATION_ERRORS,
  (args: { output: { errors?: Diagnostic[] } }, _hre, runSuper) => {
    const errors = args.output.errors?.filter(
      ({ severity, sourceLocation }) =>
        severity === "error" || !sourceLocation?.file.startsWith("@"),
    );
    return runSuper({ ...args, output: { ...args.output, errors } });
  },
);

function throwRedacted(error: unknown): never {
  if (!(error instanceof Error)) throw error;
  const message = redact(process.env, error.message);
  // A new error, since the old one repeats its message in its stack.
  throw message === error.message ? error : new HardhatPluginError("forgetbond", message);
}

class RedactingProvider extends ProviderWrapper {
  request(args: RequestArguments): Promise<unknown> {
    return this._wrappedProvider.request(args).catch(throwRedacted);
  }
}

/** Only a command that names a network reads the variables, so no build or test depends on them. */
function configureNetwork(name: string): Pick<HardhatUserConfig, "networks" | "etherscan"> {
  if (name === "hardhat") return {};
  extendProvider((provider) => new RedactingProvider(provider));
  subtask("verify:etherscan", (args, _hre, runSuper) => runSuper(args).catch(throwRedacted));
  try {
    const network = readNetwork(name, process.env);
    const etherscan = readExplorer(name, network.chainId, process.env);
    return { networks: { [name]: network }, etherscan };
  } catch (error) {
    if (!(error instanceof SettingError)) throw error;
    // On a machine without a display, Hardhat would print even a plugin's error with its stack.
    process.stderr.write(`Error: ${error.message}\n`);
    process.exit(1);
  }
}

const { networks, etherscan } = configureNetwork(selectedNetwork(process.argv, process.env));

// Coverage builds in folders of its own, so that its instrumented contracts reach nothing else.
// It leaves out the IR pipeline, which is slower and under which a branch that ran can go uncounted.
// The code is then more than Osaka lets one transaction deploy, so it runs under Prague's rules.
const isCoverage = process.argv.includes("coverage");
// scripts/mutate.ts compiles without the optimiser, which makes the code as large.
const isMutation = Boolean(process.env.MUTANT_BYTECODE);

const config: HardhatUserConfig = {
  paths: {
    tests: "test/contracts",
    ...(isCoverage && { artifacts: "cache/coverage/artifacts", cache: "cache/coverage" }),
  },
  // scripts/build.ts writes the bindings, and says why.
  typechain: { dontOverrideCompile: true },
  solidity: {
    version: SOLC_VERSION,
    // More runs would save little gas, and take the contract over the limit on code size.
    settings: { evmVersion: "cancun", viaIR: !isCoverage, optimizer: { enabled: true, runs: 800 } },
  },
  networks: {
    ...networks,
    hardhat: {
      allowUnlimitedContractSize: isMutation,
      ...((isCoverage || isMutation) && { hardfork: "prague" }),
      // Little, since a mutant can loop, and still enough for three transactions in one block.
      ...(isMutation && { gas: 4_000_000, blockGasLimit: 12_000_000 }),
    },
  },
  etherscan,
  sourcify: { enabled: false },
  mocha: { timeout: 120_000, forbidOnly: Boolean(process.env.CI) },
};

export default config;
