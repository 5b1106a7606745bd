import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { readDocuments } from "../../../../src/infrastructure/files/documents";
import { fails } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";

describe("files of entries", () => {
  const defer = cleanups();
  // Enough to span several reads, with characters that are split between them.
  const entries = Array.from({ length: 3000 }, (_, n) => ({ n, text: "é€𝄞".repeat(5) }));
  const lines = entries.map((entry) => JSON.stringify(entry));

  async function read(...paths) {
    const documents = [];
    for await (const document of readDocuments(paths)) documents.push(document);
    return documents;
  }
  function saved(content, name = "entries.jsonl", folder = defer.folder()) {
    writeFileSync(join(folder, name), content);
    return join(folder, name);
  }

  for (const [name, content] of Object.entries({
    "a line each": `${lines.join("\n")}\n`,
    "CRLF, a byte order mark and no last line break": `\ufeff${lines.join("\r\n")}`,
    "carriage returns alone": `${lines.join("\r")}\r`,
    "UTF-16": Buffer.from(`\ufeff${lines.join("\r\n")}`, "utf16le"),
    "blank lines, comments, a fence and commas": `\`\`\`json\n// uploads\n\n${lines.join(",\n \n")}\n\`\`\`\n`,
    "an array on one line": JSON.stringify(entries),
    "an indented array": JSON.stringify(entries, null, 2),
  })) {
    it(`reads ${name}`, async () => {
      expect((await read(saved(content))).map(({ data }) => data)).to.eql(entries);
    });
  }

  it("reads a folder's JSON files in order, and says where each entry stands", async () => {
    const folder = defer.folder();
    saved("\n{}\n{}", "b.jsonl", folder);
    saved('{\n"n": 1\n}', "a.JSON", folder);
    for (const name of ["notes.txt", "._a.json"]) saved("?", name, folder);
    const places = (await read(folder)).map(({ place }) => place.replace(folder, ""));
    expect(places).to.eql(['"/a.JSON"', '"/b.jsonl", line 2', '"/b.jsonl", line 3']);
  });

  it("marks a line that is not JSON, and reads on", async () => {
    const [bad, last] = (await read(saved(`${"{ }\r\n".repeat(40_000)}{oops}\n{}`))).slice(-2);
    expect([bad.place, bad.data.message].join()).to.match(/line 40001,The line is not valid JSON/);
    expect(last.data).to.eql({});
  });

  it("names the cause when it cannot read a file", async () => {
    for (const [content, cause] of [
      [Buffer.from('{"a": "caf\xe9"}\n', "latin1"), /not text in UTF-8/],
      [`["${"x".repeat(16_100_000)}"]`, /limit of 16 MB/],
      ["url,owner\n", /not valid JSON/],
      ["", /is empty/],
    ]) {
      await fails(read(saved(content)), "BAD_FILE", cause);
    }
    await fails(read(join(defer.folder(), "none")), "BAD_FILE", /no such file/);
  });
});
