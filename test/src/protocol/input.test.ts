import { expect } from "chai";
import fc from "fast-check";
import { printable, quote } from "../../../src/base/text";
import { formatTime, parseDuration, parseWhen } from "../../../src/base/time";
import { parseAddress } from "../../../src/protocol/addresses";
import { MAX_AMOUNT, formatAmount, parseAmount, parseRatio } from "../../../src/protocol/amounts";
import { parseIdPrefix } from "../../../src/protocol/ids";
import { canonicalUrl, parseOrigin } from "../../../src/protocol/url";
import { fails } from "../../support/assertions";

const SEEDED = { seed: 7, numRuns: 300 };
const ADDRESS = "0x5FbDB2315678afecb367f032d93F642f64180aa3";

function table(name, parse, accepted, rejected) {
  describe(name, () => {
    it("reads what people type", () => {
      for (const [text, value] of Object.entries(accepted)) expect(parse(text), text).to.eql(value);
    });
    it("refuses the rest, and never guesses", async () => {
      for (const text of rejected) await fails(() => parse(text), "INVALID_INPUT");
    });
    it("fails on arbitrary text only with a sentence", () => {
      const property = fc.property(fc.string({ unit: "binary" }), (text) => {
        try {
          parse(text);
        } catch (error) {
          expect(error.code).to.equal("INVALID_INPUT");
          expect(error.message).to.equal(printable(error.message));
        }
      });
      fc.assert(property, SEEDED);
    });
  });
}

describe("typed input", () => {
  table(
    "amounts",
    parseAmount,
    {
      "0.05": 5n * 10n ** 16n,
      "0.05eth": 5n * 10n ** 16n,
      " 0.05 ETH ": 5n * 10n ** 16n,
      ".5": 5n * 10n ** 17n,
      "20gwei": 20n * 10n ** 9n,
      "7wei": 7n,
      "0": 0n,
    },
    [
      "",
      "-1",
      "1,000",
      "0,05",
      "1e3",
      "0x10",
      "5usd",
      "0.5wei",
      "0.0000000000000000001",
      "9".repeat(12),
    ],
  );

  table("ratios", parseRatio, { "1": 100, "2.5%": 250, "100 %": 10_000 }, [
    "0",
    "0.5",
    "101",
    "ten",
    "1.234",
  ]);

  table(
    "durations",
    parseDuration,
    {
      "0s": 0,
      "90m": 5400,
      "12H": 43_200,
      "30d": 2_592_000,
      "1h30m": 5400,
      "2 weeks": 1_209_600,
      "1y": 31_536_000,
    },
    ["", "30", "-1h", "1.5h", "3M", "2 months", "101y", "d"],
  );

  table(
    "times",
    parseWhen,
    {
      "30d": { after: 2_592_000 },
      "2031-04-03": { at: 1_932_940_800 },
      "2031-04-03T12:00": { at: 1_932_984_000 },
      "2031-04-03 12:00:00 UTC": { at: 1_932_984_000 },
      "2031-04-03T12:00:00.250Z": { at: 1_932_984_000 },
      "2031-04-03T14:00+02:00": { at: 1_932_984_000 },
      "2031-04-03T06:30:00-0530": { at: 1_932_984_000 },
    },
    [
      "03/04/2031",
      "2031-02-30",
      "2031-13-01",
      "2031-04-03T25:00",
      "2031-04-03T12:00+99",
      "tomorrow",
      "1932940800",
    ],
  );

  table(
    "addresses",
    (text) => parseAddress("provider", text),
    {
      [ADDRESS]: ADDRESS,
      [` ${ADDRESS.toLowerCase()}\n`]: ADDRESS,
      [ADDRESS.toUpperCase()]: ADDRESS,
    },
    ["0x123", ADDRESS.replace("Fb", "fb"), ADDRESS.slice(2), `0x${"0".repeat(40)}`, "site.eth"],
  );

  table("ids", (text) => parseIdPrefix("item", text), { "0xAB": "0xab", "3f9a": "0x3f9a" }, [
    "",
    "0x",
    "%",
    "f".repeat(65),
  ]);

  table(
    "URLs",
    canonicalUrl,
    {
      " HTTPS://Example.ORG:443/a/../b?q=1#part ": "https://example.org/b?q=1",
      "https://bücher.example/é f": "https://xn--bcher-kva.example/%C3%A9%20f",
      "http://0x7f.1/": "http://127.0.0.1/",
    },
    [
      "example.org",
      "ftp://example.org",
      "file:///etc/hosts",
      "https://me:pw@example.org",
      `https://example.org/${"a".repeat(8192)}`,
    ],
  );

  table("origins", parseOrigin, { "https://Example.org/": "https://example.org" }, [
    "https://example.org/blog",
  ]);

  it("reads back every amount and time that it prints", () => {
    fc.assert(
      fc.property(fc.bigInt(0n, MAX_AMOUNT), (wei) => parseAmount(formatAmount(wei)) === wei),
      SEEDED,
    );
    fc.assert(
      fc.property(
        fc.integer({ min: 0, max: 2 ** 33 }),
        (at) => parseWhen(formatTime(at)).at === at,
      ),
      SEEDED,
    );
  });

  it("leaves a canonical URL as it is", () => {
    const urls = fc.webUrl({ withFragments: true, withQueryParameters: true });
    fc.assert(
      fc.property(urls, (url) => canonicalUrl(canonicalUrl(url)) === canonicalUrl(url)),
      SEEDED,
    );
  });

  it("quotes text without its escape codes, and without a key pasted by mistake", () => {
    expect(quote("a\u001b[2J\u202eb\n")).to.equal('"a\\u{1b}[2J\\u{202e}b\\u{a}"');
    expect(quote(`0x${"ab".repeat(32)}`)).to.equal('"0xabab…"');
  });
});
