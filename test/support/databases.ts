import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { databasePath, openDatabase } from "../../src/infrastructure/database/database";
import { POSTGRES_URL, createPostgresDatabase } from "./postgres";
import { ROOT, start } from "./processes";

/** `freshUrl(defer)` gives a `databaseUrl` that nobody has used, and removes it afterwards. */
export const SQLITE = {
  name: "SQLite",
  isShared: false,
  freshUrl: async (defer) => pathToFileURL(join(defer.folder(), "forgetbond.db")).href,
};
export const POSTGRES = { name: "PostgreSQL", isShared: true, freshUrl: createPostgresDatabase };

/** SQLite always, and PostgreSQL when `TEST_POSTGRES_URL` is set. */
export const BACKENDS = POSTGRES_URL ? [SQLITE, POSTGRES] : [SQLITE];

/** A `describe` that is skipped without a server. */
export const describeOnPostgres = (title, body) =>
  (POSTGRES_URL ? describe : describe.skip)(title, body);

export async function openAt(defer, url) {
  const db = await openDatabase(databasePath("", url));
  defer(() => db.destroy());
  return db;
}

/** Runs a script in another process, with the built store as `store` and the database as `db`. */
export function startOn(defer, url, script, args = []) {
  const program = `
    const modules = ["database/database", "database/tables/items", "database/engine/locks", "jobs/job-table", "jobs/job-queue"];
    const store = Object.assign({}, ...modules.map((name) => require("./dist/src/infrastructure/" + name)));
    const [url, ...args] = process.argv.slice(1);
    store.openDatabase(store.databasePath("", url)).then(async (db) => { ${script} });`;
  const running = start(process.execPath, ["-e", program, url, ...args], { cwd: ROOT });
  defer(() => running.stop("SIGKILL"));
  return running;
}
