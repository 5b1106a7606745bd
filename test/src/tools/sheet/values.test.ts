import { expect } from "chai";
import { formatEther, parseEther } from "ethers";
import fc from "fast-check";
import { readAmount } from "../../../../src/tools/sheet/amounts";
import { readDate } from "../../../../src/tools/sheet/dates";
import { toCsv } from "../../../../src/tools/sheet/export-items";
import { parseSheetOptions } from "../../../../src/tools/sheet/options";
import { fails } from "../../../support/assertions";

const SEEDED = { seed: 6, numRuns: 300 };
const iso = (text, options) => new Date(readDate(text, options) * 1000).toISOString().slice(0, 16);

/** The value, or nothing if it is refused. */
function unlessRefused(read) {
  try {
    return read();
  } catch (error) {
    if (error.name !== "ForgetbondError") throw error;
  }
}

describe("amounts in a file", () => {
  it("are read exactly, in every spelling that has one meaning", () => {
    for (const [text, ether, reading] of [
      ["0,05", "0.05"],
      ["0,125", "0.125"],
      ["5E-02", "0.05"],
      ["1,5e-3", "0.0015"],
      ["ETH 2", "2"],
      ["20 Gwei", "0.00000002"],
      ["1,200.25", "1200.25"],
      ["1.200,25", "1200.25"],
      ["1 200,25", "1200.25"],
      ["1'200.25", "1200.25"],
      ["1.000000000000000001", "1.000000000000000001"],
      ["1,000", "1000", { decimal: "point" }],
      ["1,000", "1", { decimal: "comma" }],
      ["1.250", "1250", { decimal: "comma" }],
      ["1.250", "1.25", { isPointUsual: true }],
      ["20", "0.00000002", { unit: "gwei" }],
    ]) {
      expect(readAmount(text, reading), text).to.equal(parseEther(ether));
    }
  });

  it("are refused with the cause otherwise", async () => {
    for (const [text, cause, reading] of [
      ["1,000", /1000 with --decimal point, and 1 with --decimal comma/, { isPointUsual: true }],
      ["1.250", /ambiguous/],
      ["0,05", /does not fit --decimal point/, { decimal: "point" }],
      ["$5", /no currency is converted/],
      ["50000000000000000", /if it is in wei/],
      ["0.0000000000000000001", /whole number of wei/],
      ...["-1", "5%", "1,2,3", "12,34.5", "0x10", "NaN", "#DIV/0!"].map((it) => [
        it,
        /not an amount/,
      ]),
    ]) {
      await fails(() => readAmount(text, reading), "INVALID_INPUT", cause);
    }
  });

  it("are never misread, whichever marks were used to write them", () => {
    const amounts = fc.tuple(fc.bigInt(1n, 10n ** 8n), fc.integer({ min: 0, max: 18 }));
    const marks = fc.constantFrom([".", ""], [".", ","], [",", ""], [",", "."], [",", " "]);
    fc.assert(
      fc.property(amounts, marks, ([digits, zeros], [mark, gap]) => {
        const wei = digits * 10n ** BigInt(zeros);
        const [whole, fraction] = formatEther(wei).split(".");
        const text =
          whole.replace(/\B(?=(\d{3})+$)/g, gap) + (fraction === "0" ? "" : mark + fraction);
        expect(readAmount(text, { decimal: mark === "." ? "point" : "comma" })).to.equal(wei);
        expect(unlessRefused(() => readAmount(text)) ?? wei).to.equal(wei);
      }),
      SEEDED,
    );
  });
});

describe("dates in a file", () => {
  it("are read in every spelling that has one meaning", () => {
    for (const [text, time, options] of [
      ...["2031/4/3", "20310403", "3 April 2031", "Apr 3rd, 2031", "03-Apr-2031", "3. April 2031"]
        .concat("3 de abril de 2031", "2031年4月3日", "Thursday, April 3, 2031", "1932940800000")
        .map((it) => [it, "2031-04-03T00:00"]),
      ["25.04.2031 14:30", "2031-04-25T14:30"],
      ["4/25/2031 12:05 AM", "2031-04-25T00:05"],
      ["04/04/2031", "2031-04-04T00:00"],
      ["Thu, 03 Apr 2031 14:30:00 +0200", "2031-04-03T12:30"],
      ["2031-04-03 14:30 CEST", "2031-04-03T12:30"],
      ["03/04/2031", "2031-04-03T00:00", { dateOrder: "dmy" }],
      ["03/04/31", "2031-03-04T00:00", { dateOrder: "mdy" }],
      ["2031-04-03", "2031-04-03T00:00", { dateOrder: "dmy" }],
      ["47941.5", "2031-04-03T12:00", { dateSystem: "1900" }],
      ["2031-07-01 12:00", "2031-07-01T10:00", { timeZone: "Europe/Berlin" }],
      ["2031-07-01T12:00Z", "2031-07-01T12:00", { timeZone: "Europe/Berlin" }],
    ]) {
      expect(iso(text, options), text).to.equal(time);
    }
  });

  it("are refused with the cause otherwise", async () => {
    for (const [text, cause, options] of [
      ["03/04/2031", /2031-04-03 with --date-order dmy, and 2031-03-04 with --date-order mdy/],
      ["25/04/31", /two digits.*--date-order/],
      ["04/25/2031", /does not fit --date-order dmy/, { dateOrder: "dmy" }],
      ["47941", /--date-system 1900/],
      ["2031-04-03 12:00 IST", /does not name one time zone/],
      ["2031-10-26 02:30", /show that time twice/, { timeZone: "Europe/Berlin" }],
      ...["30/02/2031", "April 2031", "Monday, 3 April 2031", "30", "1.93E+09", "3 months"].map(
        (it) => [it, /is not a time/],
      ),
    ]) {
      await fails(() => readDate(text, options), "INVALID_INPUT", cause);
    }
  });

  it("are never misread, whichever order they were written in", () => {
    const days = fc.integer({ min: 21_000, max: 40_000 }).map((day) => day * 86_400);
    const styles = fc.tuple(fc.constantFrom("dmy", "mdy", "ymd"), fc.constantFrom("/", ".", "-"));
    fc.assert(
      fc.property(days, styles, fc.boolean(), (time, [dateOrder, gap], isShort) => {
        const [y, m, d] = new Date(time * 1000)
          .toISOString()
          .slice(isShort ? 2 : 0, 10)
          .split("-");
        const text = [...dateOrder].map((part) => ({ y, m, d })[part]).join(gap);
        expect(readDate(text, { dateOrder })).to.equal(time);
        expect(unlessRefused(() => readDate(text)) ?? time).to.equal(time);
      }),
      SEEDED,
    );
  });
});

describe("the flags for a file", () => {
  it("refuse what they do not know", async () => {
    for (const flags of [
      { encoding: "hex" },
      { decimal: "x" },
      { dateOrder: "dym" },
      { timeZone: "Mars" },
    ]) {
      await fails(() => parseSheetOptions(flags), "INVALID_INPUT");
    }
  });
});

describe("CSV for a spreadsheet", () => {
  it("has no cell that starts a formula", () => {
    expect(toCsv([["=1+1", "+1", "-1", "@A1", "\t=1", "a;=1", 5]])).to.equal(
      `'=1+1,'+1,'-1,'@A1,"'\t=1","a;=1",5\n`,
    );
  });
});
