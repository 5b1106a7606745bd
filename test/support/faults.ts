import { sql } from "kysely";
import { isShared } from "../../src/infrastructure/database/database";

/** Takes over this process's clocks. Start it before any daemon, so that those stop first. */
export function machineClock(defer) {
  const realDate = Date.now;
  const realCount = performance.now;
  const shift = { date: 0, count: 0 };
  Date.now = () => realDate() + shift.date;
  performance.now = () => realCount.call(performance) + shift.count;
  defer(() => {
    Date.now = realDate;
    performance.now = realCount;
  });
  return {
    /** Changes the date alone, as a wrong setting does. */
    jump: (seconds) => void (shift.date += seconds * 1000),
    /** Lets that much time pass. */
    pass(seconds) {
      shift.date += seconds * 1000;
      shift.count += seconds * 1000;
    },
  };
}

/** Has every change to a row fail, on every connection. Returns a function that ends that. */
export async function refuseWrites(db) {
  const tables = (await db.introspection.getTables()).map(({ name }) => name);
  const run = async (statements) => {
    for (const text of statements) await sql.raw(text).execute(db);
  };
  if (isShared(db)) {
    await run([
      `create function full_disk() returns trigger language plpgsql
       as $$ begin raise exception 'full' using errcode = '53100'; end $$`,
      ...tables.map(
        (table) =>
          `create trigger full_disk before insert or update or delete on ${table}
           for each row execute function full_disk()`,
      ),
    ]);
    return () => run(["drop function full_disk cascade"]);
  }
  const pairs = tables.flatMap((table) => ["insert", "update", "delete"].map((it) => [table, it]));
  await run(
    pairs.map(
      ([table, verb]) =>
        `create trigger full_${table}_${verb} before ${verb} on ${table}
         begin select raise(abort, 'database or disk is full'); end`,
    ),
  );
  return () => run(pairs.map(([table, verb]) => `drop trigger full_${table}_${verb}`));
}

/** A page that takes requests and never answers. `open()` counts those that are still waiting. */
export function hanging() {
  const held = [];
  const page = (_request, response) => void held.push(response);
  return Object.assign(page, { open: () => held.filter(({ destroyed }) => !destroyed).length });
}
