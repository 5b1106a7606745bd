import type { VNode } from "preact";
import { formatAmount } from "../../protocol/amounts";
import { shortId } from "../../protocol/ids";
import { type ItemEntry, type ItemsData, type ItemsQuery, MAX_SEARCH } from "../pages";
import { Layout, useFrame } from "./layout";
import { type Column, Empty, Figure, Pager, Table, Text, count, link, relative } from "./parts";
import { Phases, StageBadge, VerdictBadge, useNextTime } from "./standing";

const FILTERS: Record<ItemsQuery["show"], string> = {
  all: "All",
  expired: "Past expiry",
  found: "Found by the last probe",
};

const LONGEST_URL = 200;

const COLUMNS: Column<ItemEntry>[] = [
  [
    "Item",
    ({ id, url }) => (
      <>
        <span class="url">
          <Text of={url.length > LONGEST_URL ? `${url.slice(0, LONGEST_URL)}…` : url} />
        </span>
        <a href={link("item", { id })}>Item {shortId(id)}</a>
      </>
    ),
  ],
  ["State", (item) => <StageBadge item={item} />],
  ["Timeline", (item) => <Progress item={item} />],
  ["Penalty", ({ penalty }) => <Figure>{formatAmount(penalty)}</Figure>],
  ["Last probe", (item) => <Probe item={item} />],
];

export function ItemsView({
  items,
  total,
  older,
  newer,
  query,
}: ItemsData & { query: ItemsQuery }): VNode {
  const { q } = query;
  const show = query.show === "all" ? undefined : query.show;
  const to = (more: Record<string, string>): string => link("items", { q, show, ...more });
  return (
    <Layout title="My items" section="items">
      <div class="bar">
        <div>
          <h1>My items</h1>
          <p class="lead">
            {total > 0
              ? `${count(total)} in this home, newest first.`
              : "Content that a site has promised to delete."}
          </p>
        </div>
        {total > 0 && (
          <a class="button" href="register">
            Register content
          </a>
        )}
      </div>
      {total === 0 ? (
        <Empty title="Nothing is registered here yet">
          <p>
            Name a URL and a date. The site promises to delete the content by then, and pays you if
            it does not.
          </p>
          <a class="button" href="register">
            Register content
          </a>
          <p class="aside">
            Have receipts or a backup? Bring them in with <code>forgetbond import</code> or{" "}
            <code>forgetbond restore</code>.
          </p>
        </Empty>
      ) : (
        <>
          <div class="bar">
            <nav class="choices" aria-label="Filter">
              {Object.entries(FILTERS).map(([value, name]) => (
                <a
                  href={link("items", { q, show: value })}
                  aria-current={value === query.show ? "true" : undefined}
                >
                  {name}
                </a>
              ))}
            </nav>
            <form class="search" role="search" action="items" autocomplete="off">
              {show && <input type="hidden" name="show" value={show} />}
              <input
                type="search"
                name="q"
                value={q}
                maxlength={MAX_SEARCH}
                aria-label="Part of a URL, or an id"
                placeholder="Part of a URL, or an id"
              />
              <button class="quiet">Search</button>
            </form>
          </div>
          {items.length > 0 ? (
            <Table name="Items" columns={COLUMNS} rows={items} />
          ) : (
            <Empty title="No item matches">
              <p>In a provider's own batches, an item is found only by its id or its whole URL.</p>
              <a class="button quiet" href="items">
                Show all
              </a>
            </Empty>
          )}
          <Pager
            links={[
              ["Newest", newer && to({})],
              ["Newer", newer && to({ towards: "newer", from: newer.join(".") })],
              ["Older", older && to({ from: older.join(".") })],
              ["Oldest", older && to({ towards: "newer" })],
            ]}
          />
        </>
      )}
    </Layout>
  );
}

function Progress({ item }: { item: ItemEntry }): VNode {
  const [{ now }, next] = [useFrame(), useNextTime(item)];
  return (
    <>
      <Phases item={item} />
      <span class="aside">{next ? `${next[0]} ${relative(next[1], now)}` : "over"}</span>
    </>
  );
}

function Probe({ item }: { item: ItemEntry }): VNode {
  const { now } = useFrame();
  if (!item.probe) return <span class="aside">none yet</span>;
  return (
    <Figure note={<Text of={item.probe.reason} />}>
      <VerdictBadge item={item} {...item.probe} />{" "}
      <span class="when">{relative(item.probe.at, now)}</span>
    </Figure>
  );
}
