import { userInfo } from "node:os";
import { join } from "node:path";
import { start } from "../processes";
import { run } from "./php";
import type { Defer } from "./site";

export const MARIADB = "/usr/sbin/mariadbd";

/** Starts a server with an empty database `test`, and gives the path of its only socket. */
export async function startMariaDb(defer: Defer): Promise<string> {
  const folder = defer.folder();
  const socket = join(folder, "socket");
  const common = [
    "--no-defaults",
    `--datadir=${join(folder, "data")}`,
    `--tmpdir=${folder}`,
    "--innodb-log-file-size=8M",
    "--innodb-flush-log-at-trx-commit=0",
  ];
  await run("mariadb-install-db", [...common, "--skip-name-resolve"]);
  const server = start(MARIADB, [
    ...common,
    `--user=${userInfo().username}`,
    `--socket=${socket}`,
    "--skip-networking",
    "--skip-grant-tables",
  ]);
  defer(() => server.stop());
  await server.prints(/ready for connections/);
  return socket;
}
