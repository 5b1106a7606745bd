/** The part of the penalty that is certain, whatever else happens to the provider's reserve. */
import { type Log, zeroPadValue } from "ethers";
import { hasCode } from "../../base/errors";
import type { Contract } from "../../infrastructure/chain/contract";
import { revocationInterface } from "../../infrastructure/chain/reverts";
import type { Rules } from "../../protocol/revisions";
import { quietPeriod } from "../../protocol/terms";
import type { Claim, Guarantee, PromiseState } from "./bundle";
import { type ChainEvent, type LogPosition, isBefore, named } from "./events";
import { isReducedAfter } from "./promise-state";
import { type Source, missingLogs } from "./source";

export interface GuaranteeContext {
  source: Source;
  contract: Contract;
  rules: Rules;
  /** The provider's ratio at the head. */
  ratioNow: number;
}

const RATIO_SET = revocationInterface.getEvent("RatioSet");

/** At the bundle's last block, or just before the promise ended. */
export async function guaranteeOf(
  context: GuaranteeContext,
  claim: Claim,
  standing: PromiseState,
  events: ChainEvent[],
): Promise<Guarantee | null> {
  if (standing.promisedAt === null) return null;
  const { terms, asOf } = claim;
  // Once it has ended, the provider is free to lower its ratio, or to raise it for show.
  const ending = endingOf(standing, events);
  const earlier = ending ? events.slice(0, events.indexOf(ending)) : events;
  const at = ending?.time ?? asOf.time;
  const ratio = await ratioAt(context, claim, ending ?? { block: asOf.block, logIndex: Infinity });

  const lastPayout = named(earlier, "ViolationProven").at(-1);
  const repeatsAt = lastPayout ? lastPayout.time + terms.repeatInterval : 0;
  const windowOpensAt = standing.closesAt - terms.claimWindow;
  const quietAt = Math.max(windowOpensAt, repeatsAt) + quietPeriod(terms);

  const { rules } = context;
  const isOver = repeatsAt >= standing.closesAt || at >= standing.closesAt + rules.filingPeriod;
  const amountIf = (isReduced: boolean): bigint =>
    isOver ? 0n : rules.guarantee({ penalty: terms.penalty, ratio, isReduced });
  // The provider can reduce a quiet item in the very block of a claim.
  const amount = amountIf(at >= quietAt || isReducedAfter(earlier));
  return { at, ratio, isOver, amount, quietAt, whenQuiet: amountIf(true) };
}

function endingOf({ state, endedAt }: PromiseState, events: ChainEvent[]): ChainEvent | undefined {
  if (state === "paid") return named(events, "ViolationProven").at(-1);
  if (state === "removed") return named(events, "ItemRemoved").at(-1);
  if (state !== "released") return undefined;
  return named(events, "ItemActivated").length > 0
    ? named(events, "ItemReleased").at(-1)
    : named(events, "BatchReleased").find(({ time }) => time === endedAt);
}

/** It needs old state or older logs only if the ratio has been set again since. */
async function ratioAt(
  { source, contract, ratioNow }: GuaranteeContext,
  { contract: address, terms: { provider } }: Claim,
  position: LogPosition,
): Promise<number> {
  const { block } = position;
  const filter = { address, topics: [RATIO_SET.topicHash, zeroPadValue(provider, 32)] };
  const since = await source.between(filter, block, source.head.number);
  const inBlock = since.findLast((log) => isBefore(log, position));
  if (inBlock) return ratioIn(inBlock);

  if (since[0]?.blockNumber !== block) {
    const books = await contract.getBooks(provider, { blockTag: block }).catch((error: unknown) => {
      if (!hasCode(error, "NODE_ERROR")) throw error;
    });
    if (books) return Number(books.ratio);
  }
  if (since.length === 0) return ratioNow;
  const older = await source.scan(filter, { from: block - 1 }).until(({ length }) => length > 0);
  const last = older.at(-1);
  if (!last) throw missingLogs();
  return ratioIn(last);
}

function ratioIn({ data, topics }: Log): number {
  return Number(revocationInterface.decodeEventLog(RATIO_SET, data, topics).getValue("ratio"));
}
