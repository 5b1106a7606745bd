import { join } from "node:path";
import { expect } from "chai";
import { ROOT, role, start } from "../support/processes";

/** Reports the error that an expression makes, in a process of its own. */
async function reported(expression: string) {
  const script = `
    const { ForgetbondError, refused } = require(process.argv[1]);
    require(process.argv[2]).reportFailure(${expression});`;
  const modules = ["src/base/errors", "cli/failure"].map((path) => join(ROOT, "dist", path));
  const { stdout } = await start(process.execPath, ["-e", script, ...modules, "--json"]).done;
  return JSON.parse(stdout).error;
}

describe("a failed command", () => {
  const causedBy = (cause: string) =>
    reported(`new ForgetbondError("BAD_FILE", "It failed.", { reason: "outer", cause: ${cause} })`);

  it("gives only the name and the code of somebody else's error as its cause", async () => {
    const cause = `Object.assign(new TypeError("https://node.example/apikey123"), { code: "EPIPE" })`;
    expect(await causedBy(cause)).to.eql({
      code: "BAD_FILE",
      message: "It failed.",
      reason: "outer",
      details: {},
      retryable: false,
      cause: { name: "TypeError", code: "EPIPE" },
    });
  });

  it("gives the code and the reason of one of our own errors as its cause", async () => {
    const { cause } = await causedBy(`refused("inner", "It is refused.", { limit: 1n })`);
    expect(cause).to.eql({ code: "REFUSED", reason: "inner" });
  });

  it("has no cause unless there is one", async () => {
    expect(await causedBy("undefined")).not.to.have.property("cause");
  });

  it("shows only the kind of an unexpected error", async () => {
    const error = await reported(`new RangeError("apikey123")`);
    expect(error).to.deep.include({
      code: "UNEXPECTED",
      reason: "unexpected",
      details: { kind: "RangeError" },
    });
    expect(JSON.stringify(error)).not.to.include("apikey123");
  });

  for (const [typed, problem] of [
    ["--rpc=http://127.0.0.1/apikey123", "unknown option '--rpc'"],
    ["--secret-word=it's=a\nsecret", "unknown option '--secret-word'"],
    ["http://127.0.0.1/apikey123?a=b", "unknown command 'http://'"],
    ["ab".repeat(32), "unknown command 'abab…'"],
    ["regster", "unknown command 'regster' (Did you mean register?)"],
  ]) {
    it(`repeats no secret from wrong usage: ${problem}`, async () => {
      const message = await role({}, ROOT).refuses([typed], 2, /Wrong usage/);
      expect(message).to.equal(`Error: Wrong usage: ${problem}; see --help.\n`);
    });
  }
});
