import { Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { expect } from "chai";
import fc from "fast-check";
import { encode } from "iconv-lite";
import { NoAnswer } from "../../../../src/infrastructure/http/no-answer";
import { readReply } from "../../../../src/infrastructure/probe/fetch/lenient";
import { inspectUrl } from "../../../../src/infrastructure/probe/fingerprint";
import { decodeText } from "../../../../src/infrastructure/probe/text/decode";
import { vetFingerprint } from "../../../../src/infrastructure/probe/vet";
import { UNSTATED_ABILITIES } from "../../../../src/protocol/abilities";
import { cleanups } from "../../../support/cleanup";
import { answer } from "../../../support/servers";
import { OPTIONS, html, startWeb } from "../../../support/web";

const raw = (text) => (request) => void request.socket.end(text, "latin1");

describe("the probe: sloppy HTTP", () => {
  const defer = cleanups();
  let site, print;
  before(async () => {
    site = await startWeb(defer);
    print = await site.print(answer(200, "film", { "content-type": "video/mp4" }));
    site.paths["/moved"] = answer(200, "film");
  });

  for (const [what, text, verdict = "found", reason = /./] of [
    ["lines that end in LF", "HTTP/1.1 200 OK\nContent-Length: 4\n\nfilm"],
    ["no length", "HTTP/1.0 200\nServer: old\n\nfilm"],
    ["chunks with LF", "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n4\nfilm\n0\n\n"],
    [
      "odd lines",
      "HTTP/1.1 200 OK\r\nno colon\r\nA b: c\r\nX: \x01\r\n y\r\nContent-Length : 4\r\n\r\nfilm",
    ],
    ["one length twice", "HTTP/1.1 200 OK\r\nContent-Length: 4\r\nContent-Length: 4\r\n\r\nfilm"],
    [
      "chunks and a length",
      "HTTP/1.1 200 OK\r\nContent-Length: 1\r\nTransfer-Encoding: chunked\r\n\r\n4\r\nfilm\r\n0\r\n\r\n",
    ],
    ["a redirect", "HTTP/1.1 302 Found\nLocation: /moved\n\n"],
    [
      "a second answer",
      "HTTP/1.1 404 No\nContent-Length: 0\n\nHTTP/1.1 200 OK\nContent-Length: 4\n\nfilm",
      "gone",
    ],
    [
      "two lengths",
      "HTTP/1.1 200 OK\nContent-Length: 4\nContent-Length: 2\n\nfilm",
      "inconclusive",
      /two lengths/,
    ],
    [
      "a body that is cut off",
      "HTTP/1.1 200 OK\nContent-Length: 9\n\nfilm",
      "inconclusive",
      /cut off/,
    ],
  ] as [string, string, string?, RegExp?][]) {
    it(`says ${verdict} for ${what}`, () => site.judge(raw(text), print, verdict, reason));
  }

  it("reads a long body to its end", async () => {
    const film = "film".repeat(500_000);
    const long = await site.print(answer(200, film, { "content-type": "video/mp4" }));
    await site.judge(
      raw(`HTTP/1.1 200 OK\nContent-Length: ${film.length}\n\n${film}`),
      long,
      "found",
    );
  });

  it("reads any answer alike however it is split, or refuses it", () => {
    const piece = fc.constantFrom(
      "\n",
      "\r",
      " ",
      ":",
      "\0",
      "0",
      "4",
      ",",
      "a",
      "content-length:",
      "transfer-encoding:chunked\n",
    );
    async function read(pieces) {
      const chunks = Readable.from(pieces.map((it) => Buffer.from(it)));
      try {
        const { headers, body } = await readReply(chunks);
        return JSON.stringify([headers, await text(body)]);
      } catch (error) {
        if (error instanceof NoAnswer) return error.message;
        throw error;
      }
    }
    async function check(rest): Promise<void> {
      const pieces = ["HTTP/1.1 103\n\nHTTP/1.1 200\n", ...rest];
      expect(await read(pieces)).to.equal(await read([pieces.join("")]));
    }
    const pieces = fc.array(piece, { maxLength: 40, size: "max" });
    return fc.assert(fc.asyncProperty(pieces, check), { seed: 1, numRuns: 300 });
  });
});

const RUSSIAN =
  "В субботу мы принесли старую лодку из камышей и нашли под кормой гнездо, а доски придётся менять до весны.";
const TEXTS = [
  ["windows-1251", RUSSIAN],
  ["koi8-r", RUSSIAN],
  [
    "shift_jis",
    "土曜日に古いボートを葦の中から運び出したところ、座席の下に小さな鳥の巣がありました。春までに板を取り替えます。",
  ],
  [
    "euc-jp",
    "土曜日に古いボートを葦の中から運び出したところ、座席の下に小さな鳥の巣がありました。春までに板を取り替えます。",
  ],
  [
    "gbk",
    "星期六我们把那条旧船从芦苇里抬了出来，在座位的下面发现了一个鸟窝。到了春天，我们要把这些木板都换成新的。",
  ],
  [
    "big5",
    "星期六我們把那條舊船從蘆葦裡抬了出來，在座位的下面發現了一個鳥窩。到了春天，我們要把這些木板都換成新的。",
  ],
  [
    "euc-kr",
    "토요일에 우리는 갈대밭에서 낡은 배를 끌어냈고 의자 아래에서 작은 새의 둥지를 발견했습니다. 봄이 오기 전에 고칠 것입니다.",
  ],
  [
    "iso-8859-2",
    "W sobotę przynieśliśmy starą łódź z trzcin i znaleźliśmy pod ławką gniazdo, a deski trzeba będzie wymienić przed wiosną.",
  ],
  [
    "windows-1252",
    "Samedi, nous avons sorti la vieille barque des roseaux, et trouvé un nid à l'arrière, près de la quille abîmée.",
  ],
];

describe("the probe: undeclared charsets", () => {
  const defer = cleanups(afterEach);
  const page = (text) => `<html><article><h1>1</h1><p>${text}</p></article></html>`;
  const bare = (bytes) => answer(200, bytes, { "content-type": "text/html" });

  for (const [charset = "", text = ""] of TEXTS) {
    it(`reads ${charset}, and still matches a fingerprint that took it for western`, async () => {
      const site = await startWeb(defer);
      const bytes = encode(page(text), charset);
      expect(decodeText(bytes)).to.equal(page(text));
      const print = await site.print(html(page(text)), { quote: text });
      await site.judge(bare(bytes), print, "found");
      await site.judge(bare(encode(page(text.slice(0, 9)), charset)), print, "gone");

      const western = decodeText(bytes, "text/html; charset=windows-1252");
      const older = await site.print(html(western), { quote: western.slice(28, -21) });
      await site.judge(bare(bytes), { ...older, version: 1 }, "found");
    });
  }

  it("gives a guess version 2, and guesses nothing for judges of version 1", async () => {
    const site = await startWeb(defer);
    const print = await site.print(bare(encode(page(RUSSIAN), "windows-1251")));
    expect(print.version).to.equal(2);
    const older = await inspectUrl(site.url, { ...OPTIONS, abilities: UNSTATED_ABILITIES });
    expect(older.fingerprint.version).to.equal(1);
    expect(older.text).not.to.include("лодку");
    for (const it of [print, older.fingerprint]) await vetFingerprint(site.url, it, OPTIONS);
  });

  it("finds a text in a charset that the detector does not know", async () => {
    const site = await startWeb(defer);
    const print = await site.print(html(page(RUSSIAN)), { quote: RUSSIAN });
    await site.judge(bare(encode(page(RUSSIAN), "ibm866")), print, "found");
  });
});
