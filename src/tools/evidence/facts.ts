/** Works out all that a bundle says from the claim and the chain, for exporter and verifier alike. */
import { hasCode, refused } from "../../base/errors";
import type { Contract } from "../../infrastructure/chain/contract";
import { readCommittee } from "../../infrastructure/chain/reads";
import { isRevert } from "../../infrastructure/chain/reverts";
import { type Receipt, batchId, unpackReceipt } from "../../protocol/batch";
import { type Committee, committeeId } from "../../protocol/committee";
import type { ItemRecord } from "../../protocol/request";
import { type Claim, type Debts, type Facts, isEarlyVersion } from "./bundle";
import type { KnownCode } from "./code";
import { commitmentsOf } from "./commitments";
import { conditionFacts } from "./condition";
import { debtsOf } from "./debts";
import { type ChainEvent, inChainOrder, named } from "./events";
import { guaranteeOf } from "./guarantee";
import type { History } from "./history";
import { areFromRealCode } from "./origin";
import { payoutsOf } from "./payouts";
import { promiseStateOf } from "./promise-state";
import { createReportReader } from "./reports";
import { namingFinder } from "./signing-keys";
import { type Source, missingLogs } from "./source";

export interface Reading {
  source: Source;
  contract: Contract;
  code: KnownCode;
  history: History;
}

/** Refuses a contract whose storage or events its deployer may have made up. */
export async function factsOf(reading: Reading, claim: Claim, version: number): Promise<Facts> {
  const { source, contract, code, history } = reading;
  const { rules } = code;
  const { terms } = claim;
  const events = eventsUpTo(history.events, claim);
  await requireRealOrigin(source, claim, events);

  const committee = await committeeOf(contract, terms.committee);
  const condition = conditionFacts(terms, code, events);
  const standing = promiseStateOf(events, terms, condition, rules);
  const reader = createReportReader(claim, committee, namingFinder(source, claim.contract, rules));
  const { payouts, reports } = await payoutsOf(
    { source, reader, version, rules, record: claim, committee, condition, standing },
    events,
  );
  await requireRealOrigin(source, claim, inChainOrder(reader.namings));
  const debts = debtsOf({ record: claim, rules, payouts, before: history.debtBefore }, events);
  if (debts) await confirmDebt(contract, claim, debts);

  const context = { source, contract, rules, ratioNow: history.ratioNow };
  const sinceVersion3 = !isEarlyVersion(version) && {
    guarantee: await guaranteeOf(context, claim, standing, events),
    filingPeriod: rules.filingPeriod,
  };
  return {
    version,
    ...claim,
    revision: rules.revision,
    committee,
    condition,
    standing,
    ...sinceVersion3,
    commitments: await commitmentsOf(source, claim, events),
    reports,
    payouts,
    debts,
    events: inChainOrder([...events, ...reader.namings]),
  };
}

export async function isValidReceipt(
  { head }: Source,
  contract: Contract,
  { terms }: ItemRecord,
  receipt: Receipt,
): Promise<boolean> {
  return contract.checkReceipt(terms, unpackReceipt(receipt), { blockTag: head.number }).then(
    () => true,
    (error: unknown) => {
      if (hasCode(error, "REFUSED")) return false;
      throw error;
    },
  );
}

async function requireRealOrigin(
  source: Source,
  claim: Claim,
  events: ChainEvent[],
): Promise<void> {
  if (await areFromRealCode(source, claim.contract, events)) return;
  throw refused(
    "event-origin-unproven",
    "The item's first event may come from a transaction that created the contract, whose sender could have made it up; if this node lacks old state, an archive node can tell.",
  );
}

/** The debt is worked back from today's, through logs. A node that still has the state can confirm it. */
async function confirmDebt(
  contract: Contract,
  { terms, asOf }: Claim,
  debts: Debts,
): Promise<void> {
  const debt = await contract
    .debtOf(terms.provider, terms.owner, { blockTag: asOf.block })
    .catch((error: unknown) => {
      if (hasCode(error, "NODE_ERROR")) return debts.outstanding;
      throw error;
    });
  if (debt !== debts.outstanding) throw missingLogs();
}

/** A batch that the claim does not name is known to hold the item only once it has left that. */
function eventsUpTo(all: ChainEvent[], claim: Claim): ChainEvent[] {
  const events = all.filter(({ block }) => block <= claim.asOf.block);
  const batches = named(events, "ReceiptRedeemed").map(({ args }) => args.batch);
  if (claim.receipt) batches.push(batchId(claim, claim.receipt.batch));
  return events.filter((event) => {
    const isOfBatch =
      event.name === "BatchCommitted" ||
      event.name === "BatchReduced" ||
      event.name === "BatchReleased";
    return !isOfBatch || batches.includes(event.args.id);
  });
}

async function committeeOf(contract: Contract, id: string): Promise<Committee> {
  const committee = await readCommittee(contract, id).catch((error: unknown) => {
    if (!isRevert(error, "UnknownCommittee")) throw error;
  });
  if (committee && committeeId(committee) === id) return committee;
  throw refused(
    "committee-not-in-contract",
    "The contract does not hold the committee that the terms name.",
    { committee: id },
  );
}
