import "@nomicfoundation/hardhat-toolbox";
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

// Coverage builds in folders of its own, so that its instrumented contracts reach nothing else.
// It leaves out the IR pipeline, which is slower and under which a branch that ran can go uncounted.
// The code is then more than Osaka lets one transaction deploy, so it runs under Prague's rules.
const isCoverage = process.argv.includes("coverage");

const config: HardhatUserConfig = {
  paths: {
    tests: "test/contracts",
    ...(isCoverage && { artifacts: "cache/coverage/artifacts", cache: "cache/coverage" }),
  },
  typechain: { dontOverrideCompile: true },
  solidity: {
    version: SOLC_VERSION,
    // More runs would save little gas, and take the contract over the limit on code size.
    settings: { evmVersion: "cancun", viaIR: !isCoverage, optimizer: { enabled: true, runs: 800 } },
  },
  networks: {
    hardhat: {
      // scripts/mutate.ts compiles without the optimiser.
      allowUnlimitedContractSize: Boolean(process.env.MUTANT_BYTECODE),
      ...(isCoverage && { hardfork: "prague" }),
    },
  },
  mocha: { timeout: 120_000, forbidOnly: Boolean(process.env.CI) },
};

export default config;
