import { createHash, randomBytes } from "node:crypto";
import { createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from "node:zlib";
import { expect } from "chai";
import { TERMINAL_ADVICE } from "../../../../cli/advice";
import { HOSTILE, repeat } from "../../../../scripts/corpus/hostile";
import { makeImage } from "../../../../scripts/corpus/images";
import { probe } from "../../../../src";
import { LIMITS } from "../../../../src/infrastructure/probe/limits";
import { cleanups } from "../../../support/cleanup";
import { answer, deadUrl } from "../../../support/servers";
import { OPTIONS, html, redirect, startWeb } from "../../../support/web";

const BODY = "Some content that should not stay online. ".repeat(20);
const ZSTD = Buffer.from(
  "KLUv/QRYnQEApAJTb21lIGNvbnRlbnQgdGhhdCBzaG91bGQgbm90IHN0YXkgb25saW5lLiABANrYKlUG1oOsvA==",
  "base64",
);
const printOf = (body) => ({
  version: 1,
  sha256: createHash("sha256").update(body).digest("hex"),
  size: body.length,
});
const EXACT = printOf(BODY);
const content = answer(200, BODY);
const encoded = (encoding, bytes, status = 200) =>
  answer(status, bytes, { "content-encoding": encoding });
const raw = (text) => (request) => request.socket.end(Buffer.from(text));
const refresh = (instruction) => html(`<meta http-equiv="Refresh" content="${instruction}">`);

/** Answers with each in turn, and then stays with the last. */
const inTurn =
  (...answers) =>
  (request, response) =>
    (answers.length > 1 ? answers.shift() : answers[0])(request, response);

const behindCookie = (wall) => (request, response) =>
  (request.headers.cookie === "seen=1" ? content : wall)(request, response);

function cutOff(_request, response) {
  response
    .writeHead(200, { "content-length": BODY.length + 1 })
    .write(BODY, () => response.destroy());
}

describe("the probe: fetching", () => {
  const defer = cleanups(afterEach);
  let site;
  beforeEach(async () => {
    site = await startWeb(defer);
    Object.assign(site.paths, { "/moved": content, "/caf%C3%A9": content, "/caf%E9": content });
  });
  function limit(overrides) {
    const before = { ...LIMITS };
    Object.assign(LIMITS, overrides);
    defer(() => Object.assign(LIMITS, before));
  }

  for (const [behaviour, item, verdict, reason] of [
    ["the content", content, "found", /exactly/],
    ["the content under a 404", answer(404, BODY), "found", /404/],
    ["the content under a 500", answer(500, BODY), "found", /500/],
    [
      "a server that refuses HEAD",
      (q, r) => (q.method === "GET" ? content : answer(405))(q, r),
      "found",
    ],
    ["gzip", encoded("gzip", gzipSync(BODY)), "found"],
    ["deflate", encoded("deflate", deflateSync(BODY)), "found"],
    ["deflate without its wrapper", encoded("deflate", deflateRawSync(BODY)), "found"],
    ["zstd that was not asked for", encoded("zstd", ZSTD), "found"],
    ["two encodings", encoded("gzip, BR", brotliCompressSync(gzipSync(BODY))), "found"],
    ["a made-up encoding on plain content", encoded("aws-chunked", BODY), "found"],
    ["a redirect", redirect("/moved#part"), "found"],
    [
      "raw UTF-8 in Location",
      raw("HTTP/1.1 301 Moved\r\nLocation: /café\r\nConnection: close\r\n\r\n"),
      "found",
    ],
    ["Latin-1 in Location", redirect("/caf\xe9"), "found"],
    ["a meta refresh", refresh("0; URL='/moved'"), "found"],
    ["a meta refresh in other spelling", refresh("2,/café"), "found"],
    ["a Refresh header", answer(200, "wait", { refresh: "1;url=/moved" }), "found"],
    ["the content with a Refresh header", answer(200, BODY, { refresh: "0;url=/other" }), "found"],
    [
      "redirects until a cookie comes back",
      behindCookie(redirect("/posts/1234", { "set-cookie": "seen=1" })),
      "found",
    ],
    [
      "a reload that wants a cookie",
      behindCookie(answer(200, "", { refresh: "0", "set-cookie": "seen=1" })),
      "found",
    ],
    ["429 with Retry-After", inTurn(answer(429, "", { "retry-after": "0" }), content), "found"],
    [
      "503 with a date to retry",
      inTurn(answer(503, "", { "retry-after": new Date(0).toUTCString() }), content),
      "found",
    ],
    [
      "a connection that is dropped once",
      inTurn((request) => request.socket.destroy(), content),
      "found",
    ],
    ["40 kB of headers", answer(200, BODY, { link: "x".repeat(40_000) }), "found"],

    ["one byte more", answer(200, `${BODY}.`), "gone", /something else/],
    ["nothing", answer(204), "gone", /204/],
    ["404", answer(404, "no"), "gone", /404/],
    ["an empty 404 that claims gzip", encoded("gzip", "", 404), "gone", /404/],
    [
      "403 for a missing key",
      answer(403, "<Error><Code>AccessDenied</Code></Error>"),
      "gone",
      /403/,
    ],
    ["401", answer(401), "gone", /401/],
    ["410", answer(410, "{}"), "gone", /410/],
    ["451", answer(451, "blocked"), "gone", /451/],
    ["a page that keeps reloading", refresh("1"), "gone"],
    ["a refresh after a minute", refresh("60;url=/moved"), "gone"],
    [
      "a refresh for browsers without scripts",
      html('<noscript><meta http-equiv=refresh content="0;/moved"></noscript>'),
      "gone",
    ],

    ["429 for ever", answer(429, "", { "retry-after": "0" }), "inconclusive", /limiting requests/],
    ["429 for an hour", answer(429, "", { "retry-after": "3600" }), "inconclusive", /429/],
    ["503", answer(503), "inconclusive", /503/],
    ["999", answer(999), "inconclusive", /automated visitors/],
    ["a part of the content", answer(206, BODY.slice(0, 9)), "inconclusive", /206/],
    [
      "a challenge by its header",
      answer(403, "?", { "cf-mitigated": "challenge" }),
      "inconclusive",
      /challenge/,
    ],
    [
      "another vendor's challenge",
      answer(405, "?", { "x-amzn-waf-action": "captcha" }),
      "inconclusive",
      /challenge/,
    ],
    [
      "a challenge by its words",
      html("<p>Please verify that you are human</p>"),
      "inconclusive",
      /challenge/,
    ],
    ["a 200 that is cut off", cutOff, "inconclusive", /cut off/],
    [
      "a chunked 200 that is cut off",
      raw("HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nab\r\n"),
      "inconclusive",
      /cut off/,
    ],
    [
      "a short 200 with no length",
      raw("HTTP/1.0 200 OK\r\nContent-Type: video/mp4\r\n\r\nSome"),
      "inconclusive",
      /cut off/,
    ],
    ["something that is not HTTP", raw("hello\r\n\r\n"), "inconclusive", /not valid HTTP/],
    ["damaged gzip", encoded("gzip", gzipSync(BODY).subarray(0, 30)), "inconclusive", /damaged/],
    ["damaged zstd", encoded("zstd", ZSTD.subarray(0, 30)), "inconclusive", /damaged/],
    ["an unknown encoding", encoded("constructor", "\x01\x02"), "inconclusive", /unknown way/],
    ["a redirect loop", redirect("/posts/1234"), "inconclusive", /20 redirects/],
    ["a redirect to a file", redirect("file:///tmp/x"), "inconclusive", /not a web address/],
    [
      "a length above the limit",
      raw("HTTP/1.1 200 OK\r\nContent-Length: 99999999999\r\n\r\n"),
      "inconclusive",
      /larger than/,
    ],
  ]) {
    it(`says ${verdict} for ${behaviour}`, () => site.judge(item, EXACT, verdict, reason));
  }

  for (const [name, { against, make }] of Object.entries(HOSTILE)) {
    it(`says inconclusive for a ${name}`, async () => {
      const print = await site.print(
        against === "image" ? answer(200, await makeImage("scene", 1)) : content,
      );
      if (name === "slow drip") limit({ baseMs: 500 });
      await site.judge(make(), print, "inconclusive", /more than|larger than|too many pixels/);
    });
  }

  it("hashes a file that is too large to keep, and gives it time as it arrives", async () => {
    const chunk = randomBytes(2 ** 20);
    const print = await site.print(repeat(chunk, 40));
    expect(print).to.eql(printOf(Buffer.concat(Array(40).fill(chunk))));
    limit({ baseMs: 2000 });
    async function slowly(_request, response) {
      for (let count = 0; count < 40; count++) await sleep(60, response.write(chunk));
      response.end();
    }
    await site.judge(slowly, print, "found");
  });

  it("waits as long as Retry-After says", async () => {
    const times = [];
    const busy = inTurn(answer(429, "", { "retry-after": "1" }), content);
    const { trail } = await site.judge(
      (q, r) => (times.push(Date.now()), busy(q, r)),
      EXACT,
      "found",
    );
    expect(times[1] - times[0]).to.be.at.least(990);
    expect(trail.hops.map(({ status, via }) => [status, via])).to.eql([
      [429, undefined],
      [200, "retry"],
    ]);
  });

  it("follows an international host name, and drops a user name on the way", async () => {
    const location = `http://me:pw@bücher.localhost:${site.port}/moved`;
    await site.judge(
      raw(`HTTP/1.1 302 Found\r\nLocation: ${location}\r\nConnection: close\r\n\r\n`),
      EXACT,
      "found",
    );
    expect(site.requests.at(-1).headers).to.include({
      host: `xn--bcher-kva.localhost:${site.port}`,
    });
    expect(site.requests.at(-1).headers).not.to.have.property("authorization");
  });

  it("keeps a cookie to its own host and its own probe", async () => {
    await site.judge(
      redirect(`http://localhost:${site.port}/moved`, { "set-cookie": "seen=1" }),
      EXACT,
      "found",
    );
    await site.judge(content, EXACT, "found");
    expect(site.requests.map(({ headers }) => headers.cookie)).to.eql([
      undefined,
      undefined,
      undefined,
    ]);
  });

  it("looks like a browser, and sends nothing that marks an oracle or busts a cache", async () => {
    await site.judge(content, EXACT, "found");
    const [{ method, url, rawHeaders }] = site.requests;
    expect([method, url]).to.eql(["GET", "/posts/1234"]);
    expect(rawHeaders.join())
      .to.match(/Chrome.*accept-language/s)
      .and.not.match(/forgetbond|oracle|undici|node|cache|x-/i);
  });

  it("makes at most four requests to a host at once", async () => {
    let open = 0;
    let most = 0;
    site.item = async (request, response) => {
      most = Math.max(most, ++open);
      await sleep(50);
      open--;
      content(request, response);
    };
    const results = await Promise.all(
      Array.from({ length: 20 }, () => probe(site.url, EXACT, OPTIONS)),
    );
    expect(results.filter(({ verdict }) => verdict === "found")).to.have.length(20);
    expect(most).to.be.within(2, 4);
  });

  for (const [headers, isHit] of [
    [{ age: "90000", "cache-control": "max-age=999999" }, true],
    [{ "cf-cache-status": "HIT" }, true],
    [{ "x-cache": "TCP_MEM_HIT from edge.example" }, true],
    [{ "cache-status": "Edge; hit" }, true],
    [{ "x-proxy-cache": "STALE" }, true],
    [{ age: "0", "x-cache": "MISS", "cache-control": "stale-while-revalidate=60" }, false],
  ]) {
    it(`${isHit ? "blames" : "does not blame"} a cache for ${JSON.stringify(headers)}`, async () => {
      const { reason, trail } = await site.judge(answer(200, BODY, headers), EXACT, "found");
      expect(trail.cache).to.eql({ isHit, headers });
      expect(/A cache is serving it/.test(reason)).to.equal(isHit);
      expect(/25 hours old/.test(reason)).to.equal(headers.age === "90000");
    });
  }

  it("is inconclusive when the server is down, and leaves the trail that it has", async () => {
    const location = await deadUrl();
    const { trail } = await site.judge(
      redirect(location),
      EXACT,
      "inconclusive",
      /refused the connection/,
    );
    expect(trail.hops).to.eql([
      { url: site.url, status: 302 },
      { url: `${location}/`, via: "redirect" },
    ]);
  });

  it("sends nothing to a private address unless allowed, however it is spelled", async () => {
    site.item = content;
    for (const host of [
      "127.0.0.1",
      "0x7f.1",
      "2130706433",
      "localhost",
      "localhost.",
      "a.localhost",
      "example.org@127.1",
    ]) {
      const result = await probe(`http://${host}:${site.port}/posts/1234`, EXACT, {
        advice: TERMINAL_ADVICE,
      });
      expect([result.verdict, /--allow-private/.test(result.reason)], host).to.eql([
        "inconclusive",
        true,
      ]);
    }
    expect(site.requests).to.eql([]);
  });

  it("names no flag in a result unless the caller's advice does", async () => {
    expect(await probe(site.url, EXACT)).to.eql({
      verdict: "inconclusive",
      reason: "The URL cannot be judged: it leads to a private address, which is refused.",
      trail: { hops: [{ url: site.url }] },
    });
  });

  it("guards every hop: redirects and refreshes too", async () => {
    // This spelling would reach our own server, but is never allowed.
    const target = `http://[::ffff:127.0.0.1]:${site.port}/moved`;
    for (const item of [
      redirect(target),
      refresh(`0;url=${target}`),
      answer(200, "", { refresh: `0;${target}` }),
    ]) {
      await site.judge(item, EXACT, "inconclusive", /always refused/);
    }
    expect(site.requests.map(({ url }) => url)).not.to.include("/moved");
  });

  it("stops at once when it is cancelled", async () => {
    const controller = new AbortController();
    const silent = createServer(() => controller.abort()).listen(0, "127.0.0.1");
    defer(() => silent.close());
    await new Promise((resolve) => silent.once("listening", resolve));
    const probing = probe(`http://127.0.0.1:${silent.address().port}/`, EXACT, {
      ...OPTIONS,
      signal: controller.signal,
    });
    expect(await probing.catch(({ name }) => name)).to.equal("AbortError");
  });
});
