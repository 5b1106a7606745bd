import fs, { readFileSync, readdirSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { writeSecret } from "../../../../src/infrastructure/files/files";
import { readJson } from "../../../../src/infrastructure/files/json";
import { writeNewFile } from "../../../../src/infrastructure/files/new-file";
import { fails } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";

describe("files", () => {
  const defer = cleanups(afterEach);
  let folder, path;
  beforeEach(() => (path = join((folder = defer.folder()), "file.json")));
  const read = (content) => () => (writeFileSync(path, content), readJson(path));

  it("read the same however an editor or a shell saved them", () => {
    const text = '{\r\n  "name": "é"\r\n}\r\n\r\n';
    const little = (value) => Buffer.from(value, "utf16le");
    const marked = `\ufeff${text}`;
    for (const content of [
      text,
      marked,
      little(text),
      little(marked),
      little(marked).swap16(),
      little(text).swap16(),
    ]) {
      expect(read(content)()).to.eql({ name: "é" });
    }
  });

  it("read the same with comments, a trailing comma or a code fence", () => {
    for (const content of [
      '// mine\n{"name": "é", /* ok */}',
      '```json\r\n{"name": "é"}\r\n```\r\n',
    ]) {
      expect(read(content)()).to.eql({ name: "é" });
    }
  });

  it("are refused with the cause, and without their content", async () => {
    const error = await fails(
      read('{\n"salt": "topsecret" "x"}'),
      "BAD_FILE",
      /not valid JSON \(line 2: comma expected\)/,
    );
    expect(error.message).not.to.include("topsecret");
    await fails(read("[".repeat(200_000)), "BAD_FILE", /nested too deeply/);
    await fails(read(""), "BAD_FILE", /is empty/);
    await fails(read(Buffer.from([0x7b, 0xe9, 0x7d])), "BAD_FILE", /not text/);
    await fails(read(" ".repeat(300_000)), "BAD_FILE", /limit of 256 kB/);
    await fails(() => readJson(folder), "BAD_FILE", /is a folder/);
    await fails(() => readJson(join(folder, "none")), "BAD_FILE", /no such file/);
  });

  it("are written for their owner alone, and never half", async () => {
    writeFileSync(path, "old", { mode: 0o644 });
    writeSecret(path, "new");
    await fails(() => writeSecret(path, "newer", { replace: false }), "BAD_FILE", /already exists/);
    expect([readFileSync(path, "utf8"), statSync(path).mode & 0o777]).to.eql(["new", 0o600]);
    expect(readdirSync(folder)).to.eql(["file.json"]);
  });

  const writers = {
    "at once": async (text) => writeSecret(path, text, { replace: false }),
    "in chunks": (text) => writeNewFile(path, [Buffer.from(text)]),
  };
  for (const [how, write] of Object.entries(writers)) {
    describe(`that must be new, written ${how},`, () => {
      /** Makes one call of the system fail, in both of its forms. */
      function refuse(call, code) {
        const error = Object.assign(new Error(code), { code });
        const blocking = fs[`${call}Sync`];
        const promising = fs.promises[call];
        defer(() => ([fs[`${call}Sync`], fs.promises[call]] = [blocking, promising]));
        fs.promises[call] = () => Promise.reject(error);
        fs[`${call}Sync`] = () => {
          throw error;
        };
      }

      for (const code of ["EPERM", "ENOTSUP", "EOPNOTSUPP", "ENOSYS", "EISDIR"]) {
        it(`appear, and replace nothing, where a hard link gives ${code}`, async () => {
          refuse("link", code);
          await write("first");
          await fails(write("second"), "BAD_FILE", /already exists/);
          expect(readFileSync(path, "utf8")).to.equal("first");
          expect(statSync(path).mode & 0o777).to.equal(0o600);
          expect(readdirSync(folder)).to.eql(["file.json"]);
        });
      }

      it("are refused if the link fails for another reason", async () => {
        refuse("link", "ENOSPC");
        await fails(write("first"), "BAD_FILE", /disk is full/);
        expect(readdirSync(folder)).to.eql([]);
      });

      it("leave their name free if a disk without hard links fails", async () => {
        refuse("link", "EPERM");
        refuse("rename", "ENOSPC");
        await fails(write("first"), "BAD_FILE", /disk is full/);
        expect(readdirSync(folder)).to.eql([]);
      });
    });
  }
});
