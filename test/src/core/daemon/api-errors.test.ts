import { expect } from "chai";
import { TERMINAL_ADVICE } from "../../../../cli/advice";
import { ForgetbondError, refused } from "../../../../src/base/errors";
import { formatStoredRefusal, parseStoredRefusal } from "../../../../src/core/daemon/api-errors";
import { listen } from "../../../../src/core/daemon/listener";
import { createMetrics } from "../../../../src/core/daemon/metrics";
import { HttpRefusal } from "../../../../src/infrastructure/http/server/http-refusal";
import { fails } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";

describe("a listener's error", () => {
  const defer = cleanups();
  const logged = [];
  let service, url, failure;
  before(async () => {
    service = {
      metrics: await createMetrics("test"),
      signal: new AbortController().signal,
      log: { warn: ({ cause }) => logged.push(cause) },
      advice: TERMINAL_ADVICE,
      routes: (app) => app.get("/", () => Promise.reject(failure)),
    };
    const listener = await listen(service, { listen: "0" });
    defer(() => listener.close());
    url = listener.url;
  });

  async function answerTo(error) {
    failure = error;
    const response = await fetch(url);
    const retryAfter = response.headers.get("retry-after");
    return { status: response.status, retryAfter, ...(await response.json()) };
  }

  it("has the reason and its details, and neither the cause nor the operator's advice", async () => {
    const error = new ForgetbondError("REFUSED", "The fee is too low.", {
      reason: "fee-below-oracle-minimum",
      details: { minFee: 5n },
      cause: new TypeError("secret"),
    });
    expect(await answerTo(error)).to.eql({
      status: 422,
      retryAfter: null,
      error: {
        code: "REFUSED",
        message: "The fee is too low.",
        reason: "fee-below-oracle-minimum",
        details: { minFee: "5" },
        retryable: false,
      },
    });
  });

  it("is retryable if it has Retry-After, and points to that", async () => {
    const options = { reason: "rate-limited", code: "REFUSED", retryAfter: 7 };
    const answer = await answerTo(new HttpRefusal(429, "Try again later.", options));
    expect(answer).to.include({ status: 429, retryAfter: "7" });
    expect(answer.error).to.include({
      code: "REFUSED",
      message: "Try again later (see Retry-After).",
      retryable: true,
    });
  });

  it("keeps the daemon's own failure for the log, with the operator's advice", async () => {
    const message = "It leads to a private address, which is refused.";
    const options = { reason: "private-address", details: { status: 1 } };
    const { status, error } = await answerTo(new ForgetbondError("SERVER_ERROR", message, options));
    expect(status).to.equal(503);
    expect(error).to.deep.include({ reason: "server-unavailable", details: {}, retryable: true });
    expect(logged.at(-1)).to.match(/refused without --allow-private\.$/);
  });

  it("has the same fields for a stored refusal, also for one that release 0.7 stored", () => {
    const old = { code: "REFUSED", message: "No." };
    const stored = formatStoredRefusal(refused("unusual-terms", "No.", { max: 1n }));
    expect(parseStoredRefusal(stored)).to.eql({
      ...old,
      reason: "unusual-terms",
      details: { max: "1" },
      retryable: false,
    });
    expect(parseStoredRefusal(JSON.stringify(old))).to.eql({
      ...old,
      reason: "reason-not-recorded",
      details: {},
      retryable: false,
    });
  });

  it("names --listen only at a terminal, if its address is in use", async () => {
    const second = listen(service, { listen: new URL(url).port });
    const error = await fails(second, "REFUSED", /is in use; choose another with --listen\.$/);
    expect(error.message).not.to.include("--");
    expect(error).to.deep.include({
      reason: "listen-address-in-use",
      cause: { name: "Error", code: "EADDRINUSE" },
    });
  });
});
