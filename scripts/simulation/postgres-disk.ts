/** A PostgreSQL server's disk that can be full: triggers then refuse every change to a row. */
import { Client } from "pg";
import type { Scope } from "./scope";

export interface PostgresDisk {
  setFull(isFull: boolean): Promise<void>;
  hasRefusedWrite(): Promise<boolean>;
}

/** A sequence counts the refusals, since the error undoes any other change. */
const INSTALL = `
  create schema simulation;
  create table simulation.disk as select false as is_full;
  create sequence simulation.refusals;

  create function simulation.refuse_if_full() returns trigger language plpgsql as $$
  begin
    if (select is_full from simulation.disk) then
      perform nextval('simulation.refusals');
      raise 'No space left on device' using errcode = 'disk_full';
    end if;
    return null;
  end $$;

  do $$
  declare name text;
  begin
    for name in select tablename from pg_tables where schemaname = current_schema() loop
      execute format(
        'create trigger full_disk after insert or update or delete on %I
          for each row execute function simulation.refuse_if_full()',
        name
      );
    end loop;
  end $$`;

/** The tables must exist, and no daemon may run yet: creating a trigger locks its table. */
export async function openPostgresDisk(scope: Scope, url: string): Promise<PostgresDisk> {
  const client = new Client(url);
  client.on("error", (error) => scope.fail(error));
  await client.connect();
  scope.defer(() => client.end());
  await client.query(INSTALL);
  scope.defer(() => client.query("drop schema simulation cascade"));

  return {
    async setFull(isFull) {
      await client.query("update simulation.disk set is_full = $1", [isFull]);
    },
    async hasRefusedWrite() {
      const { rows } = await client.query("select from simulation.refusals where is_called");
      return rows.length > 0;
    },
  };
}
