import { inspect } from "node:util";
import { expect } from "chai";
import { sql } from "kysely";
import { Client } from "pg";
import {
  explainDatabaseError,
  openDatabase,
} from "../../../../src/infrastructure/database/database";
import { tryLock } from "../../../../src/infrastructure/database/engine/locks";
import {
  knownCommittees,
  saveCommittee,
} from "../../../../src/infrastructure/database/tables/committees";
import { saveItem } from "../../../../src/infrastructure/database/tables/items";
import { fails, until } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { POSTGRES, describeOnPostgres, openAt, startOn } from "../../../support/databases";
import { administer, endConnections, startRelay } from "../../../support/postgres";
import { sampleRecord } from "../../../support/records";

describeOnPostgres("PostgreSQL", () => {
  const defer = cleanups(afterEach);
  let url;
  beforeEach(async () => (url = await POSTGRES.freshUrl(defer)));
  const changed = (parts) => Object.assign(new URL(url), parts).href;

  async function plainClient() {
    const client = new Client(url);
    await client.connect();
    defer(() => client.end());
    return client;
  }

  it("syncs commits whatever the default, and leaves the types of other clients alone", async () => {
    await administer(
      `alter database ${new URL(url).pathname.slice(1)} set synchronous_commit = off`,
    );
    const query = "select current_setting('synchronous_commit') as sync, 5::bigint as five";
    const db = await openAt(defer, url);
    expect((await sql.raw(query).execute(db)).rows).to.eql([{ sync: "on", five: 5 }]);
    expect((await (await plainClient()).query(query)).rows).to.eql([{ sync: "off", five: "5" }]);
  });

  const INSERTS = {
    items: (db) => saveItem(db, sampleRecord()),
    batches: (db) => sql`insert into batches values (1, '', '', '', 0, 0, 'stored')`.execute(db),
  };
  for (const [table, insert] of Object.entries(INSERTS)) {
    it(`shows no row of ${table} before those with lower numbers`, async () => {
      const db = await openAt(defer, url);
      const rows = () => db.selectFrom(table).selectAll().execute();
      const waiting = sql`
        select 1 from pg_stat_activity where datname = current_database() and wait_event = 'advisory'`;
      let second;
      await db.transaction().execute(async (first) => {
        await insert(first);
        second = insert(db);
        await until(async () => (await waiting.execute(db)).rows.length + (await rows()).length);
        expect(await rows()).to.eql([]);
      });
      await second;
      expect(await rows()).to.have.length(2);
    });
  }

  it("says why it cannot connect, without the password", async () => {
    const relay = await startRelay(defer, url);
    relay.down();
    for (const [wrong, cause] of [
      [changed({ password: "hunter2" }), /refused the user or the password/],
      [changed({ pathname: "/hunter2" }), /no such database/],
      [url.replace(/:\w+@/, ":hunter2/@"), /malformed/],
      [relay.url, /connection to the server failed/],
    ]) {
      const error = await fails(openDatabase(wrong), "DATABASE", cause);
      expect(inspect(error)).not.to.include("hunter2").and.not.include(new URL(url).password);
    }
  });

  it("keeps the values of rows out of errors", async () => {
    const db = await openAt(defer, url);
    const client = await plainClient();
    for (const statement of [
      "insert into committees values ('a secret', 1), ('a secret', 1)",
      "insert into committees values ('x', 'a secret')",
    ]) {
      const raw = await client.query(statement).catch((error) => error);
      expect(inspect(raw)).to.include("a secret");
      const error = await fails(sql.raw(statement).execute(db), "DATABASE", /code 2[23]/);
      expect(inspect(error)).not.to.include("a secret");
      expect(explainDatabaseError(raw).message).to.equal(error.message);
    }
  });

  it("recovers when the server ends its connections, idle or in a transaction", async () => {
    const db = await openAt(defer, url);
    const lock = await tryLock(db, "leader");
    const interrupted = db.transaction().execute(async (transaction) => {
      await saveCommittee(transaction, "lost");
      await saveCommittee(db, "kept");
      await endConnections(url);
      await until(() => !lock.isHeld());
    });
    await fails(interrupted, "DATABASE");
    const known = await until(() => knownCommittees(db).catch(() => {}));
    expect(known.map(({ id }) => id)).to.eql(["kept"]);
    const again = await until(() => tryLock(db, "leader"));
    await lock.release();
    expect(again.isHeld()).to.equal(true);
    expect(await tryLock(await openAt(defer, url), "leader")).to.equal(undefined);
  });

  it("fails the queries that wait for a connection when it is closed", async () => {
    const db = await openAt(defer, url);
    const queries = Array.from({ length: 12 }, () =>
      sql`select pg_sleep(0.5)`.execute(db).then(
        () => "done",
        ({ code }) => code,
      ),
    );
    await new Promise(setImmediate);
    await db.destroy();
    expect((await Promise.all(queries)).slice(10)).to.eql(["DATABASE", "DATABASE"]);
  }).timeout(30_000);

  it("lets a process end although the server has gone silent", async () => {
    const relay = await startRelay(defer, url);
    const script = `
      await store.tryLock(db, "leader");
      console.log("ready");
      await require("node:events").once(process.stdin.resume(), "end");
      const query = store.findItems(db, "0x").catch((error) => console.log(error.code));
      await new Promise(setImmediate);
      await Promise.all([db.destroy(), query]);`;
    const child = startOn(defer, relay.url, script);
    await child.prints(/ready/);
    relay.silence();
    child.child.stdin.end();
    expect(await child.done).to.include({ code: 0, stdout: "ready\nDATABASE\n", stderr: "" });
  });
});
