import { existsSync, statfsSync } from "node:fs";
import { basename, join, sep } from "node:path";
import "@nomicfoundation/hardhat-chai-matchers";
import "@nomicfoundation/hardhat-ethers";
import "solidity-coverage";
import {
  TASK_COMPILE_SOLIDITY_GET_SOLC_BUILD,
  TASK_COMPILE_SOLIDITY_LOG_COMPILATION_ERRORS,
  TASK_TEST,
  TASK_TEST_GET_TEST_FILES,
} from "hardhat/builtin-tasks/task-names";
import { type HardhatUserConfig, subtask, task } from "hardhat/config";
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

/** Linux keeps this folder in memory. A container may give it too little room. */
function folderInMemory(): string | undefined {
  const folder = "/dev/shm";
  if (!existsSync(folder)) return undefined;
  const { bavail, bsize } = statfsSync(folder);
  return bavail * bsize >= 2 ** 30 ? folder : undefined;
}

// The suites in test/slow/ run with `--slow`, and all others without.
let isSlow = false;

task(TASK_TEST)
  .addFlag("slow", "Run the suites in test/slow/ in place of the others")
  .setAction((args: { slow: boolean }, _hre, runSuper) => {
    isSlow = args.slow;
    // Tests talk to loopback only, and each of their many processes would parse these at start-up.
    delete process.env.NODE_EXTRA_CA_CERTS;
    // Every commit to a database waits for the disk, and no test cuts the power.
    const temporary = process.env.TMPDIR ?? folderInMemory();
    if (temporary) process.env.TMPDIR = temporary;
    return runSuper(args);
  });

subtask(TASK_TEST_GET_TEST_FILES, async (args: { testFiles: string[] }, { config }, runSuper) => {
  const files = (await runSuper(args)) as string[];
  if (args.testFiles.length > 0) return files;
  const slow = join(config.paths.tests, "slow") + sep;
  // The longest suite starts first, or the other workers would end up waiting for it.
  const rank = (file: string): number => (basename(file) === "simulation.test.ts" ? 0 : 1);
  return files.filter((file) => file.startsWith(slow) === isSlow).sort((a, b) => rank(a) - rank(b));
});

// Coverage builds in folders of its own, so that its instrumented contracts reach nothing else.
// It leaves out the IR pipeline, which is slower and under which a branch that ran can go uncounted.
// The code is then more than Osaka lets one transaction deploy, so it runs under Prague's rules.
const isCoverage = process.argv.includes("coverage");

const config: HardhatUserConfig = {
  paths: isCoverage ? { artifacts: "cache/coverage/artifacts", cache: "cache/coverage" } : {},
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
  // Three workers keep two cores busy, since tests also wait for timers and for processes.
  mocha: { timeout: 120_000, jobs: 3, forbidOnly: Boolean(process.env.CI) },
};

export default config;
