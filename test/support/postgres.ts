import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { Client } from "pg";

/** A server on which tests may create databases. `.ci/with-postgres` starts one. */
export const POSTGRES_URL = process.env.TEST_POSTGRES_URL;

export async function administer(statement) {
  const client = new Client(POSTGRES_URL);
  await client.connect();
  try {
    return (await client.query(statement)).rows;
  } finally {
    await client.end();
  }
}

/** The URL of an empty database. Its locale does not sort bytewise, as on most servers. */
export async function createPostgresDatabase(defer) {
  const name = `test_${randomBytes(8).toString("hex")}`;
  await administer(
    `create database ${name} template template0 locale_provider icu icu_locale 'en-u-kn'`,
  );
  defer(() => administer(`drop database ${name} with (force)`));
  return Object.assign(new URL(POSTGRES_URL), { pathname: `/${name}` }).href;
}

/** Ends every connection to the database, as the server does when it shuts down. */
export function endConnections(url) {
  const name = new URL(url).pathname.slice(1);
  return administer(
    `select pg_terminate_backend(pid) from pg_stat_activity where datname = '${name}'`,
  );
}

/** Another way to the same database, on which the server can seem to be down or cut off. */
export async function startRelay(defer, url) {
  const { hostname, port } = new URL(url);
  const sockets = new Set();
  let isDown = false;
  let isSilent = false;
  const server = createServer((client) => {
    if (isDown) return void client.destroy();
    if (isSilent) return void sockets.add(client.on("error", () => {}));
    const upstream = connect(Number(port || 5432), hostname);
    for (const [from, to] of [
      [client, upstream],
      [upstream, client],
    ]) {
      sockets.add(from);
      from.setNoDelay().pipe(to);
      from.on("error", () => {}).on("close", () => (sockets.delete(from), to.destroy()));
    }
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  function down() {
    isDown = true;
    for (const socket of sockets) socket.destroy();
  }
  defer(() => (down(), void server.close()));
  const relayed = Object.assign(new URL(url), { host: `127.0.0.1:${server.address().port}` });
  /** New connections get no answer either. */
  function silence() {
    isSilent = true;
    for (const socket of sockets) socket.unpipe().pause();
  }
  return { url: relayed.href, silence, down, up: () => (isDown = false) };
}
