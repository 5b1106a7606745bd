module.exports = {
  skipFiles: ["test"],
  istanbulReporter: ["text", "json-summary"],
  onIstanbulComplete() {
    const { total } = require("./coverage/coverage-summary.json");
    const short = ["lines", "branches", "functions"].filter((kind) => total[kind].pct < 100);
    if (short.length > 0) throw new Error(`Coverage is below 100% for: ${short.join(", ")}`);
  },
};
