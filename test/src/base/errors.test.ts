import { inspect } from "node:util";
import { expect } from "chai";
import { ForgetbondError } from "../../../src";
import { adviseOn, messageWith, suggest } from "../../../src/base/advice";
import { inContext, refused } from "../../../src/base/errors";
import { backoff } from "../../../src/base/retry";

describe("an error", () => {
  const advice = {
    "too-low": suggest(({ missing }) => `add ${missing}`),
    saved: suggest("see the list"),
  };
  const tooLow = refused("too-low", "The reserve is too low.", { missing: 5n });

  it("can still be made from a code and a message alone", () => {
    const error = new ForgetbondError("NODE_UNREACHABLE", "No answer.");
    expect(error).to.include({ message: "No answer.", reason: "node-unreachable" });
    expect(error.details).to.eql({});
    expect(error).not.to.have.property("cause");
  });

  it("is retryable for a failing node or server, unless it says otherwise", () => {
    const codes = ["NODE_UNREACHABLE", "SERVER_ERROR", "TIMEOUT", "REFUSED"] as const;
    const flags = codes.map((code) => new ForgetbondError(code, "").retryable);
    expect(flags).to.eql([true, true, false, false]);
    expect(new ForgetbondError("NODE_ERROR", "", { retryable: false }).retryable).to.equal(false);
  });

  it("keeps only the name and the code of another library's error", () => {
    const secret = "https://node.example/SECRET";
    const foreign = Object.assign(new TypeError(secret), { code: "ECONNRESET", url: secret });
    const error = new ForgetbondError("NODE_ERROR", "It failed.", { cause: foreign });
    expect(error.cause).to.eql({ name: "TypeError", code: "ECONNRESET" });
    expect(inspect(error, { depth: 9, showHidden: true })).not.to.include("SECRET");
    for (const cause of [secret, null, { name: secret, code: secret }]) {
      expect(new ForgetbondError("NODE_ERROR", "", { cause }).cause).to.eql({ name: "Error" });
    }
  });

  it("does not repeat in its details a key that was given as input", () => {
    const key = `0x${"ab".repeat(32)}`;
    for (const code of ["INVALID_INPUT", "BAD_FILE", "UNKNOWN_ID"] as const) {
      const { details } = new ForgetbondError(code, "", { details: { id: key, all: [key], n: 1 } });
      expect(details).to.eql({ id: "0xabab…", all: ["0xabab…"], n: 1 });
    }
    expect(refused("item-not-due", "", { item: key }).details).to.eql({ item: key });
  });

  it("gets a surface's advice by its reason, and keeps its own message", () => {
    expect(messageWith(advice, tooLow)).to.equal("The reserve is too low; add 5.");
    expect(messageWith({}, tooLow)).to.equal("The reserve is too low.");
    expect(adviseOn(advice, "Odd.", { reason: "constructor" })).to.equal("Odd.");
  });

  it("keeps its reason and its advice inside other words", () => {
    const inRow = inContext(tooLow, { before: "Row 3: ", code: "BAD_FILE" });
    const whole = inContext(inRow, { after: "One is saved.", hint: { reason: "saved" } });
    expect(whole).to.include({ name: "ForgetbondError", code: "BAD_FILE", reason: "too-low" });
    expect(whole.details).to.eql({ missing: 5n });
    expect(whole.message).to.equal("Row 3: The reserve is too low. One is saved.");
    expect(messageWith(advice, whole)).to.equal(
      "Row 3: The reserve is too low; add 5. One is saved; see the list.",
    );
  });
});

describe("backoff", () => {
  it("doubles the pause up to the longest", () => {
    const pauses = [0, 1, 2, 3, 5_000].map((failures) => backoff(failures, 100, 500));
    expect(pauses).to.eql([100, 200, 400, 500, 500]);
  });
});
