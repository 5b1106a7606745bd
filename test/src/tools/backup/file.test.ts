import { existsSync, readFileSync, readdirSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { openDatabase } from "../../../../src/infrastructure/database/database";
import { saveBatch } from "../../../../src/infrastructure/database/tables/batches";
import { saveItem } from "../../../../src/infrastructure/database/tables/items";
import { writeNewFile } from "../../../../src/infrastructure/files/new-file";
import { fails } from "../../../support/assertions";
import { sampleBatch } from "../../../support/batch";
import { cleanups } from "../../../support/cleanup";
import { sampleRecord } from "../../../support/records";
import { COST, PASSWORD, backUp, restore, writeFiles } from "./fixture";

/** The library hashes and seals this much at a time, and adds a tag of 16 bytes. */
const CHUNK = 65_536;

describe("a backup's file", () => {
  const defer = cleanups();
  const record = sampleRecord();
  let age, home, backup, sealed, plain, entries;

  before(async () => {
    age = await import("age-encryption");
    const db = await openDatabase(join((home = defer.folder()), "forgetbond.db"));
    await saveItem(db, record);
    await saveBatch(db, (await sampleBatch(3)).whole, () => {});
    await db.destroy();
    writeFiles(home, { "api-token": "a".repeat(2 * CHUNK) });
    backup = await backUp(defer, { home });
    sealed = readFileSync(backup.out);
    const decrypter = new age.Decrypter();
    decrypter.addPassphrase(PASSWORD);
    plain = await decrypter.decrypt(sealed, "text");
    entries = plain.trimEnd().split("\n").map(JSON.parse);
  });

  function seal(content) {
    const encrypter = new age.Encrypter();
    encrypter.setPassphrase(PASSWORD);
    encrypter.setScryptWorkFactor(COST);
    const lines = (list) => list.map((entry) => `${JSON.stringify(entry)}\n`).join("");
    return encrypter.encrypt(typeof content === "string" ? content : lines(content));
  }

  const edited = (type, change) =>
    entries.map((entry) => (entry.type === type ? { ...entry, ...change(entry) } : entry));

  /** Also expects that not even the home's folder was made. */
  async function refuses(bytes, code, pattern, more) {
    const file = join(defer.folder(), "backup.age");
    const empty = join(defer.folder(), "home");
    writeFileSync(file, await bytes);
    const error = await fails(restore(file, { home: empty }, more), code, pattern);
    expect(existsSync(empty)).to.equal(false);
    expect(error.message).not.to.include(record.opening.salt.slice(2));
  }

  it("is private, shows no secret, and is JSON Lines with a version to any reader of age", () => {
    expect(statSync(backup.out)).to.include({ mode: 0o100600, size: backup.bytes });
    for (const secret of [record.opening.salt, record.opening.url]) {
      expect([sealed.includes(secret), plain.includes(secret)]).to.eql([false, true]);
    }
    expect(entries[0]).to.include({ format: "forgetbond-backup", version: 4 });
  });

  it("is checked by a dry run, which writes nothing, with its password in either Unicode form", async () => {
    const empty = join(defer.folder(), "home");
    const askPassword = async () => PASSWORD.normalize("NFD");
    const { holds } = await restore(backup.out, { home: empty }, { dryRun: true, askPassword });
    expect(holds).to.eql({
      items: 1,
      batches: 1,
      batchedItems: 3,
      requests: 0,
      files: ["api-token"],
    });
    expect(existsSync(empty)).to.equal(false);
  });

  it("is not written over another file, with a weak password, or from a home that is not there", async () => {
    const askPassword = () => expect.fail("it asked for a password");
    await fails(backUp(defer, { home }, { out: backup.out, askPassword }), "BAD_FILE", /exists/);
    expect(readFileSync(backup.out).equals(sealed)).to.equal(true);
    await fails(backUp(defer, { home }, { askPassword: async () => "abc" }), "INVALID_INPUT");

    const mistyped = join(defer.folder(), "hoem");
    await fails(
      backUp(defer, { home: mistyped }, { askPassword }),
      "REFUSED",
      /nothing to back up/,
    );
    expect(existsSync(mistyped)).to.equal(false);
  });

  it("says what it leaves out: every salt, the home's own database, or a file among the keys", async () => {
    expect(backup.warnings).to.eql([]);
    const keysOnly = defer.folder();
    writeFiles(keysOnly, { "keys/default.json": "{}", "keys/UTC--2026--ab": "{}" });
    const { warnings } = await backUp(defer, { home: keysOnly });
    expect(warnings.join()).to.match(
      /holds no item.*FORGETBOND_DATABASE_URL.*"keys\/UTC--2026--ab"/,
    );

    const own = `file:${join(home, "forgetbond.db")}`;
    expect((await backUp(defer, { home, databaseUrl: own })).warnings).to.eql([]);
    writeFiles(keysOnly, { "forgetbond.db": "" });
    const elsewhere = await backUp(defer, { home: keysOnly, databaseUrl: own });
    expect(elsewhere.warnings[0]).to.match(/forgetbond\.db.* is not in the backup/);
  });

  it("names a damaged item, and saves all the others", async () => {
    const damaged = defer.folder();
    const db = await openDatabase(join(damaged, "forgetbond.db"));
    await saveItem(db, { ...record, opening: sampleRecord().opening });
    await saveItem(db, sampleRecord());
    await db.destroy();
    const saved = await backUp(defer, { home: damaged });
    expect([saved.items, saved.damaged]).to.eql([1, [record.id]]);
    expect((await restore(saved.out, { home: defer.folder() })).added.items).to.equal(1);
  });

  it("does not take a dash for the name of a file", async () => {
    await fails(backUp(defer, { home }, { out: "-" }), "INVALID_INPUT", /standard output/);
  });

  it("leaves nothing behind if its source fails, or its name is taken meanwhile", async () => {
    const folder = defer.folder();
    const path = join(folder, "backup.age");
    function* writing(then) {
      yield Buffer.from("a part");
      then();
    }
    const broken = writing(() => expect.fail("broken"));
    expect(await writeNewFile(path, broken).catch(String)).to.match(/broken/);
    expect(readdirSync(folder)).to.eql([]);
    const overtaken = writing(() => writeFileSync(path, "first"));
    await fails(writeNewFile(path, overtaken), "BAD_FILE", /already exists/);
    expect([readdirSync(folder), readFileSync(path, "utf8")]).to.eql([["backup.age"], "first"]);
  });

  describe("is refused, and changes nothing,", () => {
    it("with a wrong password", () =>
      refuses(sealed, "WRONG_PASSWORD", /does not open/, { askPassword: async () => "another" }));

    it("if it is cut off anywhere, even between two chunks, or has a byte changed or added", async () => {
      const start = sealed.indexOf("\n", sealed.indexOf("\n--- ") + 1) + 1;
      const afterFirstChunk = start + 16 + CHUNK + 16;
      for (const end of [30, start, start + 8, start + 16, afterFirstChunk, sealed.length - 1]) {
        await refuses(sealed.subarray(0, end), "BAD_FILE", /damaged or cut off/);
      }
      const flipped = Buffer.from(sealed);
      flipped[flipped.length - 40] ^= 1;
      for (const bytes of [flipped, Buffer.concat([sealed, Buffer.from("\n")])]) {
        await refuses(bytes, "BAD_FILE", /damaged or cut off/);
      }
    });

    it("if it comes from a later release, whatever that has added", async () => {
      const later = edited("header", () => ({ version: 5, added: true }));
      await refuses(seal([...later, { type: "new" }]), "NEWER_VERSION", /upgrade/);
    });

    it("before the password is asked, if it is no backup or would take too much memory", async () => {
      const more = { askPassword: () => expect.fail("it asked for a password") };
      for (const bytes of ["", plain]) await refuses(bytes, "BAD_FILE", /not a backup/, more);
      const costly = Buffer.from(
        sealed.toString("latin1").replace(` ${COST}\n`, " 30\n"),
        "latin1",
      );
      await refuses(costly, "BAD_FILE", /limit of 1 GiB/, more);
      await fails(restore(home, { home }, more), "BAD_FILE", /is a folder/);
    });

    it("if what is inside is not whole, does not fit together, or names a file elsewhere", async () => {
      const otherSalt = ({ request }) => ({
        request: request.replace(record.opening.salt, sampleRecord().opening.salt),
      });
      const [otherPage] = (await sampleBatch(3)).whole.pages;
      const otherItems = ({ kind }) => kind === "items" && { bytes: otherPage.toString("base64") };
      for (const [content, cause] of [
        ["another program's secret\n", /line 1 is not JSON/],
        ["[".repeat(97 * 1024 * 1024), /limit of 96 MB/],
        [entries.slice(0, -1), /stops before its end/],
        [[...entries, entries[1]], /out of place/],
        [edited("item", otherSalt), /opening of item 1 do not match/],
        [edited("page", otherItems), /do not match its tree/],
        [entries.filter(({ kind }) => kind !== "tree"), /do not match its tree/],
        [edited("file", () => ({ name: "keys/../../outside.json" })), /a file of the home/],
      ]) {
        await refuses(seal(content), "BAD_FILE", cause);
      }
    });
  });
});
