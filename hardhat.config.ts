import "@nomicfoundation/hardhat-chai-matchers";
import "@nomicfoundation/hardhat-ethers";
import "solidity-coverage";
import {
  TASK_COMPILE_SOLIDITY_GET_SOLC_BUILD,
  TASK_COMPILE_SOLIDITY_LOG_COMPILATION_ERRORS,
} from "hardhat/builtin-tasks/task-names";
import { type HardhatUserConfig, subtask } from "hardhat/config";
import type { SolcBuild } from "hardhat/types";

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

const config: HardhatUserConfig = {
  solidity: {
    version: SOLC_VERSION,
    // More runs would save little gas, and take the contract over the limit on code size.
    settings: { evmVersion: "cancun", viaIR: true, optimizer: { enabled: true, runs: 800 } },
  },
  // scripts/mutate.ts compiles without the optimiser.
  networks: { hardhat: { allowUnlimitedContractSize: Boolean(process.env.MUTANT_BYTECODE) } },
  mocha: { timeout: 120_000, jobs: 2, forbidOnly: Boolean(process.env.CI) },
};

export default config;
