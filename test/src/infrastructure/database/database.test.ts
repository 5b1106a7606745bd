import { cpSync, readFileSync, readdirSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { sql } from "kysely";
import {
  databasePath,
  purgeDeletedRows,
  isShared,
  openDatabase,
} from "../../../../src/infrastructure/database/database";
import { migrate } from "../../../../src/infrastructure/database/migrations";
import {
  findItems,
  newestItems,
  saveItem,
} from "../../../../src/infrastructure/database/tables/items";
import { formatRequest } from "../../../../src/protocol/request";
import { fails } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { BACKENDS, openAt, startOn } from "../../../support/databases";
import { ROOT } from "../../../support/processes";
import { DEPLOYMENT, sampleRecord } from "../../../support/records";

for (const backend of BACKENDS) {
  describe(`the database on ${backend.name}`, () => {
    const defer = cleanups(afterEach);
    let url;
    beforeEach(async () => (url = await backend.freshUrl(defer)));
    const open = () => openAt(defer, url);

    /** A process that opens the database, saves the records one by one, and then does `last`. */
    function writer(records, last = "await db.destroy();") {
      const script = `
      const { parseRequest } = require("./dist/src/protocol/request");
      for (const text of args) await store.saveItem(db, parseRequest(JSON.parse(text)));
      ${last}`;
      return startOn(defer, url, script, records.map(formatRequest)).done;
    }

    it("says whether it is shared, also in a transaction", async () => {
      const db = await open();
      const inside = await db.transaction().execute(async (transaction) => isShared(transaction));
      expect([isShared(db), inside]).to.eql([backend.isShared, backend.isShared]);
    });

    it("is created once and loses no write when six processes start on it together", async () => {
      const batches = Array.from({ length: 6 }, () =>
        Array.from({ length: 20 }, () => sampleRecord()),
      );
      const results = await Promise.all(batches.map((records) => writer(records)));
      expect(results.map(({ code, stderr }) => stderr || code)).to.eql([0, 0, 0, 0, 0, 0]);
      const { items } = await newestItems(await open(), DEPLOYMENT, 200);
      expect(items).to.have.deep.members(batches.flat());
    });

    it("keeps a salt through a kill -9 right after it was saved", async () => {
      const record = sampleRecord();
      await writer([record], 'process.kill(process.pid, "SIGKILL");');
      expect(await findItems(await open(), record.id)).to.eql([record]);
    });

    it("runs only new migrations, and all of them or none", async () => {
      const db = await open();
      const versions = () => db.selectFrom("schema_version").selectAll().execute();
      const [{ version }] = await versions();
      const released = Array(version).fill(() => expect.fail("an old migration ran again"));
      const addTable = (on) => sql`create table added (x bigint)`.execute(on);
      const broken = () => Promise.reject(new Error("broken"));
      expect(await migrate(db, [...released, addTable, broken]).catch(String)).to.match(/broken/);
      await migrate(db, [...released, addTable]);
      expect(await versions()).to.eql([{ version: version + 1 }]);
      await fails(open(), "NEWER_VERSION", /upgrade/);
    });
  });
}

describe("an SQLite file", () => {
  const defer = cleanups(afterEach);
  let home, path;
  beforeEach(() => (path = join((home = join(defer.folder(), "new", "home")), "forgetbond.db")));

  async function open() {
    const db = await openDatabase(path);
    defer(() => db.destroy());
    return db;
  }

  it("is private to its user, and syncs every commit", async () => {
    const db = await open();
    await saveItem(db, sampleRecord());
    expect(statSync(home).mode & 0o777).to.equal(0o700);
    expect(readdirSync(home)).to.include("forgetbond.db-wal");
    for (const file of readdirSync(home))
      expect(statSync(join(home, file)).mode & 0o777, file).to.equal(0o600);
    expect((await sql`pragma synchronous`.execute(db)).rows).to.eql([{ synchronous: 2 }]);
  });

  it("leaves a file alone that is not a database", async () => {
    path = join(defer.folder(), "notes.txt");
    writeFileSync(path, "my notes ".repeat(200));
    await fails(openDatabase(path), "DATABASE", /cannot be opened/);
    expect(readFileSync(path, "utf8")).to.equal("my notes ".repeat(200));
  });

  it("keeps no trace of erased rows, and leaves that for later while another reads", async () => {
    const db = await open();
    const other = await open();
    const record = sampleRecord();
    const hasSalt = () =>
      readdirSync(home).some((file) =>
        readFileSync(join(home, file)).includes(record.opening.salt),
      );
    await saveItem(db, record);
    await sql`begin deferred`.execute(other);
    await findItems(other, record.id);
    await db.deleteFrom("items").execute();
    await purgeDeletedRows(db);
    await sql`commit`.execute(other);
    expect(hasSalt()).to.equal(true);
    await purgeDeletedRows(db);
    expect(hasSalt()).to.equal(false);
    expect((await sql`pragma busy_timeout`.execute(db)).rows).to.eql([{ timeout: 10_000 }]);
  });

  it("still commits after a write that found the database locked, or that failed", async () => {
    const db = await open();
    const other = await open();
    const lost = sampleRecord();
    const single = sampleRecord();
    const grouped = sampleRecord();
    await sql`pragma busy_timeout = 1`.execute(db);
    await other.transaction().execute(async (writer) => {
      await writer.deleteFrom("items").execute();
      for (const write of [
        () => db.deleteFrom("jobs").execute(),
        () => db.transaction().execute((transaction) => transaction.deleteFrom("checks").execute()),
      ]) {
        expect(await write().catch(({ code }) => code)).to.equal("SQLITE_BUSY");
      }
    });
    const broken = db.insertInto("items").values({ id: lost.id }).execute();
    expect(await broken.catch(({ code }) => code)).to.match(/CONSTRAINT/);
    await saveItem(db, single);
    expect(await findItems(other, single.id)).to.eql([single]);
    await db.transaction().execute((transaction) => saveItem(transaction, grouped));
    expect(await findItems(other, grouped.id)).to.eql([grouped]);
  });

  it("gets the same tables from the released migrations as release 0.2 made", async () => {
    const released = join(defer.folder(), "released.db");
    cpSync(join(ROOT, "test/fixtures/formats/0.2/forgetbond.db"), released);
    const schema = sql`select name, sql from sqlite_master order by name`;
    const upgraded = await schema.execute(await openAt(defer, `file:${released}`));
    expect((await schema.execute(await open())).rows).to.eql(upgraded.rows);
  });

  it("takes a file URL or a PostgreSQL one, and refuses others without repeating them", async () => {
    for (const url of [
      "file:/srv/a.db",
      "file:///srv/a.db",
      "sqlite:/srv/a.db",
      "sqlite:///srv/a.db",
    ]) {
      expect(databasePath("/home", url)).to.equal("/srv/a.db");
    }
    for (const url of ["postgres://me:pw@db/x", "postgresql://db/x?sslmode=verify-full"]) {
      expect(databasePath("/home", url)).to.equal(url);
    }
    const error = await fails(
      () => databasePath("/home", "mysql://me:hunter2@db/x"),
      "INVALID_INPUT",
    );
    expect(error.message).not.to.include("hunter2");
  });
});
