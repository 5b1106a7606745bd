/** Which requests the reserve, the budget and the gas budget leave room for. */
import { readBooks, readCommittee } from "../../chain/reads";
import { allFees } from "../../protocol/committee";
import type { ItemRecord } from "../../protocol/request";
import { hasCondition } from "../../protocol/terms";
import type { StoredRequest } from "../../store/requests";
import type { Accepted } from "../batch-intake";
import { topUpFor } from "../reserve";
import type { Agent } from "./agent";
import { budgetLeft, gasBudgetLeft } from "./books";

export interface Candidate {
  request: StoredRequest;
  record: ItemRecord;
}

export type Chosen = Accepted & Candidate;

/** To commit a batch, reduce it and release it. */
const BATCH_GAS = 140_000n;

/** What a batch will cost in gas over its life, at today's price. */
export async function gasOfBatch({ session }: Agent): Promise<bigint> {
  return BATCH_GAS * ((await session.node.rpc.getFeeData()).gasPrice ?? 0n);
}

/** Those that fit into one batch together. Earlier ones in the list come first. */
export async function affordable(agent: Agent, candidates: Candidate[]): Promise<Chosen[]> {
  if (candidates.length === 0) return [];
  const { contract } = agent.session;
  const books = await readBooks(contract, agent.address);
  if (books.debt > 0n || (await gasOfBatch(agent)) > (await gasBudgetLeft(agent))) return [];
  const budget = await budgetLeft(agent);
  const fees = new Map<string, bigint>();
  const chosen: Chosen[] = [];
  let total = { payout: 0n, exposure: 0n };

  for (const candidate of candidates) {
    const { request, record } = candidate;
    const { id, terms, opening } = record;
    const fee =
      fees.get(terms.committee) ?? allFees(await readCommittee(contract, terms.committee));
    fees.set(terms.committee, fee);
    const payout = terms.penalty + fee;
    const more = {
      payout: payout > total.payout ? payout : total.payout,
      exposure: total.exposure + payout * BigInt(terms.maxPayouts),
    };
    if (topUpFor(books, more, true) > budget) continue;
    total = more;
    const item = { id, terms, url: opening.url, request: request.entry };
    chosen.push({ ...candidate, item, payout, watched: hasCondition(terms) ? record : undefined });
  }
  return chosen;
}
