import { once } from "node:events";
import { connect } from "node:net";
import { Readable } from "node:stream";
import { expect } from "chai";
import { request } from "undici";
import { listen } from "../../../../src/core/daemon/listener";
import { createMetrics } from "../../../../src/core/daemon/metrics";
import { until } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";

describe("a daemon that is sent too large a body", () => {
  const defer = cleanups();
  const LIMIT = 96 * 1024;
  const MB = 1024 * 1024;
  const PIECE = Buffer.alloc(64 * 1024, " ");
  const REFUSAL = /The body is larger than the limit of 96 kB/;
  const headers = { "content-type": "application/json" };
  let url, metrics;
  before(async () => {
    metrics = await createMetrics("test");
    const routes = (app) => app.post("/echo", ({ body }) => body);
    const service = { metrics, routes, signal: new AbortController().signal };
    const listener = await listen(service, { listen: "0", rate: 1_000 });
    defer(() => listener.close());
    url = `${listener.url}/echo`;
  });

  function* pieces(size) {
    for (let left = size; left > 0; left -= PIECE.length) yield PIECE.subarray(0, left);
  }

  /** A connection on which the head of a request has been sent. */
  function open(...lines) {
    const socket = connect(Number(new URL(url).port), "127.0.0.1");
    defer(() => socket.destroy());
    const client = { socket, answer: "" };
    socket.on("data", (bytes) => (client.answer += bytes));
    socket.on("error", () => {});
    const head = ["POST /echo HTTP/1.1", "host: x", "content-type: application/json", ...lines];
    socket.write(`${head.join("\r\n")}\r\n\r\n`);
    return client;
  }
  /** Resolves to the error, if there is one. */
  const write = (socket, bytes) => new Promise((resolve) => socket.write(bytes, resolve));

  for (const size of [LIMIT + 1, 8 * MB]) {
    it(`tells fetch and undici so, at ${size} bytes with a length or in chunks`, async () => {
      for (const body of [() => Buffer.alloc(size), () => Readable.from(pieces(size))]) {
        const fetched = await fetch(url, { method: "POST", headers, body: body(), duplex: "half" });
        expect(fetched.status).to.equal(413);
        expect((await fetched.json()).error.message).to.match(REFUSAL);
        const requested = await request(url, { method: "POST", headers, body: body() });
        expect(requested.statusCode).to.equal(413);
        expect(await requested.body.text()).to.match(REFUSAL);
      }
    });
  }

  it("tells a client that reads nothing until it has sent all", async () => {
    const client = open(`content-length: ${32 * MB}`, "connection: close");
    client.socket.pause();
    expect(await write(client.socket, Buffer.alloc(32 * MB))).to.not.be.an("error");
    await once(client.socket.resume(), "end");
    expect(client.answer).to.match(/^HTTP\/1.1 413/);
    expect(client.answer).to.match(REFUSAL);
  });

  it("does not ask for that body, but does for one that fits", async () => {
    const large = open(`content-length: ${LIMIT + 1}`, "expect: 100-continue");
    await until(() => REFUSAL.test(large.answer));
    expect(large.answer).to.match(/^HTTP\/1.1 413/);

    const small = open("content-length: 7", "expect: 100-continue");
    await until(() => small.answer);
    expect(small.answer).to.equal("HTTP/1.1 100 Continue\r\n\r\n");
    small.socket.write('{"a":1}');
    await until(() => small.answer.includes("200 OK"));
  });

  it("counts the refusal of a client that then hangs up", async () => {
    metrics.requests.reset();
    const client = open(`content-length: ${MB}`);
    await until(() => REFUSAL.test(client.answer));
    client.socket.destroy();
    const { values } = await metrics.requests.get();
    expect(values.map(({ labels, value }) => [labels.status, value])).to.eql([[413, 1]]);
  });

  it("takes only so much of an endless body, and hangs up on that and on a stalled one", async () => {
    const stalled = open(`content-length: ${MB}`);
    const endless = open(`content-length: ${2 ** 40}`);
    let sent = 0;
    while (!(await write(endless.socket, PIECE))) sent += PIECE.length;
    // The system's buffers take some more than the daemon does.
    expect(sent).to.be.within(64 * MB, 128 * MB);
    await until(() => stalled.socket.destroyed);
    for (const { answer } of [stalled, endless]) expect(answer).to.match(REFUSAL);
  });
});
