import { expect } from "chai";
import { TERMINAL_ADVICE } from "../../../../cli/advice";
import { refused } from "../../../../src/base/errors";
import { causeOf } from "../../../../src/core/daemon/log";
import { shortId } from "../../../../src/protocol/ids";

describe("the cause that a daemon logs", () => {
  function thrownBy(work) {
    try {
      work();
    } catch (error) {
      return error;
    }
  }

  it("has the place of an unexpected error in this package's code", () => {
    const cause = causeOf(thrownBy(() => shortId(undefined)));
    expect(cause).to.match(/^TypeError at src\/protocol\/ids\.ts:\d+:\d+$/);
  });

  it("has the operator's advice, and no URL", () => {
    const error = refused("site-wide-not-accepted", "It covers https://example.org/secret too.");
    expect(causeOf(error)).to.equal("It covers … too.");
    expect(causeOf(error, TERMINAL_ADVICE)).to.match(/^It covers … too; .*--site-wide`\.$/);
  });

  it("has no part of its message, even one that looks like a place", () => {
    const message = "no\n    at https://example.org/secret-post:1:1";
    expect(causeOf(new RangeError(message))).to.match(/^RangeError at test\/\S+log\.test\.ts:/);
    const edited = new RangeError(message);
    expect(edited.stack).to.include("secret-post");
    edited.message = "no";
    expect(causeOf(edited)).to.match(/^RangeError at test\//);
    expect(causeOf("secret-post")).to.equal("unknown");
  });
});
