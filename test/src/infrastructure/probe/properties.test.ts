import { expect } from "chai";
import fc from "fast-check";
import { classifyAddress, guardLiteral } from "../../../../src/infrastructure/http/address-guard";
import { NoAnswer } from "../../../../src/infrastructure/http/no-answer";
import { retryDelayOf } from "../../../../src/infrastructure/http/retry-after";
import { isExpiringUrl } from "../../../../src/infrastructure/probe/expiring";
import { refreshOf } from "../../../../src/infrastructure/probe/fetch/redirects";
import { siblingsOf } from "../../../../src/infrastructure/probe/siblings";
import { deliveredText } from "../../../../src/infrastructure/probe/text/document";
import { pickPost } from "../../../../src/infrastructure/probe/text/pick";
import { readDocument } from "../../../../src/infrastructure/probe/text/read";
import {
  findShingles,
  normalise,
  shinglesOf,
} from "../../../../src/infrastructure/probe/text/shingles";
import { canonicalUrl } from "../../../../src/protocol/url";

const check = (...args) => fc.assert(fc.property(...args), { seed: 11, numRuns: 400 });
const byte = fc.nat(255);
const urls = fc.webUrl({ withFragments: true, withQueryParameters: true });
const soup = (...pieces) =>
  fc
    .array(fc.oneof(fc.constantFrom(...pieces), fc.string()), { maxLength: 60, size: "max" })
    .map((all) => all.join(""));

// Pure functions all: nothing here opens a socket.
describe("the probe: properties", () => {
  it("classifies IPv4 as the registry of special addresses does", () => {
    const first = fc.oneof(byte, fc.constantFrom(0, 10, 100, 127, 169, 172, 192, 198, 203));
    check(
      first,
      fc.oneof(byte, fc.constantFrom(0, 16, 18, 31, 64, 127, 168, 254)),
      byte,
      byte,
      (a, b, c, d) => {
        const found = classifyAddress(`${a}.${b}.${c}.${d}`);
        const isPrivate =
          a === 10 ||
          a === 127 ||
          (a === 172 && b >> 4 === 1) ||
          (a === 192 && b === 168) ||
          (a === 100 && b >> 6 === 1);
        const isForbidden =
          a === 0 || a >= 224 || (a === 169 && b === 254) || (a === 198 && b >> 1 === 9);
        if (isPrivate || isForbidden) expect(found).to.equal(isPrivate ? "private" : "forbidden");
        else if (![192, 198, 203].includes(a)) expect(found).to.equal("public");
      },
    );
  });

  it("refuses every spelling of a private address, and every IPv6 form that embeds one", () => {
    check(fc.constantFrom(10, 127), byte, byte, byte, (a, b, c, d) => {
      const number = a * 2 ** 24 + (b << 16) + (c << 8) + d;
      const hex = `${(number >>> 16).toString(16)}:${(number & 0xffff).toString(16)}`;
      for (const host of [
        number,
        `0x${number.toString(16)}`,
        `0${a.toString(8)}.${b}.${c}.${d}`,
        `${a}.${number & 0xffffff}`,
        `example.org@${a}.${b}.${c}.${d}.`,
        `[::ffff:${hex}]`,
        `[::${hex}]`,
        `[64:ff9b::${hex}]`,
        `[2002:${hex}::]`,
        `[2001:0:${hex}::]`,
        `[::ffff:0:${hex}]`,
      ]) {
        expect(() => guardLiteral(new URL(`http://${host}/`), false), `${host}`).to.throw(
          /refused/,
        );
      }
    });
  });

  it("gives equivalent spellings of a URL one canonical form", () => {
    check(urls, (text) => {
      const { protocol, host, pathname, search } = new URL(text);
      const port = protocol === "https:" ? 443 : 80;
      const respelled = ` ${protocol.toUpperCase()}//${host.toUpperCase()}:${port}/x/..${pathname}${search}#other\n`;
      expect(canonicalUrl(respelled))
        .to.equal(canonicalUrl(text).replace(/(?<!\?.*)\?$/, ""))
        .and.match(/^[!-~]+$/);
    });
  });

  it("makes up siblings on the same origin that are never the URL itself", () => {
    check(urls, (text) => {
      const url = new URL(canonicalUrl(text));
      expect(isExpiringUrl(url)).to.be.a("boolean");
      for (const sibling of siblingsOf(url)) {
        expect(sibling.origin).to.equal(url.origin);
        expect(sibling.href).not.to.equal(url.href);
      }
    });
  });

  it("finds every string value that JSON.stringify wrote, as a file and inside a page", () => {
    const text = fc.string({
      unit: fc.constantFrom(..."abcdefgh éж語😀\"\\'\n:,/"),
      minLength: 40,
    });
    check(text, fc.jsonValue({ maxDepth: 3, stringUnit: "grapheme-ascii" }), (value, other) => {
      const source = JSON.stringify([other, { key: [value] }]).replaceAll("<", "\\u003c");
      for (const [body, type] of [
        [source, "application/json"],
        [`<script>x = ${source}</script>`, "text/html"],
      ]) {
        expect(normalise(deliveredText(readDocument(Buffer.from(body), type)))).to.include(
          normalise(value),
        );
      }
    });
  });

  it("finds all of a text's shingles wherever it stands in a longer one", () => {
    const text = fc.string({
      unit: fc.constantFrom("a", "B", " ", "e\u0301", "語", "𠮷", "か\u3099"),
      minLength: 60,
    });
    check(text, fc.integer({ min: 1950, max: 2050 }), (value, offset) => {
      const shingles = shinglesOf([value]);
      expect(findShingles(`${"x".repeat(offset)} ${value} y`, shingles).size).to.equal(
        shingles.length,
      );
    });
  });

  it("reads and picks from any soup of markup, JSON and bytes without a crash", () => {
    const pieces = soup(
      "<div>",
      "</div>",
      "<article>",
      "</p>",
      "<h2>Comments</h2>",
      "<script>",
      "</script>",
      "<a href=",
      "<title>",
      "<img src=x>",
      '<p class="post-body">',
      "<!--",
      "<![CDATA[",
      "<svg>",
      "&#x",
      '{"text":',
      '"',
      "\\u12",
      "\\",
      "[",
      "]",
      "}",
      "<meta charset=",
      "a sentence that is long enough to count as the substantial text of a post. ",
    );
    const bodies = fc.oneof(
      pieces.map((text) => Buffer.from(text)),
      fc.uint8Array().map((bytes) => Buffer.from(bytes)),
    );
    const types = fc.oneof(
      fc.constantFrom(
        "text/html",
        "application/json",
        "text/html; charset=utf-16",
        "text/plain; charset=hz-gb-2312",
        "",
      ),
      fc.string(),
    );
    check(bodies, types, (bytes, type) => {
      let document;
      try {
        document = readDocument(bytes, type);
      } catch (error) {
        expect(error).to.be.instanceOf(NoAnswer);
      }
      const pick = document && pickPost(document, document, undefined);
      // Whatever is picked must be found again in the very same page.
      const shingles = shinglesOf(pick?.passages ?? []);
      if (document)
        expect(findShingles(deliveredText(document), shingles).size).to.equal(shingles.length);
    });
  });

  it("takes from any Refresh or Retry-After header a web address, a delay, or nothing", () => {
    check(
      soup("0", ";", ",", "url=", "'", '"', "//", "javascript:", "http://", " ", "é"),
      (value) => {
        const answer = {
          url: new URL("https://example.org/"),
          status: 429,
          headers: { refresh: value, "retry-after": value },
        };
        expect(refreshOf(answer)?.protocol ?? "http:").to.match(/^https?:$/);
        expect(retryDelayOf(answer) ?? 0).to.be.at.least(0);
      },
    );
  });
});
