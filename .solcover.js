const { rmSync } = require("node:fs");
const { join } = require("node:path");

module.exports = {
  // A forwarded call ends before its empty body, which would count as never run. Extended.sol holds
  // only such functions; extension.test.ts calls every one, and the mutation run has that file too.
  skipFiles: ["test", "extension/Extended.sol"],
  istanbulReporter: ["text", "json-summary"],
  // Coverage traces every instruction. Tests with these tags only repeat calls, or measure the
  // optimised code, and run in `npm test`.
  mocha: { grep: "@repetitive|@optimised", invert: true },
  // Hardhat's cache goes by the sources as they are on disk, not as they are instrumented.
  onPreCompile({ paths }) {
    rmSync(join(paths.cache, "solidity-files-cache.json"), { force: true });
  },
  onIstanbulComplete() {
    const { total } = require("./coverage/coverage-summary.json");
    const short = ["lines", "branches", "functions"].filter((kind) => total[kind].pct < 100);
    if (short.length > 0) throw new Error(`Coverage is below 100% for: ${short.join(", ")}`);
  },
};
