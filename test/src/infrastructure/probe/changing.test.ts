import { createHash } from "node:crypto";
import { expect } from "chai";
import fc from "fast-check";
import sharp from "sharp";
import { makeImage } from "../../../../scripts/corpus/images";
import { isExpiringUrl } from "../../../../src/infrastructure/probe/expiring";
import { fails } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { answer } from "../../../support/servers";
import { startWeb } from "../../../support/web";

const NOW = Date.UTC(2027, 0, 15);
const SOON = NOW / 1000 + 3600;
const PAST = NOW / 1000 - 3600;
const HASH = createHash("md5").update("a").digest("hex");
const packed = (value, encoding: BufferEncoding = "base64url") =>
  encodeURIComponent(Buffer.from(JSON.stringify(value)).toString(encoding));
const expires = (path) => isExpiringUrl(new URL(`https://example.org/${path}`), NOW);

describe("an expiry in a signed path", () => {
  it("is seen in its usual forms", () => {
    const paths = [
      `disk/${packed({ data: { key: "k???>", exp: "2027-01-15T01:00:00Z" } }, "base64")}--${HASH}/a.jpg`,
      `t/v1_${packed({ expiresAt: SOON * 1000 })}.${HASH}/a.jpg`,
      `t/${packed({ message: packed({ valid_until: SOON }) })}/a.jpg`,
      `t/${packed({ alg: "HS256" })}.${packed({ exp: SOON })}.c2ln.jpg`,
      `${encodeURIComponent(JSON.stringify({ expires: SOON }))}/${HASH}/a.jpg`,
      `${HASH}/rs:fit:300/exp:${SOON}/plain/a.jpg`,
      `token=abc&expires=${SOON}/a.jpg`,
      `expire/${SOON}/sig/abc/a.mp4`,
      `${HASH}/${SOON}/a.jpg`,
      `dl/${HASH}/${SOON.toString(16)}/a.zip`,
      `s/Zk3vQ9xTb1LmWc8RpYa0Hg,${SOON}/a.jpg`,
      `202701150100/${HASH}/a.jpg`,
      `a.jpg?t=${packed({ exp: SOON })}`,
    ];
    expect(paths.filter((path) => !expires(path))).to.eql([]);
  });

  it("is not seen in dates, ids, hashes and signatures that last", () => {
    const paths = [
      `blobs/${packed({ data: { key: "k", exp: null } }, "base64")}--${HASH}/a.jpg`,
      `t/${packed({ alg: "HS256" })}.${packed({ iat: PAST })}.c2ln/a.jpg`,
      `${HASH}/rs:fit:300/plain/a.jpg`,
      `uploads/${PAST}/${HASH}/a.jpg`,
      `upload/v${PAST}/${HASH}.jpg`,
      `photos/${SOON}_${HASH}_o.jpg`,
      `status/${SOON}/my-passport-expires-2027-01-15`,
      `2027/01/16/${HASH}/a.jpg`,
      `${SOON.toString(16)}-0c1d-4e2f-8a3b-4c5d6e7f8a9b/${HASH}/a.jpg`,
    ];
    expect(paths.filter(expires)).to.eql([]);
  });

  it("is looked for in any path without failing", () =>
    fc.assert(
      fc.property(fc.string({ unit: "binary" }), (path) => void expires(path)),
      { seed: 1 },
    ));
});

describe("registration loads everything twice", () => {
  const defer = cleanups(afterEach);
  function inTurn(type, ...bodies) {
    let count = 0;
    return (request, response) =>
      answer(200, bodies[count++ % bodies.length], { "content-type": type })(request, response);
  }

  it("refuses bytes that differ", async () => {
    const site = await startWeb(defer);
    await fails(site.print(inTurn("video/mp4", "film 1", "film 2")), "REFUSED", /Two downloads/);
  });

  it("takes a picture in other bytes, but not another picture", async () => {
    const site = await startWeb(defer);
    const photo = await makeImage("texture", 1);
    await site.print(inTurn("image/jpeg", photo, await sharp(photo).jpeg().toBuffer()));
    const changing = inTurn("image/jpeg", photo, await makeImage("texture", 2));
    await fails(site.print(changing), "REFUSED", /same picture/);
  });

  it("takes a permanent URL that redirects to one that expires", async () => {
    const site = await startWeb(defer);
    const location = `/exp:${SOON}/${HASH}/a.mp4`;
    site.paths[location] = inTurn("video/mp4", "film");
    await site.print(answer(302, "", { location }));
  });
});
