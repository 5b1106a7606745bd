import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { encode } from "iconv-lite";
import { TERMINAL_ADVICE } from "../../../../cli/advice";
import { readRows } from "../../../../src/tools/bulk/rows";
import { fails } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";

const A = "https://example.org/a.jpg";
const B = "https://example.org/café";
const HEADER = "url,expires,penalty";
const CSV = `${HEADER}\n${A},2031-04-03,0.05\n${B},30d,1.5\n`;
const OBJECTS = [
  { url: A, expires: "2031-04-03", penalty: 0.05 },
  { url: B, expires: "30d", penalty: "1.5" },
];
const EXPECTED = [
  [A, { at: 1932940800 }, 50_000_000_000_000_000n],
  ["https://example.org/caf%C3%A9", { after: 30 * 86_400 }, 1_500_000_000_000_000_000n],
];

describe("a file of rows", () => {
  const defer = cleanups();
  let path, notes;
  before(() => (path = join(defer.folder(), "rows")));

  function read(content, options = {}) {
    notes = [];
    writeFileSync(path, content);
    const notify = (note) => notes.push(note);
    return readRows(path, { defaultsFor: () => ({}), notify, advice: TERMINAL_ADVICE, ...options });
  }
  const values = async (content, options) =>
    (await read(content, options)).map(({ url, expires, penalty }) => [url, expires, penalty]);

  it("names each bad cell's choice in neutral words, and its flag at a terminal", async () => {
    const error = await fails(
      read(`url;expires;penalty\n${A};03/04/2031;1,250\n`),
      "BAD_FILE",
      /row 2: Under expires: "03\/04\/2031" is ambiguous: it is 2031-04-03 with --date-order dmy, and 2031-03-04 with --date-order mdy; pass one of them\. Under penalty: "1,250" is ambiguous: it is 1250 with --decimal point, and 1\.25 with --decimal comma; pass one of them\.$/,
    );
    expect(error).to.include({ reason: "date-order-ambiguous", retryable: false });
    expect(error.details.orders).to.eql(["dmy", "mdy"]);
    expect(error.message).to.match(
      /choose the date order\. Under penalty: .*choose the decimal mark/,
    );
    expect(error.message).not.to.include(" --");
  });

  for (const [name, [content, options]] of Object.entries({
    "a byte order mark and CRLF": [`\ufeff${CSV.replaceAll("\n", "\r\n")}`],
    "carriage returns alone": [CSV.replaceAll("\n", "\r")],
    "tabs in UTF-16": [encode(CSV.replaceAll(",", "\t"), "utf-16le", { addBOM: true })],
    "big-endian UTF-16 with no mark": [encode(CSV, "utf-16be")],
    "a code page that is named": [encode(CSV, "cp1252"), { encoding: "windows-1252" }],
    "any bytes in a column that is not read": [
      Buffer.concat([
        encode(`Résumé,${HEADER}\nété\0,`, "cp1252"),
        Buffer.from(`${A},2031-04-03,0.05\n,${B},30d,1.5`),
      ]),
    ],
    "semicolons and decimal commas": [
      `url;expires;penalty\n${A};3 April 2031;0,05\n${B};30 days;1,5`,
    ],
    "decimal commas in quotation marks": [`${HEADER}\r\n${A},2031-04-03,"0,05"\r\n${B},30d,"1,5"`],
    "a title that is a URL": [`https://example.org/\n\n${CSV}`],
    "empty cells between tabs": [
      `n\turl\tx\texpires\tpenalty\n\t${A}\t\t2031-04-03\t0.05\n\t${B}\t\t30d\t1.5`,
    ],
    "a title, gaps, other names and a total": [
      `My links,,,\n\n Penalty (ETH) ,Notes,LINK,Expiry date\n0.05,"two\nlines",${A},2031-04-03\n,,,\n 1.5 ,, ${B} ,30d\n1.55,,Total,\n`,
    ],
    "units in the header": [
      `url,expires (dd/mm/yyyy),penalty_gwei\n${A},03/04/2031,50000000\n${B},30d,1.5eth`,
    ],
    "two files that were joined": [CSV + CSV],
    "a JSON array": [JSON.stringify(OBJECTS, null, 2)],
    "an API's answer": [JSON.stringify({ total: 2, items: OBJECTS })],
    "JSON Lines with other keys": [
      OBJECTS.map(({ url, ...rest }) => JSON.stringify({ URL: url, ...rest, tags: [] })).join("\n"),
    ],
    "a float printed with 17 digits": [
      JSON.stringify(OBJECTS).replace("0.05", "0.050000000000000003"),
    ],
    "a float printed in full": [JSON.stringify(OBJECTS).replace("0.05", "0.05000000000000000277")],
  })) {
    it(`is the same with ${name}`, async () =>
      expect(await values(content, options)).to.eql(EXPECTED));
  }

  it("does not choose between two values of one key", async () => {
    const row = (twice) => `{"url": "${A}", "expires": "30d", "penalty": "5", ${twice}}`;
    for (const wrap of [(line) => line, (line) => `[${line}]`]) {
      const clash = wrap(row('"penalty" : "0.05"'));
      await fails(read(clash), "BAD_FILE", /Under penalty: It is given twice/);
      const harmless = row('"penalty": "5", "note": 1, "note": 2');
      expect(await values(wrap(harmless))).to.eql(await values(row('"note": 1')));
    }
  });

  it("is the same wherever its reads fall", async () => {
    const urls = Array.from({ length: 3000 }, (_, n) => `${A}/é€𝄞${n}`);
    const text = [HEADER, ...urls.map((url) => `"${url}",30d,1`)].join("\r\n");
    for (const content of [text, encode(text, "utf-16le")]) {
      const rows = await read(content);
      expect(rows.map(({ url }) => decodeURI(url))).to.eql(urls);
      expect(rows.at(-1).place).to.match(/row 3001$/);
    }
  });

  it("keeps every digit of a JSON number", async () => {
    const [row] = await read(
      `{"url": "${A}", "expires": 1932940800, "penalty": 1.000000000000000001}`,
    );
    expect(row.penalty).to.equal(10n ** 18n + 1n);
  });

  it("takes from the flags what a cell does not say, and names the columns that it ignores", async () => {
    const defaultsFor = () => ({ expires: { after: 5 }, penalty: 7n, grace: 9 });
    const rows = await read(`url,penalty,grace,Amount\n${A},,1h,3\n${B},2wei,,3`, { defaultsFor });
    expect(rows.map(({ expires, penalty, grace }) => [expires.after, penalty, grace])).to.eql([
      [5, 7n, 3600],
      [5, 2n, 9],
    ]);
    expect(notes.join()).to.match(/nothing is read from "Amount"/);
    expect(await read(`${A}\n${B}\n`, { defaultsFor })).to.have.length(2);
  });

  it("reads 1.250 with a point only where nothing speaks for decimal commas", async () => {
    const penaltyOf = async (content) => (await read(content))[0].penalty;
    const semicolons = (other) => `url;expires;penalty\n${A};30d;1.250\n${B};30d;${other}`;
    expect(await penaltyOf(`${HEADER}\n${A},30d,1.250`)).to.equal(1_250n * 10n ** 15n);
    expect(await penaltyOf(semicolons("0.5"))).to.equal(1_250n * 10n ** 15n);
    for (const other of ["2", "0,5"]) {
      await fails(read(semicolons(other)), "BAD_FILE", /row 2: .*--decimal comma/);
    }
  });

  it("names every bad row by the number that a spreadsheet shows", async () => {
    const lines = [
      "sep=,",
      "A title",
      `${HEADER},notes`,
      `${A}1,03/04/2031,1,"two\nlines"`,
      "",
      `${A}2,30d,"1,000"`,
      `${A}3,30d,1`,
      `${A}3,30d,2`,
      `${A}4,,1`,
      "example.org/a,30d,1",
      `${A}5,2001-01-01,1`,
      `${A}6,30d,0`,
    ];
    const reading = read(lines.join("\n"), { now: 1_800_000_000 });
    await fails(reading, "BAD_FILE", /^Nothing was registered. 7 rows failed.*row 3: /);
    expect(notes.slice(1).join("\n")).to.match(
      new RegExp(
        [
          "row 3: .*--date-order",
          "row 5: .*--decimal",
          "row 7: It has the URL of .*row 6",
          "row 8: It has nothing under expires.*--expires",
          "row 9: The URL must be",
          "row 10: .*has passed",
          "row 11: .*more than zero",
        ].join(".*\n.*"),
      ),
    );
  });

  it("refuses an amount or a date that another cell or a flag puts in doubt", async () => {
    const zoned = `${HEADER},Time zone\n${A},2031-04-03 09:00,1,Asia/Tokyo`;
    for (const [content, cause, options] of [
      [`${HEADER},Currency\n${A},30d,50,USD`, /row 2: .*"USD"; no currency is converted/],
      [`${HEADER},penalty_unit\n${A},30d,50,gwei`, /row 2: .*"penalty \(gwei\)"/],
      [`${HEADER},\n${A},30d,50,€`, /row 2: .*no currency is converted/],
      [`${HEADER}\n${A},30d,50,gwei`, /row 2: .*"penalty \(gwei\)"/],
      [JSON.stringify([{ ...OBJECTS[0], currency: "SEK" }]), /entry 1: .*"SEK"/],
      [`url,expires,penalty_wei\n${A},30d,1.23457E+16`, /row 2: .*rounds a long number/],
      [zoned, /row 2: .*"Asia\/Tokyo"; pass --time-zone/],
      [`url,expires (mm/dd/yyyy),penalty\n${A},03/04/2031,1`, /order mdy/, { dateOrder: "dmy" }],
    ]) {
      await fails(read(content, options), "BAD_FILE", cause);
    }
    for (const [content, options] of [
      [zoned, { timeZone: "Asia/Tokyo" }],
      [`${HEADER},unit,tz\n${A},2031-04-03,1,ETH,UTC`],
      [`${HEADER},unit,tz\n${A},2031-04-03T00:00Z,1,Sales,Asia/Tokyo`],
      [`${HEADER},currency\n${A},2031-04-03,1eth,USD`],
      [`${HEADER} (ETH),currency\n${A},2031-04-03,1,USD`],
    ]) {
      expect(await values(content, options)).to.eql([[A, { at: 1932940800 }, 10n ** 18n]]);
    }
  });

  it("loses no row without a word", async () => {
    const first = `${A},30d,1`;
    const second = `${B},30d,1`;
    for (const [content, cause] of [
      [`${HEADER}\n${first}\n//example.org/b,30d,1`, /row 3: The URL must be/],
      [`${HEADER},notes\n${first}\nexample.org/b,,1,total`, /row 3: The URL must be/],
      [`${first}\n${HEADER}\n${second}`, /row 1 looks like an item.*in row 2/],
      [`${HEADER}\n${first}\n${HEADER},grace\n${second},1h`, /row 2 looks like an item/],
      [`${HEADER}\n${first}\ngrace,${HEADER}\n1h,${second}`, /row 2 looks like an item/],
      [`${HEADER},notes\n${first}\n# a,,,"see\n${second},x"`, /row 3: A cell holds the rows/],
      [`${HEADER},notes\n${first}\n,,,"see\n${second},x"`, /row 3: A cell holds the rows/],
      [`expires,penalty,url,notes\n30d,0.5,"${A}","oops\n30d,0.5,"${B}",`, /row 2: A cell holds/],
      [`${JSON.stringify(OBJECTS[0])}\n{"penalty": 1, "tags": []}`, /line 2: .*nothing under url/],
    ]) {
      await fails(read(content), "BAD_FILE", cause);
    }
    for (const [content, note] of [
      [`n,${HEADER}\n# 1,${first}\n# 2,example.org/b,30d,1`, /row 3 is a comment/],
      [`${HEADER},token\n,,,abc\n${first}`, /row 2 is no item/],
      [JSON.stringify({ grace: "1h", items: [OBJECTS[0]] }), /nothing is read from "grace"/],
    ]) {
      expect(await read(content)).to.have.length(1);
      expect(notes.join()).to.match(note);
    }
  });

  it("is refused, with the cause, where its cells may not be what was meant", async () => {
    for (const [content, cause] of [
      [encode(CSV, "cp1252"), /row 3: .*--encoding windows-1252/],
      [`${HEADER}\n${A},30d,1,5`, /row 2: A comma may have cut its penalty/],
      [`${HEADER}\nhttps:/example.org/a,30d,1,5`, /row 2: A comma may have cut its penalty/],
      [`${HEADER},\n${A},30d,ETH 1,5`, /row 2: A comma may have cut its penalty/],
      [`url,expires,penalty (gwei)\n,,eth\n${A},30d,1`, /row 2: .*another unit than the header/],
      [`${HEADER}\n${A},30d,1${",".repeat(1_200_000)}`, /row 2: It is longer than the limit/],
      [`${HEADER},notes\n${A},30d,1,"oops\n${B},30d,1,x\n`, /row 2: A quotation mark/],
      [`${HEADER},notes\n${A},30d,1,"oops\n${B},30d,1,x"\n`, /row 2: A cell holds the rows below/],
      [`${HEADER}\n${A}\x1b[2J,30d,1`, /row 2: .*control character/],
      [`${HEADER},Penalty\n${A},30d,1,2`, /row 1: Both "penalty" and "Penalty"/],
      [`url,expires,penalty (USD)\n${A},30d,1`, /not clear what the values under/],
      [`${A},30d,1`, /has no header/],
      [`${HEADER}\n`, /has no rows/],
      ["", /is empty/],
      ["PK\x03\x04", /workbook.*CSV UTF-8/],
      ["\x7fELF\0\0\0\0", /is not text/],
      [`${HEADER}\n${"x".repeat(1_100_000)}`, /row 2: It is longer than the limit of 1 MB/],
    ]) {
      await fails(read(content), "BAD_FILE", cause);
    }
  });
});
