import { once } from "node:events";
import { createServer } from "node:http";
import { expect } from "chai";
import { callJsonOnce, doneSchema } from "../../../../src/infrastructure/http/json-call";
import { callApi } from "../../../../src/infrastructure/http/json-client";
import { fails } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";

describe("the JSON client", () => {
  const defer = cleanups();
  const CALL = { name: "The server", timeoutMs: 10_000, allowPrivate: true };
  let url, reply;
  before(async () => {
    const server = createServer((_request, response) => {
      const { status, headers, error } = reply;
      response.writeHead(status, { connection: "close", ...headers });
      response.end(JSON.stringify({ error }));
    });
    await once(server.listen(0, "127.0.0.1"), "listening");
    defer(() => server.close());
    url = `http://127.0.0.1:${server.address().port}/`;
  });

  it("passes on the server's reason", async () => {
    reply = { status: 403, error: { message: "No.", reason: "owner-not-linked" } };
    expect((await callApi(new URL(url), CALL)).reason).to.equal("owner-not-linked");
    const error = await fails(callJsonOnce(url, doneSchema, CALL), "REFUSED", /refuses: No\.$/);
    expect(error).to.deep.include({
      reason: "server-refused",
      details: { status: 403, serverReason: "owner-not-linked" },
      retryable: false,
    });
  });

  it("drops a reason that is missing or malformed, and keeps the message", async () => {
    for (const reason of [undefined, 5, "", "Two words", "a\n", "a".repeat(65)]) {
      reply = { status: 422, error: { message: "No.", reason } };
      const error = await fails(callJsonOnce(url, doneSchema, CALL), "REFUSED", /refuses: No\.$/);
      expect(error.details.serverReason, String(reason)).to.equal(undefined);
    }
  });

  it("says how long a busy server asks to wait", async () => {
    const error = { message: "Wait.", reason: "rate-limited" };
    reply = { status: 429, headers: { "retry-after": "3" }, error };
    expect(await fails(callJsonOnce(url, doneSchema, CALL), "SERVER_ERROR")).to.deep.include({
      reason: "server-busy",
      details: { retryAfter: 3, serverReason: "rate-limited" },
      retryable: true,
    });
  });

  it("refuses a private address for good, and names the flag only at a terminal", async () => {
    const calling = callApi(new URL(url), { ...CALL, allowPrivate: false });
    const error = await fails(calling, "SERVER_ERROR", /is refused without --allow-private\.$/);
    expect(error).to.include({ reason: "private-address", retryable: false });
    expect(error.message).not.to.include("--");
  });
});
