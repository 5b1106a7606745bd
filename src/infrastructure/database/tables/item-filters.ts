/** The conditions by which a page of items is narrowed. */
import {
  type Expression,
  type ExpressionBuilder,
  type RawBuilder,
  type SqlBool,
  sql,
} from "kysely";
import { isShared } from "../engine/backend";
import type { Database, Tables } from "../schema";
import { type Search, matchesUrl } from "../search-query";

type Condition = (it: ExpressionBuilder<Tables, "items">) => Expression<SqlBool>;

/** What the database cannot know about the items that may need action. */
export interface ActionFilter {
  now: number;
  /** Items with money outstanding on chain, or with a further payout to come. */
  ids: string[];
}

/** It has `%` for an escape or `xn--` for a host in another script, which SQL cannot undo. */
const IS_ENCODED = sql<boolean>`(url like '%!%%' escape '!' or url like '%xn--%')`;

export async function matching(db: Database, search: Search): Promise<Condition> {
  const { words, idPrefix } = search;
  // By themselves, these read the index of URLs and not the items, which are many times as large.
  const urls = db.selectFrom("items").select("position");
  const encoded = await urls.select("url").where(IS_ENCODED).execute();
  const decoded = encoded.filter(({ url }) => matchesUrl(search, url)).map((it) => it.position);
  let plain = urls;
  for (const word of words) {
    // PostgreSQL takes no NUL in a text, and no URL has one.
    const pattern = `%${word.replace(/[!%_]/g, "!$&").replaceAll("\0", " ")}%`;
    plain = plain.where(sql<boolean>`lower(url) like ${pattern} escape '!'`);
  }
  plain = plain.where((it) => it.not(IS_ENCODED));

  return (it) => {
    const ways: Expression<SqlBool>[] = [it("position", "in", plain)];
    if (decoded.length > 0) ways.push(isAmong(db, "position", decoded));
    if (idPrefix) {
      const ids = urls.where((row) => row.between("id", idPrefix, idPrefix.padEnd(66, "f")));
      ways.push(it("position", "in", ids));
    }
    return it.or(ways);
  };
}

/** Excludes only the items that certainly need no action, so that the node is asked about few. */
export function mayNeedAction(db: Database, { now, ids }: ActionFilter): Condition {
  const dueAt = sql<number>`expiry + ${termOf(db, "grace")}`;
  const closesAt = sql<number>`${dueAt} + ${termOf(db, "claimWindow")}`;
  const isGone = sql<boolean>`exists (select 1 from looks
    where item = id and gone_at >= ${dueAt} and gone_at > coalesce(found_at, 0)
      and not exists (select 1 from probes
        where probes.item = id and verdict = 'inconclusive' and at >= gone_at)
      and not exists (select 1 from places where places.item = id))`;
  return (it) => {
    const hasCondition = it("release_from", "=", 0);
    const mayLackPromise = it.and([it("receipt", "is", null), it("batch", "is", null)]);
    const beforeExpiry = it.and([it("expiry", ">", now), it.or([hasCondition, mayLackPromise])]);
    const afterExpiry = it.and([
      it("expiry", "<=", now),
      it(closesAt, ">", now),
      it.or([hasCondition, it.not(isGone)]),
    ]);
    return it.or([beforeExpiry, afterExpiry, isAmong(db, "id", ids)]);
  };
}

function termOf(db: Database, name: "grace" | "claimWindow"): RawBuilder<number> {
  return isShared(db)
    ? sql`(request::json -> 'terms' ->> ${sql.lit(name)})::bigint`
    : sql`json_extract(request, ${sql.lit(`$.terms.${name}`)})`;
}

/** Unlike `in`, this takes any number of values. */
function isAmong(
  db: Database,
  column: "id" | "position",
  values: (string | number)[],
): RawBuilder<boolean> {
  return isShared(db)
    ? sql`${sql.ref(column)} = any(${values})`
    : sql`${sql.ref(column)} in (select value from json_each(${JSON.stringify(values)}))`;
}
