import { createHash } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { brotliCompressSync, deflateSync, gzipSync } from "node:zlib";
import { expect } from "chai";
import { fingerprintFile, fingerprintUrl, probe } from "../../../src";
import { LIMITS, fetchDigest } from "../../../src/probe/fetch";
import { fails } from "../../support/assertions";
import { cleanups } from "../../support/cleanup";
import { answer, deadUrl, startSite } from "../../support/servers";

const BODY = "Some content that should not stay online. ".repeat(20);
const FINGERPRINT = {
  version: 1,
  sha256: createHash("sha256").update(BODY).digest("hex"),
  size: BODY.length,
};
const OPTIONS = { allowPrivate: true };
const encoded = (encoding, bytes) => answer(200, bytes, { "content-encoding": encoding });

function cutOff(_request, response) {
  response
    .writeHead(200, { "content-length": BODY.length + 1 })
    .write(BODY, () => response.destroy());
}

describe("the probe", () => {
  const defer = cleanups();
  let site;
  before(async () => (site = await startSite(defer)));

  for (const [behaviour, page, verdict, reason] of [
    ["the content", BODY, "found", /exactly/],
    ["the content under a 404", answer(404, BODY), "found", /404/],
    ["the content under a 500", answer(500, BODY), "found", /500/],
    ["gzip", encoded("gzip", gzipSync(BODY)), "found", /200/],
    ["deflate", encoded("deflate", deflateSync(BODY)), "found", /200/],
    ["two encodings", encoded("gzip, BR", brotliCompressSync(gzipSync(BODY))), "found", /200/],
    ["one byte more", `${BODY}.`, "gone", /something else/],
    ["nothing", answer(204), "gone", /204/],
    ["404", answer(404, "no"), "gone", /404/],
    ["403", answer(403, "no"), "gone", /403/],
    ["410", answer(410, "{}"), "gone", /410/],
    ["429", answer(429), "inconclusive", /429/],
    ["503", answer(503), "inconclusive", /503/],
    ["999", answer(999), "inconclusive", /999/],
    [
      "a bot challenge",
      answer(403, "?", { "cf-mitigated": "challenge" }),
      "inconclusive",
      /challenge/,
    ],
    ["a body that is cut off", cutOff, "inconclusive", /cut off/],
    ["damaged gzip", encoded("gzip", gzipSync(BODY).subarray(0, 30)), "inconclusive", /damaged/],
    ["an unknown encoding", encoded("constructor", BODY), "inconclusive", /compressed/],
    [
      "a redirect loop",
      (request, response) => answer(302, "", { location: request.url })(request, response),
      "inconclusive",
      /20 redirects/,
    ],
    [
      "a redirect to a file",
      answer(302, "", { location: "file:///tmp/x" }),
      "inconclusive",
      /redirects to/,
    ],
  ]) {
    it(`says ${verdict} for ${behaviour}, without naming the URL`, async () => {
      const result = await probe(site.publish(page).url, FINGERPRINT, OPTIONS);
      expect(result.verdict).to.equal(verdict);
      expect(result.reason)
        .to.match(reason)
        .and.not.match(/127\.0|secret/);
    });
  }

  it("follows redirects, to the content or to a placeholder", async () => {
    for (const [target, verdict] of [
      [BODY, "found"],
      ["removed", "gone"],
    ]) {
      const moved = site.publish(answer(301, "moved", { location: site.publish(target).path }));
      expect((await probe(moved.url, FINGERPRINT, OPTIONS)).verdict).to.equal(verdict);
    }
  });

  it("is inconclusive when the server is down, or does not speak TLS", async () => {
    expect((await probe(await deadUrl(), FINGERPRINT, OPTIONS)).reason).to.match(
      /refused the connection/,
    );
    const result = await probe(site.url.replace("http", "https"), FINGERPRINT, OPTIONS);
    expect([result.verdict, /secure connection/.test(result.reason)]).to.eql([
      "inconclusive",
      true,
    ]);
  });

  it("sends nothing to a private address unless allowed, by number or by name", async () => {
    const { path } = site.publish(BODY);
    const seen = site.requests.length;
    for (const host of ["127.0.0.1", "0x7f.1", "localhost"]) {
      const result = await probe(`http://${host}:${site.port}${path}`, FINGERPRINT);
      expect(result.verdict).to.equal("inconclusive");
      expect(result.reason).to.match(/--allow-private/);
    }
    expect(site.requests.length).to.equal(seen);
    expect(
      (await probe(`http://localhost:${site.port}${path}`, FINGERPRINT, OPTIONS)).verdict,
    ).to.equal("found");
  });

  it("guards the address of a redirect too", async () => {
    // This spelling would reach our own server, but is never allowed.
    const location = `http://[::ffff:127.0.0.1]:${site.port}${site.publish(BODY).path}`;
    const result = await probe(
      site.publish(answer(302, "", { location })).url,
      FINGERPRINT,
      OPTIONS,
    );
    expect(result.reason).to.match(/always refused/);
  });

  it("sends a plain GET that does not mark it as an oracle", async () => {
    await probe(site.publish(BODY).url, FINGERPRINT, OPTIONS);
    const { method, rawHeaders } = site.requests.at(-1);
    expect(method).to.equal("GET");
    expect(rawHeaders.join())
      .to.match(/Mozilla/)
      .and.not.match(/forgetbond|oracle|undici|node/i);
  });

  it("gives up on a slow drip, on silence, and on a compression bomb", async () => {
    function drip(_request, response) {
      const timer = setInterval(() => response.write("."), 20);
      response.on("close", () => clearInterval(timer));
    }
    for (const [page, limits, reason] of [
      [drip, { totalMs: 300 }, /more than 0.3 seconds/],
      [() => {}, { idleMs: 100 }, /stopped answering/],
      [encoded("gzip", gzipSync(Buffer.alloc(5e6))), { maxBytes: 1e6 }, /larger than/],
    ]) {
      const fetching = fetchDigest(site.publish(page).url, OPTIONS, { ...LIMITS, ...limits });
      expect(await fetching.catch(String)).to.match(reason);
    }
  });

  it("gives a URL and a file with the same content the same fingerprint", async () => {
    const path = join(defer.folder(), "content");
    writeFileSync(path, BODY);
    expect(await fingerprintFile(path)).to.eql(FINGERPRINT);
    expect(await fingerprintUrl(site.publish(encoded("gzip", gzipSync(BODY))).url, OPTIONS)).to.eql(
      FINGERPRINT,
    );
    await fails(fingerprintFile(`${path}.missing`), "BAD_FILE", /cannot be read/);
  });

  it("fingerprints no error page and no empty body", async () => {
    await fails(
      fingerprintUrl(site.publish(answer(404, "no")).url, OPTIONS),
      "CONTENT_UNAVAILABLE",
      /404/,
    );
    await fails(fingerprintUrl(site.publish("").url, OPTIONS), "CONTENT_UNAVAILABLE", /empty/);
    await fails(fingerprintUrl(site.url), "CONTENT_UNAVAILABLE", /--allow-private/);
  });
});
