import { expect } from "chai";
import fc from "fast-check";
import * as times from "../../../src/base/time";
import {
  matchesUrl,
  parseSearch,
  readableUrl,
} from "../../../src/infrastructure/database/search-query";
import { formatCompactly, formatRounded, parseAmount } from "../../../src/protocol/amounts";
import { sharesOf } from "../../../src/protocol/debts";
import { canonicalUrl } from "../../../src/protocol/url";

const SEEDED = { seed: 18, numRuns: 500 };
const { DAY, HOUR } = times;

describe("durations in words", () => {
  it("are never rounded", () => {
    const words = {
      0: "0 seconds",
      5400: "90 minutes",
      [DAY]: "24 hours",
      [2 * DAY]: "2 days",
      [60 * HOUR]: "2 days and 12 hours",
      2_595_601: "30 days, 1 hour and 1 second",
    };
    for (const [seconds, text] of Object.entries(words)) {
      expect(times.formatDuration(Number(seconds))).to.equal(text);
    }
    expect([60 * HOUR, 365 * DAY, 2_595_601].map(times.formatExactly)).to.eql([
      "60h",
      "1y",
      "30d 1h 1s",
    ]);
  });

  it("are read back as what they say", () => {
    const seconds = fc.oneof(fc.nat(10 * DAY), fc.nat(times.MAX_DURATION));
    const formats = [times.formatDuration, times.formatExactly, times.formatInOneUnit];
    const readsBack = (it) => formats.every((format) => times.parseDuration(format(it)) === it);
    fc.assert(fc.property(seconds, readsBack), SEEDED);
  });

  it("are off by at most half an hour for a time that is left", () => {
    expect([60 * HOUR, 30 * DAY - 3, 604.5].map(times.formatRoughly)).to.eql([
      "2 days and 12 hours",
      "30 days",
      "10 minutes and 5 seconds",
    ]);
    const isNear = (it) => Math.abs(times.parseDuration(times.formatRoughly(it)) - it) <= HOUR / 2;
    fc.assert(fc.property(fc.nat(400 * DAY), isNear), SEEDED);
  });
});

describe("amounts in words", () => {
  it("are short, and a cost is never shown as less than it is", () => {
    expect(formatRounded(123_456_789_012_345n, "up")).to.equal("0.0001235 ETH");
    expect(formatRounded(99_999_876_543_210_987_654n, "down")).to.equal("99.999 ETH");
    expect([1n, 20n * 10n ** 9n].map(formatCompactly)).to.eql(["1 wei", "20 gwei"]);
    const holds = (wei) =>
      parseAmount(formatRounded(wei, "down")) <= wei &&
      parseAmount(formatRounded(wei, "up")) >= wei &&
      parseAmount(formatCompactly(wei)) === wei &&
      !/\.\d{10}/.test(formatRounded(wei, "up"));
    const amounts = fc.nat(27).chain((digits) => fc.bigInt(0n, 10n ** BigInt(digits)));
    fc.assert(fc.property(amounts, holds), SEEDED);
  });
});

describe("a debt by item", () => {
  it("is what is left when each repayment goes to the oldest shortfall", () => {
    const change = fc.tuple(fc.constantFrom("a", "b", "c", "repay"), fc.bigInt(1n, 9n));
    function agrees(changes) {
      const queue = [];
      const newestFirst = [];
      for (const [item, amount] of changes) {
        if (item === "repay") {
          queue.splice(0, Number(amount));
          continue;
        }
        queue.push(...Array(Number(amount)).fill(item));
        newestFirst.unshift({ item, amount });
      }
      const { byItem, unassigned } = sharesOf(BigInt(queue.length), newestFirst);
      expect(unassigned).to.equal(0n);
      for (const item of ["a", "b", "c"]) {
        expect(byItem.get(item) ?? 0n).to.equal(BigInt(queue.filter((it) => it === item).length));
      }
    }
    fc.assert(fc.property(fc.array(change), agrees), SEEDED);
  });
});

describe("a search", () => {
  it("takes any text, and finds the URL that was made from it", () => {
    const anything = fc.oneof(fc.string({ unit: "binary" }), fc.stringMatching(/^[%a-fxn0-9 -]*$/));
    fc.assert(
      fc.property(anything, (text) => void [parseSearch(text), readableUrl(text)]),
      SEEDED,
    );
    const name = fc.string({ unit: fc.constantFrom(..."aZ éÜßж写🙂'&+,"), minLength: 1 });
    function finds(text) {
      const typed = `https://example.org/${text}`;
      return [text, typed].every((it) => matchesUrl(parseSearch(it), canonicalUrl(typed)));
    }
    fc.assert(fc.property(name, finds), SEEDED);
  });
});
