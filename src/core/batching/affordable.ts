/** Which requests the reserve and the budget leave room for. */
import { readBooks, readCommittee } from "../../infrastructure/chain/reads";
import { readRules } from "../../infrastructure/chain/rules";
import type { StoredRequest } from "../../infrastructure/database/tables/requests";
import { greater } from "../../protocol/amounts";
import { allFees } from "../../protocol/committee";
import type { ItemRecord } from "../../protocol/request";
import { hasCondition } from "../../protocol/terms";
import { topUpFor } from "../reserve/reserve";
import type { Batcher } from "./batcher";
import { budgetLeft } from "./books-job";
import type { Accepted } from "./totals";

export interface Candidate {
  request: StoredRequest;
  record: ItemRecord;
}

export type Chosen = Accepted & Candidate;

/** Those that fit into one batch together. Earlier ones in the list come first. */
export async function affordable(agent: Batcher, candidates: Candidate[]): Promise<Chosen[]> {
  if (candidates.length === 0) return [];
  const { contract } = agent.session;
  const books = await readBooks(contract, agent.address);
  if (books.debt > 0n) return [];
  const rules = await readRules(contract);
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
      payout: greater(payout, total.payout),
      exposure: total.exposure + payout * BigInt(terms.maxPayouts),
    };
    if (topUpFor(rules, books, more, true) > budget) continue;
    total = more;
    const item = { id, terms, url: opening.url, request: request.entry };
    chosen.push({ ...candidate, item, payout, watched: hasCondition(terms) ? record : undefined });
  }
  return chosen;
}
