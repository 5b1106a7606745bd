import { type CreateTableBuilder, sql } from "kysely";
import { ForgetbondError } from "../protocol/errors";
import type { Database } from "./tables";

export type Migration = (db: Database) => Promise<void>;

/** The database's version is the number of these that it has run. Append; never edit one. */
const MIGRATIONS: Migration[] = [createTables, addBatches];

/** Brings the database up to date, all or nothing, however many processes try at once. */
export async function migrate(db: Database, migrations: Migration[] = MIGRATIONS): Promise<void> {
  if ((await versionOf(db, migrations)) === migrations.length) return;

  await db.connection().execute(async (connection) => {
    // Taking the write lock first makes the others wait, and then find nothing left to do.
    await sql`begin immediate`.execute(connection);
    try {
      for (const migration of migrations.slice(await versionOf(connection, migrations))) {
        await migration(connection);
      }
      await connection.updateTable("schema_version").set({ version: migrations.length }).execute();
      await sql`commit`.execute(connection);
    } catch (error) {
      // After some errors SQLite has already rolled back.
      await sql`rollback`.execute(connection).catch(() => {});
      throw error;
    }
  });
}

async function versionOf(db: Database, migrations: Migration[]): Promise<number> {
  const table = await sql`select 1 from sqlite_master where name = 'schema_version'`.execute(db);
  if (table.rows.length === 0) return 0;
  const { version } = await db.selectFrom("schema_version").selectAll().executeTakeFirstOrThrow();
  if (version > migrations.length) {
    throw new ForgetbondError(
      "NEWER_VERSION",
      "The database comes from a later release of forgetbond; upgrade to open it.",
    );
  }
  return version;
}

async function createTables(db: Database): Promise<void> {
  const table = (
    name: string,
    columns: Record<string, "text" | "bigint">,
  ): CreateTableBuilder<string, string> =>
    Object.entries(columns).reduce<CreateTableBuilder<string, string>>(
      (builder, [column, type]) => builder.addColumn(column, type, (it) => it.notNull()),
      db.schema.createTable(name),
    );
  const deployment = { chain_id: "bigint", contract: "text" } as const;

  await table("schema_version", { version: "bigint" }).execute();
  await db.insertInto("schema_version").values({ version: 0 }).execute();
  await table("deployments", deployment)
    .addPrimaryKeyConstraint("deployments_key", ["contract", "chain_id"])
    .execute();
  await table("items", {
    ...deployment,
    id: "text",
    url: "text",
    expiry: "bigint",
    request: "text",
  })
    .addColumn("position", "integer", (it) => it.primaryKey().autoIncrement())
    .addUniqueConstraint("items_id", ["id"])
    .execute();
  await db.schema
    .createIndex("items_by_deployment")
    .on("items")
    .columns(["chain_id", "contract", "position"])
    .execute();
  await db.schema.createIndex("items_by_url").on("items").column("url").execute();
  await table("committees", { id: "text", trusted: "bigint" })
    .addPrimaryKeyConstraint("committees_key", ["id"])
    .execute();
  await table("sites", { provider: "text", kind: "text", url: "text" })
    .addPrimaryKeyConstraint("sites_key", ["provider", "kind", "url"])
    .execute();
  await table("cursors", {
    ...deployment,
    oracle: "text",
    block_number: "bigint",
    block_hash: "text",
  })
    .addPrimaryKeyConstraint("cursors_key", ["chain_id", "contract", "oracle"])
    .execute();
  await table("checks", {
    ...deployment,
    oracle: "text",
    item: "text",
    requester: "text",
    event: "text",
    deadline: "bigint",
    terms: "text",
    sealed: "text",
    retry_at: "bigint",
  })
    .addPrimaryKeyConstraint("checks_key", ["oracle", "item", "requester"])
    .execute();
}

async function addBatches(db: Database): Promise<void> {
  const columns = {
    agreement: "text",
    receipt: "text",
    release_from: "bigint",
    batch: "bigint",
    leaf: "bigint",
    redeemed: "bigint",
  } as const;
  for (const [column, type] of Object.entries(columns)) {
    await db.schema.alterTable("items").addColumn(column, type).execute();
  }
  await sql`update items set release_from = expiry`.execute(db);
  await sql`create index items_by_batch on items (batch, leaf) where batch is not null`.execute(db);
  await db.schema
    .createTable("batches")
    .addColumn("number", "integer", (it) => it.primaryKey().autoIncrement())
    .addColumn("chain_id", "bigint", (it) => it.notNull())
    .addColumn("contract", "text", (it) => it.notNull())
    .addColumn("id", "text", (it) => it.notNull().unique())
    .addColumn("batch", "text", (it) => it.notNull())
    .addColumn("finished", "bigint", (it) => it.notNull())
    .execute();
  await db.schema
    .createTable("tree_pages")
    .addColumn("batch", "bigint", (it) => it.notNull())
    .addColumn("page", "bigint", (it) => it.notNull())
    .addColumn("nodes", "text", (it) => it.notNull())
    .addPrimaryKeyConstraint("tree_pages_key", ["batch", "page"])
    .execute();
}
