import { readFileSync, readdirSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { sql } from "kysely";
import { formatRequest } from "../../../src/protocol/request";
import { databasePath, openDatabase } from "../../../src/store/database";
import { releaseCandidates, findItems, newestItems, saveItem } from "../../../src/store/items";
import { migrate } from "../../../src/store/migrations";
import { fails } from "../../support/assertions";
import { cleanups } from "../../support/cleanup";
import { ROOT, start } from "../../support/processes";
import { DEPLOYMENT, sampleRecord } from "../../support/records";

/** A process that opens the database, saves the records one by one, and then does `last`. */
function writer(path, records, last = "") {
  const script = `
    const { openDatabase } = require("./dist/src/store/database");
    const { saveItem } = require("./dist/src/store/items");
    const { parseRequest } = require("./dist/src/protocol/request");
    openDatabase(process.argv[1]).then(async (db) => {
      for (const text of process.argv.slice(2)) await saveItem(db, parseRequest(JSON.parse(text)));
      ${last}
    });`;
  return start(process.execPath, ["-e", script, path, ...records.map(formatRequest)], { cwd: ROOT })
    .done;
}

describe("the database", () => {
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

  it("is created once and loses no write when six processes start on it together", async () => {
    const batches = Array.from({ length: 6 }, () =>
      Array.from({ length: 20 }, () => sampleRecord()),
    );
    const results = await Promise.all(batches.map((records) => writer(path, records)));
    expect(results.map(({ code, stderr }) => stderr || code)).to.eql([0, 0, 0, 0, 0, 0]);
    const { items } = await newestItems(await open(), DEPLOYMENT, 200);
    expect(items).to.have.deep.members(batches.flat());
  });

  it("keeps a salt through a kill -9 right after it was saved", async () => {
    const record = sampleRecord();
    await writer(path, [record], 'process.kill(process.pid, "SIGKILL");');
    expect(await findItems(await open(), record.id)).to.eql([record]);
  });

  it("runs only new migrations, and all of them or none", async () => {
    const db = await open();
    const released = () => expect.fail("an old migration ran again");
    const addTable = (on) => sql`create table added (x)`.execute(on);
    const broken = () => Promise.reject(new Error("broken"));
    expect(
      await migrate(db, [released, released, released, addTable, broken]).catch(String),
    ).to.match(/broken/);
    await migrate(db, [released, released, released, addTable]);
    expect(await db.selectFrom("schema_version").selectAll().execute()).to.eql([{ version: 4 }]);
    await fails(openDatabase(path), "NEWER_VERSION", /upgrade/);
  });

  it("leaves a file alone that is not a database", async () => {
    path = join(defer.folder(), "notes.txt");
    writeFileSync(path, "my notes ".repeat(200));
    await fails(openDatabase(path), "DATABASE", /cannot be opened/);
    expect(readFileSync(path, "utf8")).to.equal("my notes ".repeat(200));
  });

  it("finds items by prefix, by age and by expiry, across pages", async () => {
    const db = await open();
    const records = Array.from({ length: 520 }, (_, i) => sampleRecord({ expiry: 1000 + i }));
    await db.transaction().execute(async (transaction) => {
      for (const record of [...records, records[0]]) await saveItem(transaction, record);
    });
    expect(await findItems(db, records[7].id.slice(0, 14))).to.eql([records[7]]);
    expect(await newestItems(db, DEPLOYMENT, 1)).to.eql({ items: [records[519]], total: 520 });
    expect((await newestItems(db, { ...DEPLOYMENT, chainId: 1 }, 1)).total).to.equal(0);
    const expired = [];
    for await (const { id } of releaseCandidates(db, DEPLOYMENT, 1509)) expired.push(id);
    expect(expired).to.eql(records.slice(0, 510).map(({ id }) => id));
  });

  it("takes a file URL, and refuses others without repeating them", async () => {
    for (const url of [
      "file:/srv/a.db",
      "file:///srv/a.db",
      "sqlite:/srv/a.db",
      "sqlite:///srv/a.db",
    ]) {
      expect(databasePath("/home", url)).to.equal("/srv/a.db");
    }
    const error = await fails(
      () => databasePath("/home", "postgres://me:hunter2@db/x"),
      "INVALID_INPUT",
    );
    expect(error.message).not.to.include("hunter2");
  });
});
