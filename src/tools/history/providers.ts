/** How providers have kept their promises. */
import { type RawBuilder, sql } from "kysely";
import { type Advice, adviseOn } from "../../base/advice";
import { hasCode } from "../../base/errors";
import type { Session } from "../../core/session/session";
import { atBlock } from "../../infrastructure/chain/one-block";
import { readBooks } from "../../infrastructure/chain/reads";
import { greater } from "../../protocol/amounts";
import { type Totals, latestTotals } from "./running-totals";
import { type History, checkpointOf, gapEnd } from "./tables";

export interface Gaps {
  /** The node had no logs up to this block, which may be from before the contract. */
  prunedTo?: number;
  /** `fromBlock` left out the blocks up to this one, which may hold events. */
  skippedTo?: number;
}

export interface ProviderRecord
  extends Gaps, Omit<Totals, "reserve" | "exposure" | "debt" | "unsureFees"> {
  /** `broken` over `promises`, if there are any. The provider can make it as small as it likes. */
  violationRate?: number;
  /** Requests on chain that it has not confirmed: those it still can, and those that expired. */
  requestsWaiting: number;
  requestsLapsed: number;
  /** When it first appeared. */
  since?: number;
  /** The last block that is counted. */
  block?: number;
  /** No events were skipped, and they add up to the reserve, exposure and debt on chain then. */
  isComplete: boolean;
}

/** A provider's amounts from this time on, in wei. */
export interface BooksPoint extends Pick<Totals, "reserve" | "exposure" | "debt"> {
  time: number;
}

/**
 * Each puts the largest amount of money first, so that no place at the top can be had for nothing.
 * A count of promises would be the provider's own word, and so would any rate that it divides.
 */
export const ORDERS = {
  reserve: sql`cast(reserve as real) desc`,
  stake: sql`min(cast(reserve as real), cast(exposure as real)) desc`,
  penalties: sql`cast(penalties as real) desc`,
  debt: sql`cast(debt as real) desc`,
};

export type ProviderOrder = keyof typeof ORDERS;

export const RECORD_LIMITS = [
  "A violation counts only if somebody proved it. Content that nobody checked, and promises that are not due yet, count as kept.",
  "The number of promises costs a provider next to nothing: the size of a batch is its own word, and it can make items of its own. It can also start again at a new address.",
  "Anyone can make a request that no site would confirm. One that was sent to the site directly leaves no trace if it is refused, and one that was answered in a batch still counts as unconfirmed.",
  "The reserve covers only part of the exposure, and the provider can withdraw all that is not required.",
  "Nothing on chain ties an address to a site.",
];

export async function providerRecord(
  session: Session,
  history: History,
  provider: string,
  now: number,
): Promise<ProviderRecord> {
  const block = (await checkpointOf(history))?.block;
  const totals = await latestTotals(history, provider, block);
  const { reserve, exposure, debt, unsureFees, ...counts } = totals;
  const first = history.selectFrom("providers").select("time").where("address", "=", provider);
  const requests = await history
    .selectFrom("items")
    .select((it) => [
      it.fn.countAll<number>().filterWhere("expiry", ">", now).as("requestsWaiting"),
      it.fn.countAll<number>().filterWhere("expiry", "<=", now).as("requestsLapsed"),
    ])
    .where("provider", "=", provider)
    .where("answered_in", "is", null)
    .executeTakeFirstOrThrow();
  const { contract } = atBlock(session, block ?? "latest");
  const books = await readBooks(contract, provider).catch((error: unknown) => {
    // The index is so far behind that the node has no state for its block.
    if (!hasCode(error, "NODE_ERROR")) throw error;
  });
  const isReserveRight =
    !!books && books.reserve >= reserve && books.reserve <= reserve + unsureFees;
  const addsUp = isReserveRight && books.exposure === exposure && books.debt === debt;
  const gaps = await gapsIn(history);
  return {
    ...counts,
    violationRate: counts.promises > 0 ? counts.broken / counts.promises : undefined,
    ...requests,
    since: (await first.executeTakeFirst())?.time,
    block,
    isComplete: block !== undefined && addsUp && gaps.skippedTo === undefined,
    ...gaps,
  };
}

export async function gapsIn(history: History): Promise<Gaps> {
  return { prunedTo: await gapEnd(history, "pruned"), skippedTo: await gapEnd(history, "skipped") };
}

export function skipWarning(skippedTo: number, advice: Advice = {}): string {
  const firstRead = skippedTo + 1;
  const warning = `The index left out the blocks before ${firstRead}, so violations may be missing. Start it from the contract's first block, or from 0, to read them.`;
  return adviseOn(advice, warning, { reason: "index-skipped-blocks", details: { firstRead } });
}

export async function listProviders(
  history: History,
  { order, offset, limit }: { order: ProviderOrder; offset: number; limit: number },
): Promise<{ providers: string[]; total: number }> {
  const { rows } = await sql<{ address: string }>`select address from providers
    join books on provider = address
      and books.block = (select max(block) from books where provider = address)
    order by ${ORDERS[order]}, ${ORDERS.reserve}, address limit ${limit} offset ${offset}`.execute(
    history,
  );
  const counting = history
    .selectFrom("providers")
    .select((it) => it.fn.countAll<number>().as("total"));
  return {
    providers: rows.map(({ address }) => address),
    ...(await counting.executeTakeFirstOrThrow()),
  };
}

/**
 * Every change, if there are at most `most`. Otherwise that many even spans of time, each with the
 * amounts at its end, at its lowest reserve and at its highest debt.
 */
export async function booksOverTime(
  history: History,
  provider: string,
  most: number,
): Promise<{ points: BooksPoint[]; isSampled: boolean }> {
  const own = history
    .selectFrom("books")
    .select(["time", "reserve", "exposure", "debt"])
    .where("provider", "=", provider);
  let rows = await own
    .orderBy("block")
    .limit(most + 1)
    .execute();
  const isSampled = rows.length > most;
  if (isSampled) {
    const last = await own.orderBy("block", "desc").limit(1).executeTakeFirstOrThrow();
    const first = rows[0]?.time ?? last.time;
    const span = sql`cast((time - ${first}) * ${most - 1} / ${last.time - first + 1} as integer)`;
    // Beside a `min` or a `max`, SQLite gives the other columns of the row that has it.
    const blocksWith = (extreme: RawBuilder<unknown>): RawBuilder<unknown> =>
      sql`select block from (
        select block, ${extreme} from books where provider = ${provider} group by ${span})`;
    const blocks = sql<number>`(
      select min(block) from books where provider = ${provider}
      union ${blocksWith(sql`max(block)`)}
      union ${blocksWith(sql`min(cast(reserve as real))`)}
      union ${blocksWith(sql`max(cast(debt as real))`)})`;
    rows = await own.where("block", "in", blocks).orderBy("block").execute();
  }
  const points = rows.map(({ time, reserve, exposure, debt }) => ({
    time,
    // Fees that may not have been charged can take the sum below zero.
    reserve: greater(BigInt(reserve), 0n),
    exposure: BigInt(exposure),
    debt: BigInt(debt),
  }));
  return { points, isSampled };
}
